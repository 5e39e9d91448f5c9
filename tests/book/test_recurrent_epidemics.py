"""The chapter's own model, held to the package's and to values computed apart from both."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilib import InputError
from epilib.models.endemic import find_endemic
from epilib.models.forced_sir import YEAR, distance, simulate

NAME = "recurrent_epidemics"
INFECTIONS = ["mumps", "chickenpox", "rubella", "measles", "hepatitis_a"]
pytestmark = pytest.mark.xdist_group(NAME)


@pytest.fixture(scope="module")
def page(solved_page):
    return solved_page(NAME)


@pytest.mark.parametrize("key", INFECTIONS)
def test_the_cell_and_the_kernel_give_the_same_curves(page, key):
    model, weeks = page.names["models"][key], round(30 * YEAR)
    assert page.names["runs"][key][:weeks] == pytest.approx(simulate(model, weeks), rel=1e-3)
    stepped = simulate(model, weeks, method="euler")
    assert page.names["euler_cases"](model, 30) == pytest.approx(stepped, rel=1e-6)


@settings(max_examples=15)
@given(
    R0=st.floats(2, 20),
    illness_weeks=st.floats(0.5, 5),
    group_weeks=st.floats(300, 4000),
    p=st.floats(0, 0.015),
    k=st.floats(0, 0.001),
)
def test_the_cell_and_the_package_find_the_same_eigenvalue(page, **values):
    model = replace(page.names["table_1"]["measles"], **values)
    assert page.names["eigenvalue"](model) == pytest.approx(find_endemic(model).eigenvalue, 1e-4)


def test_below_the_threshold_there_is_no_natural_period(page):
    assert np.isnan(page.names["natural_days"](replace(page.names["table_1"]["measles"], R0=0.99)))


@pytest.mark.parametrize(
    ("prefix", "days"),
    [("period", [1098, 1096, 1410, 718, 2076]), ("unforced_period", [1143, 1007, 1327, 637, 1881])],
)
def test_table_2_agrees_with_a_separate_computation(page, prefix, days):
    assert [page.results[f"{prefix}_{key}"] for key in INFECTIONS] == pytest.approx(days, abs=1)


def test_the_literal_reading_is_the_nearest_and_gives_mumps_three_then_four_years(page):
    assert "the nearest to Table 2 is then the literal reading" in page.text
    assert "a three-year and then a four-year cycle" in page.text
    assert page.results["mumps_first_two_gaps"] == pytest.approx(1292, abs=1)


def test_the_answer_doubts_only_the_match_that_rounding_can_undo(page):
    assert "The match of hepatitis A may be luck" in page.text
    assert "The match of measles" not in page.text
    assert "Take care with" not in page.text


def test_a_fitted_twin_with_a_textbook_R0_lies_well_within_the_noise(page):
    twin, target = page.names["fitted_twin"], page.names["target"]
    assert 12 < twin.R0 < 18
    assert distance(target, simulate(twin, 313)) < np.sqrt(target.mean()) / 4


def test_an_annual_wave_is_not_passed_off_as_a_cycle_and_an_edit_may_use_if(run_page):
    closure = "    if 500 < t < 510:\n        return m.R0 / 2\n    return m.R0 * (1 + m.amp"
    edits = [("    return m.R0 * (1 + m.amp", closure)]
    page = run_page(NAME, {"R0_mumps": 14}, edits=edits)
    assert "Take care with mumps" in page.text
    assert "It gives mumps" not in page.text
    assert page.names["runs"]["measles"][505] < simulate(page.names["models"]["measles"], 506)[505]


def test_swings_that_need_no_seasons_are_not_credited_to_them(run_page):
    page = run_page(NAME, {f"amplitude_{key}": 0 for key in INFECTIONS} | {"group_weeks": 1013})
    assert page.names["swings"][80]["hepatitis_a"] > 1  # its p is now above the critical value
    assert page.rows[f"{NAME}.seasons_sustain_cycles"]["verdict"] == "differs"


def test_sympy_confirms_the_formulas_only_for_the_article_s_equations(page, monkeypatch):
    confirms, incidence = page.names["formulas_fit_the_cell"], page.names["incidence"]
    assert confirms()
    for factor in (lambda Y: 1 / (1 + Y), lambda Y: np.exp(-Y)):
        monkeypatch.setitem(
            page.names, "incidence", lambda t, X, Y, m, f=factor: incidence(t, X, Y, m) * f(Y)
        )
        assert not confirms()


@pytest.mark.parametrize(
    ("name", "value"),
    [("R0_mumps", -1), ("amplitude_measles", 2), ("group_weeks", 0), ("amplitude_hepatitis_a", 1)],
)
def test_an_impossible_input_is_named(run_page, name, value):
    with pytest.raises(InputError, match=name):
        run_page(NAME, {name: value})
