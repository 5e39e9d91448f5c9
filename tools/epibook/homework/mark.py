"""``epilib mark``: the marks, each student's feedback, and the prose answers by question."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from epibook.files import refuse_to_overwrite, write_recorded
from epibook.homework.problems import list_pages, load_page
from epibook.homework.submissions import Submission, read_submission
from epibook.homework.tables import KeyRow, file_name, read_key, write_csv
from epibook.report import html_page, render_markdown
from epilib._marking import is_right, name_slip
from epilib.errors import InputError

_WITHIN = 0.005  # of the right value

Task = tuple[str, str]  # a student and a page


def mark_folder(folder: Path, key_file: Path, *, force: bool) -> list[str]:
    """Write the marks into ``folder``; return a line for each submission that needs a look."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Unpack the returned notebooks into one.")
    key: dict[str, list[KeyRow]] = defaultdict(list)
    for row in read_key(key_file):
        key[row.student].append(row)
    tasks = dict.fromkeys((row.student, row.page) for rows in key.values() for row in rows)
    chosen, faults = _gather(folder, key_file, tasks)
    answers = list(dict.fromkeys(row.answer for rows in key.values() for row in rows))
    texts, marks = {"prose.html": _prose_page(chosen.values())}, []
    for student, rows in key.items():
        judged = {row: _judge(row, chosen.get((student, row.page))) for row in rows}
        points = {row.answer: earned for row, (earned, _) in judged.items()}
        marks.append([student, *(points.get(name, "") for name in answers), sum(points.values())])
        texts[f"feedback/{file_name(student)}.html"] = _feedback(student, judged)
        unrun = [row.page for row in rows if _is_unrun(row, chosen.get((student, row.page)))]
        faults += [f"Not run to its end: {student}, {page}" for page in dict.fromkeys(unrun)]
    texts["marks.csv"] = write_csv(["student", *answers, "total"], marks)
    if not force:
        refuse_to_overwrite(folder, texts, "Move them away")
    write_recorded(folder, texts)
    return faults


def _gather(
    folder: Path, key_file: Path, tasks: Iterable[Task]
) -> tuple[dict[Task, Submission], list[str]]:
    found: dict[Task, list[Submission]] = {task: [] for task in tasks}
    chosen, faults = {}, []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_file() or _is_no_submission(name) or path.samefile(key_file):
            continue
        if not (submission := read_submission(path)):
            faults.append(f"Damaged, or no homework notebook: {name}")
        elif (task := (submission.student, submission.page)) not in found:
            faults.append(f"Not in the key: {name}, of {submission.student!r}")
        else:
            found[task].append(submission)
    for (student, page), copies in found.items():
        if not copies:
            faults.append(f"Missing: {student}, {page}")
            continue
        copies.sort(key=Submission.rank, reverse=True)
        chosen[student, page] = copies[0]
        if len(copies) > 1:
            first, *others = (str(copy.path.relative_to(folder)) for copy in copies)
            faults.append(f"Doubled: {student}, {page}. Marked {first}, not {'; '.join(others)}")
    return chosen, faults


def _is_no_submission(name: Path) -> bool:
    """Our own output, or what Jupyter and macOS leave beside a notebook."""
    is_feedback = name.parts[0] == "feedback" and name.suffix == ".html"
    is_litter = any(part.startswith((".", "__MACOSX")) for part in name.parts)
    return is_feedback or is_litter or str(name) in ("marks.csv", "prose.html")


def _is_unrun(row: KeyRow, submission: Submission | None) -> bool:
    return submission is not None and row.answer not in submission.numbers


def _judge(row: KeyRow, submission: Submission | None) -> tuple[float, str]:
    if submission is None:
        return 0, "No readable notebook came back."
    if _is_unrun(row, submission):
        return 0, "Nothing was recorded. Run all cells before you save."
    if (number := submission.numbers[row.answer]) is None:
        return 0, "Not answered."
    within = _WITHIN * abs(row.value)
    if is_right(number, row.value, within):
        return row.points, f"{number:.6g} is right."
    slip = name_slip(number, row.value, within)
    return 0, f"You gave {number:.6g}, and the answer is {row.value:.6g}. {slip}"


def _feedback(student: str, judged: Mapping[KeyRow, tuple[float, str]]) -> str:
    rows = [("Chapter", "Answer", "Points", "Remark")] + [
        (row.page, row.answer, f"{earned:g} of {row.points:g}", remark)
        for row, (earned, remark) in judged.items()
    ]
    earned, most = sum(got for got, _ in judged.values()), sum(row.points for row in judged)
    body = f"<h1>{escape(student)}: {earned:g} of {most:g} points</h1>\n{_table(rows)}"
    return html_page(f"Homework of {student}", f"{body}<p>Answers in words are not counted.</p>")


def _prose_page(submissions: Iterable[Submission]) -> str:
    parts = ["<h1>Answers in words</h1>"]
    for page in list_pages():
        returned = [each for each in submissions if each.page == page]
        for question in load_page(page)["question"] if returned else []:
            rows = [(s.student, s.prose.get(question["answer"]) or "—") for s in returned]
            parts += [f"<h2>{page}: {question['answer']}</h2>", render_markdown(question["ask"])]
            parts += [_table([("Student", "Answer"), *rows])]
    return html_page("Answers in words", "\n".join(parts))


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for index, row in enumerate(rows)
        for tag in ["td" if index else "th"]
    ]
    body = "</tr>\n<tr>".join(lines)
    return f'<table class="text"><tr>{body}</tr></table>'
