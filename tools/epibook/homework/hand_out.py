"""``epilib homework``: a notebook for each student and chapter, and the key."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epibook.files import check_folder, write_atomically
from epibook.homework.problems import Problem, draw_problems, list_pages, load_page
from epibook.homework.tables import KeyRow, file_name, read_key, read_roster, write_csv
from epibook.portable import YOUR_ANSWER
from epibook.repository import install_cell, read_repository
from epibook.sources import KERNELSPEC
from epilib._markdown import escape
from epilib.errors import InputError
from epilib.inputs import check_choice

_HOW = """These numbers are yours alone. Replace each `None` with your calculation, and give at \
least three significant digits. Before you hand in, choose **Run, Run All Cells**, and save: only \
answers that the saved notebook shows as recorded get marks."""


def write_homework(folder: Path, roster: Path, pages: Sequence[str], seed: str) -> str:
    """Add what the folder lacks, and replace no notebook; return a line for the lecturer."""
    for page in pages:
        check_choice("A page", page, list_pages())
    check_folder(folder / "students")
    students, key_file, repository = read_roster(roster), folder / "key.csv", read_repository()
    key = {row[:3]: row for row in read_key(key_file)} if key_file.exists() else {}
    texts = {}
    for student in students:
        for page in dict.fromkeys(pages or list_pages()):
            problems = draw_problems(page, student, seed)
            path = folder / "students" / file_name(student) / f"{page}.ipynb"
            text = _notebook(student, page, problems, repository)
            differs = path.exists() and path.read_bytes() != text.encode()
            for problem in problems:
                row = KeyRow(student, page, problem.answer, problem.value, problem.points)
                is_foreign = row[:3] not in key and differs
                value = key.setdefault(row[:3], row).value
                if is_foreign or not math.isclose(value, row.value, rel_tol=1e-4):
                    raise InputError(
                        f"{folder} holds other homework for {student!r}, so nothing was written. "
                        "Give the same --seed as before, or choose another folder."
                    )
            if not path.exists():
                texts[path] = text
    write_atomically(key_file, write_csv(KeyRow._fields, key.values()))
    for path, text in texts.items():
        write_atomically(path, text)
    return f"Wrote {len(texts)} new notebooks in {folder / 'students'}. The key is {key_file}."


def _notebook(student: str, page: str, problems: Sequence[Problem], repository: str) -> str:
    entries = load_page(page)
    whose = f"handed_to = {(student, page)!r}  # keep this line: the marking reads it"
    title = page.replace("_", " ").capitalize()
    cells = [
        _prose(f"# Homework: {title}\n\nFor **{escape(student)}**. {_HOW}"),
        *([_code(install_cell(repository))] if repository else []),
        _code(f"from epilib.course import record_answer\n\n{whose}", folded=True),
        _code(entries["given"].strip()),
    ]
    for number, problem in enumerate(problems, start=1):
        points = f"{problem.points:g} point{'s' * (problem.points != 1)}"
        cells += [
            _prose(f"## Problem {number} ({points})\n\n{problem.ask}"),
            _code(f"{problem.answer} = None"),
            _code(f'record_answer("{problem.answer}", {problem.answer})', folded=True),
        ]
    for number, question in enumerate(entries["question"], start=1):
        mark = f"<!-- question {question['answer']} -->"
        cells += [_prose(f"## Question {number}\n\n{question['ask'].strip()}\n\n{mark}")]
        cells += [_prose(YOUR_ANSWER)]
    # Plain JSON: nbformat would spend most of the command's time on validating each cell.
    numbered = [cell | {"id": f"cell-{index}"} for index, cell in enumerate(cells)]
    notebook = {"cells": numbered, "metadata": {"kernelspec": KERNELSPEC}}
    return json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}, indent=1, ensure_ascii=False)


def _prose(source: str) -> dict[str, Any]:
    return dict(cell_type="markdown", metadata={}, source=source)


def _code(source: str, *, folded: bool = False) -> dict[str, Any]:
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    return dict(
        cell_type="code", metadata=metadata, source=source, outputs=[], execution_count=None
    )
