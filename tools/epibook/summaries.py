"""The parts of the book's plain pages that come from the executed chapters."""

import functools
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from nbformat import NotebookNode

from epibook.quoting import picture
from epibook.repository import install_sentence, read_repository
from epibook.sources import records, title
from epilib import _ledger_text as text
from epilib._entries import VERDICTS, Row, findings
from epilib._markdown import pipe_table
from epilib._paths import BOOK
from epilib.published import load_article

Notebooks = Mapping[str, NotebookNode]

_CLAIM_KEYS = ("id", "chapter", "printed", "computed", "verdict", "category", "finding", "assumes")


class _Chapter(NamedTuple):
    name: str
    title: str
    rows: list[Row]


def claims_json(notebooks: Notebooks, order: Sequence[str]) -> str:
    rows = [{key: row[key] for key in _CLAIM_KEYS} for row in _rows(_chapters(notebooks, order))]
    return json.dumps(rows, indent=1, ensure_ascii=False) + "\n"


def fill_placeholders(page: str, notebooks: Notebooks, order: Sequence[str]) -> str:
    chapters = functools.cache(lambda: _chapters(notebooks, order))  # most pages need none
    writers: dict[str, Callable[[], str]] = {
        "headline": lambda: text.headline(_rows(chapters())),
        "arithmetic": lambda: text.arithmetic_line(_rows(chapters())),
        "score_table": lambda: _score_table(chapters()),
        "scorecard": lambda: "\n\n".join(map(_scorecard, chapters())),
        "errata": lambda: _misses(chapters(), doubtful=False),
        "open_questions": lambda: _misses(chapters(), doubtful=True),
        "decks": lambda: _decks(notebooks, order),
        "install": lambda: install_sentence(read_repository()),
    }
    for name, write in writers.items():
        if (placeholder := f"{{{{ {name} }}}}") in page:
            page = page.replace(placeholder, write())

    def figure(match: re.Match[str]) -> str:
        image, origin = picture(notebooks[match[1]], match[2])
        return f"{image}\n\n*{origin}.*"

    return re.sub(r"!\[\]\(figure:(\w+)/(\w+)\)", figure, page)


def _chapters(notebooks: Notebooks, order: Sequence[str]) -> list[_Chapter]:
    return [
        _Chapter(name, title(notebooks[name]), ledger)
        for name in order
        if name in notebooks
        for ledger in records(notebooks[name], "claims")[-1:]
    ]


def _rows(chapters: Sequence[_Chapter]) -> list[Row]:
    return [row for chapter in chapters for row in chapter.rows]


def _decks(notebooks: Notebooks, order: Sequence[str]) -> str:
    return "\n".join(
        f'- <a href="../slides/{name}.html">{title(notebooks[name])}</a>'
        for name in order
        if (BOOK / "slides" / f"{name}.md").exists()
    )


def _score_table(chapters: Sequence[_Chapter]) -> str:
    body = [
        [f"[{heading}](chapters/{name}.md)", *(str(text.count_verdicts(rows)[v]) for v in VERDICTS)]
        for name, heading, rows in chapters
    ]
    header = ["Chapter", "Reproduced", "Close", "Differs", "Not checkable"]
    return pipe_table(header, body, [False, True, True, True, True])


def _scorecard(chapter: _Chapter) -> str:
    results = findings(chapter.rows, "result")
    checked = [row for row in chapter.rows if row["verdict"] != "not-checkable"]
    figures = [row for row in chapter.rows if row["category"] == "figure"]
    folded = {
        "The other results": text.findings_table(
            [each for each in results if not each.is_main and each.verdict != "not-checkable"]
        ),
        "Every check, arithmetic included": text.claims_table(checked),
        "What we cannot check, and why": text.notes(chapter.rows, "not-checkable"),
        "Figures that we redrew": ", ".join(f"[{r['place']}]({r['computed']})" for r in figures),
    }
    main = [each for each in findings(chapter.rows, "result", "arithmetic") if each.is_main]
    parts = [
        f"## {chapter.title}",
        text.findings_table(main),
        text.headline(chapter.rows),
        f"The working is in [the chapter](chapters/{chapter.name}.md).",
        *(f"```{{dropdown}} {name}\n{body}\n```" for name, body in folded.items() if body),
    ]
    return "\n\n".join(parts)


def _misses(chapters: Sequence[_Chapter], *, doubtful: bool) -> str:
    parts = []
    for chapter in chapters:
        keys = ["place", "printed", "read"] + ["assumes"] * doubtful
        slips = [
            [" ".join(slip[key].split()) for key in keys]
            for slip in load_article(chapter.name).get("misprint", [])
            if ("assumes" in slip) == doubtful
        ]
        header = ["Place", "Our copy has", "We read", "This depends on"][: len(keys)]
        blocks = [text.misses(chapter.rows, doubtful=doubtful)]
        blocks += ["**Slips with no number to check**", pipe_table(header, slips)] * bool(slips)
        parts += [f"### {chapter.title}", "\n\n".join(filter(None, blocks)) or "None."]
    return "\n\n".join(parts)
