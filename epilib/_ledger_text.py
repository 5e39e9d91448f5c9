"""Ledger rows as Markdown, for a chapter, the scorecard and the errata."""

import re
from collections.abc import Iterable, Sequence

from epilib._entries import Finding, Row, findings, phrase, score
from epilib._markdown import escape, format_value, pipe_table

Rows = Sequence[Row]

MARKS = {
    "reproduced": "✓ reproduced",
    "close": "≈ close",
    "differs": "✗ differs",
    "not-checkable": "– not checkable",
    "depend": "? depends on our reading",
}


def headline(rows: Rows) -> str:
    count = score(rows)

    def say(part: str, verb: str) -> str:
        return f"{count[part]} {verb}{'s' * (count[part] == 1)}"

    total = sum(count.values())
    return (
        f"Of {total} finding{'s' * (total != 1)}, **{say('hold', 'hold')}**, "
        f"**{say('fail', 'fail')}** under every fair reading, **{say('depend', 'depend')}** on "
        f"our reading, and **{count['unchecked']} cannot be checked** from our copy."
    )


def verdict_line(row: Row) -> str:
    mark = _mark("depend" if row["assumes"] else row["verdict"])
    numbers = f"Printed: {_printed(row)}. Ours: {_computed(row)}."
    return f"{mark} · {_statement(row)}. {numbers} {assumptions([row])}".strip()


def claims_table(rows: Rows) -> str:
    body = [[_statement(row), _printed(row), _computed(row), _mark(row["verdict"])] for row in rows]
    return paragraphs(pipe_table(["Claim", "Printed", "Ours", "Verdict"], body), assumptions(rows))


def yours(rows: Rows) -> str:
    """A student's model beside the article's numbers. It gets no verdict."""
    if len(rows) == 1:
        numbers = f"The article: {_printed(rows[0])}. Yours: {_computed(rows[0])}."
        return f"**Your model** · {_statement(rows[0])}. {numbers}"
    body = [[_statement(row), _printed(row), _computed(row)] for row in rows]
    return pipe_table(["Claim", "The article", "Your model"], body) if body else ""


def findings_table(found: Iterable[Finding]) -> str:
    body = []
    for finding in found:
        row, title = finding.worst, finding.title
        if len(finding.rows) > 1 and finding.part != "unchecked":
            which = "first" if finding.verdict == "reproduced" else "worst"
            title += f" ({which} of {len(finding.rows)} checks)"
        mark = _mark("depend" if finding.part == "depend" else finding.verdict)
        body.append([title, _printed(row), _number(row, row), mark])
    return pipe_table(["Finding", "Printed", "Ours", "Verdict"], body) if body else ""


def explained(finding: Finding) -> str:
    """A finding's reasons, and our value under each reading."""
    places = "; ".join(dict.fromkeys(row["place"] for row in finding.rows))
    words = filter(None, [_reasons(finding), assumptions(finding.rows)])
    return paragraphs(f"**{finding.title}** ({places}). {' '.join(words)}", _choices(finding.rows))


def reasons(found: Iterable[Finding]) -> str:
    return "\n".join(f"- **{each.title}.** {_reasons(each)}" for each in found if _reasons(each))


def closing(rows: Rows) -> str:
    """The whole ledger: every finding, and the reason for each that does not simply hold."""
    results, sums = findings(rows, "result"), findings(rows, "arithmetic")
    checked = [each for each in results + sums if each.part != "unchecked"]
    parts = {
        "Arithmetic, outside the score": findings_table(e for e in sums if e in checked),
        "Reasons": paragraphs(*(explained(each) for each in checked if _has_story(each))),
        "What we cannot check": reasons(e for e in results + sums if e not in checked),
    }
    table = findings_table(each for each in results if each in checked)
    sections = (f"#### {title}\n\n{text}" for title, text in parts.items() if text)
    return paragraphs(headline(rows), table, *sections)


def surprise(row: Row) -> str:
    value = row["computed"]
    shown = value if value is None or isinstance(value, bool) else f"{value:.7g}"
    return (
        f"{row['id']}: printed {row['printed']}, computed {shown}, "
        f"so the verdict is '{row['verdict']}', not the expected '{row['expected']}'."
    )


def assumptions(rows: Rows) -> str:
    choices = dict.fromkeys(phrase(row["assumes"]) for row in rows if row["assumes"])
    return f"This depends on {' and on '.join(choices)}." if choices else ""


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, map(str.strip, texts)))


def _has_story(finding: Finding) -> bool:
    return bool(_reasons(finding)) or any(row.get("choices") for row in finding.rows)


def _choices(rows: Rows) -> str:
    """Our value under each reading, as a grid with its shorter side across."""
    rows = [row for row in rows if row.get("choices")]
    names = list(dict.fromkeys(way["name"] for row in rows for way in row["choices"]))
    grid = [["Reading", *map(escape, names)]]
    for row in rows:
        cells = {w["name"]: f"{_number(row, w)} {MARKS[w['verdict']][0]}" for w in row["choices"]}
        label = _statement(row) if len(rows) > 1 else "Ours"
        grid.append([label, *(cells.get(name, "") for name in names)])
    header, *body = grid if len(names) <= len(rows) else map(list, zip(*grid, strict=True))
    return pipe_table(header, body) if rows else ""


def _mark(verdict: str) -> str:
    return f"**{MARKS[verdict]}**"


def _reasons(finding: Finding) -> str:
    texts = (" ".join(row.get("reason", "").split()) for row in finding.rows)
    return " ".join(filter(None, dict.fromkeys(texts)))


def _statement(row: Row) -> str:
    return phrase(row["statement"])


def _printed(row: Row) -> str:
    return escape(f"{row['printed']} {row.get('unit', '')}")


def _number(row: Row, value: Row) -> str:
    """Two digits more than were printed, so that the reader sees the rounding."""
    if value["computed"] is None:
        return "no value" if value["verdict"] == "differs" else "—"
    if row.get("unit") in ("people", "cases", "deaths"):
        return f"{value['computed']:,.0f}"
    first = re.search(r"[\d.,]+", row["printed"])
    digits = len(re.sub(r"\D", "", first[0]).lstrip("0")) if first else 0
    return format_value(value["computed"], max(digits + 2, 4))


def _computed(row: Row) -> str:
    evidence = f" ({escape(row['evidence'])})" if row.get("evidence") else ""
    return _number(row, row) + evidence
