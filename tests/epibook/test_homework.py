"""Homework, from the roster to the marks."""

import codecs
import csv
import json
import math
from collections import Counter

import nbformat
import pytest

from epibook.cli import main
from epibook.homework.problems import draw_problems, list_pages, load_page
from epibook.homework.tables import read_key
from epibook.portable import YOUR_ANSWER
from epibook.sources import find_notebooks, is_chapter
from epilib._marking import is_right

STUDENTS = ["Олена Коваль", "../A/B", "=1+1", "<b>O'Neil</b>, Jo", "007", "NA"]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def hand_out(tmp_path):
    def run(students=STUDENTS, *options):
        with (tmp_path / "roster.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["Student"], *([name] for name in students)])
        roster = ["--students", str(tmp_path / "roster.csv")]
        return main(["homework", str(tmp_path / "hw"), *roster, "--pages", "astana", *options])

    return run


@pytest.fixture
def hand_in(tmp_path, run_cells):
    def run(student, name, answers=None, prose=""):
        paths = tmp_path.glob("hw/students/*/astana.ipynb")
        notebooks = (nbformat.read(path, 4) for path in paths)
        (notebook,) = (each for each in notebooks if repr(student) in each.cells[1].source)
        nbformat.validate(notebook)
        for cell in notebook.cells:
            cell.source = cell.source.replace(YOUR_ANSWER, prose or YOUR_ANSWER)
            for answer, value in (answers or {}).items():
                cell.source = cell.source.replace(f"{answer} = None", f"{answer} = {value!r}")
        if answers is not None:
            recording = (cell for cell in notebook.cells if cell.source.startswith("record_answer"))
            for cell, data in zip(recording, run_cells(notebook.cells).outputs, strict=True):
                cell.outputs = [nbformat.v4.new_output("display_data", data)]
        notebook.cells.append(nbformat.v4.new_code_cell("raise SystemExit('never run')"))
        path = tmp_path / "returned" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)

    return run


def test_every_chapter_has_three_problems_and_a_question_under_names_of_their_own():
    assert {name for name, path in find_notebooks().items() if is_chapter(path)} <= {*list_pages()}
    pages = list(map(load_page, list_pages()))
    assert all(len(page["problem"]) >= 3 and page["question"] for page in pages)
    names = Counter(each["answer"] for page in pages for each in page["problem"] + page["question"])
    assert names.most_common(1)[0][1] == 1


@pytest.mark.parametrize("page", list_pages())
def test_a_copied_answer_is_nearly_always_wrong(page):
    for problems in zip(*(draw_problems(page, f"s{n}", "1") for n in range(40)), strict=True):
        values = [problem.value for problem in problems]
        assert all(math.isfinite(value) and value for value in values)
        assert not any("{{" in problem.ask for problem in problems)
        lucky = sum(is_right(a, b, 0.005 * abs(b)) for a in values for b in values) - 40
        assert lucky / (40 * 39) < 0.03, problems[0].answer


def test_a_class_is_marked_and_every_fault_listed(hand_out, hand_in, tmp_path, capsys):
    assert hand_out() == 0
    assert len(list(tmp_path.glob("hw/students/*/astana.ipynb"))) == len(STUDENTS)
    key = read_key(tmp_path / "hw/key.csv")
    right = {name: {r.answer: r.value for r in key if r.student == name} for name in STUDENTS}
    handed = "".join(path.read_text("utf-8") for path in tmp_path.glob("hw/students/*/*"))
    assert [row for row in key if f"{row.value:.6g}" in handed] == []
    good, copier, rounder, forgetful, damaged, _ = STUDENTS
    hand_in(good, "a_1_assignsubmission_file/draft.ipynb", {})
    hand_in(good, "a_1_assignsubmission_file/my work.txt", right[good], "<script>Because</script>")
    hand_in(good, ".ipynb_checkpoints/copy.ipynb", {})
    hand_in(copier, "b/c/astana.ipynb", right[good])
    hand_in(rounder, "3.ipynb", {name: float(f"{v:.2g}") for name, v in right[rounder].items()})
    hand_in(forgetful, "4.ipynb", prose="I ran nothing.")
    hand_in(damaged, "5.ipynb", right[damaged])
    (tmp_path / "returned/5.ipynb").write_bytes((tmp_path / "returned/5.ipynb").read_bytes()[:900])
    (tmp_path / "returned/6.ipynb").write_text(json.dumps({"cells": [None]}))

    command = ["mark", str(tmp_path / "returned"), "--key", str(tmp_path / "hw/key.csv")]
    assert main(command) == main(command) == 0
    full = sum(row.points for row in key if row.student == good)
    marks = rows(tmp_path / "returned/marks.csv")
    assert list(marks[0]) == ["student", *right[good], "total"]
    assert [row["student"] for row in marks] == [*STUDENTS[:2], "'=1+1", *STUDENTS[3:]]
    assert [float(row["total"]) for row in marks] == [full, 0, full, 0, 0, 0]
    said = Counter(line.partition(":")[0] for line in capsys.readouterr().out.splitlines())
    faults = ["Damaged, or no homework notebook", "Doubled", "Missing", "Not run to its end"]
    assert [said[fault] / 2 for fault in faults] == [2, 1, 2, 1]
    prose = (tmp_path / "returned/prose.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;Because" in prose
    assert "I ran nothing." in prose
    feedback = [path.read_text(encoding="utf-8") for path in tmp_path.glob("returned/feedback/*")]
    assert len(feedback) == len(STUDENTS)
    assert not any("<b>" in page for page in feedback)

    (tmp_path / "returned/marks.csv").write_text("my corrections")
    assert main(command) == 2
    assert (tmp_path / "returned/marks.csv").read_text() == "my corrections"


def test_a_notebook_that_another_student_hands_in_does_not_replace_its_owners(
    hand_out, hand_in, tmp_path
):
    assert hand_out(["Олена", "Bo"]) == 0
    assert (tmp_path / "hw/key.csv").read_bytes().startswith(codecs.BOM_UTF8)
    own = [row for row in read_key(tmp_path / "hw/key.csv") if row.student == "Олена"]
    hand_in("Олена", "Олена_1_assignsubmission_file/a.ipynb", {r.answer: r.value for r in own})
    hand_in("Олена", "Bo_2_assignsubmission_file/a.ipynb", {r.answer: -1 for r in own}, "Mine.")
    assert main(["mark", str(tmp_path / "returned"), "--key", str(tmp_path / "hw/key.csv")]) == 0
    totals = [float(row["total"]) for row in rows(tmp_path / "returned/marks.csv")]
    assert totals == [sum(row.points for row in own), 0]


def test_a_late_student_is_added_and_nothing_is_replaced(hand_out, tmp_path, capsys):
    assert hand_out(["Ann"]) == 0
    before = rows(tmp_path / "hw/key.csv")
    (tmp_path / "hw/students/Ann/astana.ipynb").write_text("her work")
    assert hand_out(["Bo", "Ann"], "--seed", "other") == 2
    assert "same --seed" in capsys.readouterr().err
    assert not (tmp_path / "hw/students/Bo").exists()
    assert hand_out(["Bo", "Ann"]) == 0
    after = rows(tmp_path / "hw/key.csv")
    assert (after[: len(before)], len(after)) == (before, 2 * len(before))
    assert (tmp_path / "hw/students/Ann/astana.ipynb").read_text() == "her work"


@pytest.mark.parametrize(
    ("students", "options", "said"),
    [(["Ann", "ann"], [], "twice"), (["Ann"], ["atlas"], "must be one of")],
)
def test_a_faulty_request_is_named(hand_out, tmp_path, capsys, students, options, said):
    assert hand_out(students, *options) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "hw").exists()
