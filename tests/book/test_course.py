"""The exercises' hints and checks, and the quizzes."""

import re

import nbformat
import numpy as np
import pytest
import sympy as sp

from epibook.classroom import write_notebooks
from epibook.sources import find_notebooks, is_chapter, read_notebook, tags
from epilib import course

NOTEBOOKS = find_notebooks()
CHAPTERS = [name for name, path in NOTEBOOKS.items() if is_chapter(path)]
EACH_PAGE = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in NOTEBOOKS]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_exercises_are_graded_hinted_and_solved(name):
    cells = read_notebook(NOTEBOOKS[name]).cells
    assert sum("parameters" in tags(cell) for cell in cells) == 1
    titles = [cell.source.partition("\n")[0] for cell in cells if "exercises" in tags(cell)]
    headings = [title for title in titles if title.startswith("###")]
    tasks = headings[::3]
    assert len(tasks) >= (5 if name in CHAPTERS else 2)
    for number, task in enumerate(tasks, start=1):
        assert re.fullmatch(rf"### Exercise {number}: .+ \((easy|medium|hard)\)", task)
    assert headings[1::3] == ["#### Hint"] * len(tasks)
    assert headings[2::3] == ["#### Solution"] * len(tasks)


@pytest.mark.parametrize("name", EACH_PAGE)
def test_each_check_accepts_the_solution_and_names_a_typical_mistake(solved_page, name):
    run, answers = solved_page(name), course._load(name)["answer"]
    replies = {out["answer"]: out["text/markdown"] for out in run.outputs if "answer" in out}
    assert replies.keys() == {f"{name}.{key}" for key in answers}
    assert all(reply.startswith("Not answered yet") for reply in replies.values())
    for key, known in answers.items():
        assert course._reply(key, known, run.names[key]) == "**✓ Right.**", (key, run.names[key])
        assert known["mistakes"]
        for slip in known["mistakes"]:
            wrong = eval(slip["code"], run.names)
            assert course._reply(key, known, wrong) == f"**✗ Not yet.** {slip['says']}", wrong


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (None, "Not answered"),
        (np.array([2.001]), "Right"),
        (sp.sqrt(4.01), "Right"),
        (4, "Twice"),
        (float("nan"), "hint"),
        (sp.Symbol("x"), "one number"),
        ([2], "one number"),
        ("2", "one number"),
    ],
)
def test_a_check_replies_to_anything(answer, said):
    known = {"value": 2, "within": 0.01, "mistakes": [{"value": 4, "says": "Twice too much."}]}
    assert said in course._reply("x", known, answer)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_quiz_has_five_questions_with_one_right_choice_and_a_reason_for_each(name):
    questions = course._load(name)["question"]
    assert len(questions) == 5
    places = set()
    for question in questions:
        assert len(question["choices"]) >= 3
        assert all(choice["text"] and choice["why"] for choice in question["choices"])
        (place,) = [n for n, choice in enumerate(question["choices"]) if choice.get("right")]
        places.add(place)
    assert len(places) > 1
    assert f'quiz("{name}")' in NOTEBOOKS[name].read_text(encoding="utf-8")


def test_the_first_notebook_checks_the_set_up_and_names_every_other(run_cells, tmp_path, capsys):
    write_notebooks(tmp_path, None, solutions=False, force=False)
    start = nbformat.read(tmp_path / "START.ipynb", 4)
    run_cells(start.cells)
    assert "You are ready." in capsys.readouterr().out
    assert set(re.findall(r"\((\w+)\.ipynb\)", nbformat.writes(start))) == NOTEBOOKS.keys()
