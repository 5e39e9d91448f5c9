"""The chapter's own model, held to the package's and to values computed apart from both."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilib import InputError
from epilib.models.endemic import find_endemic
from epilib.models.forced_sir import YEAR, simulate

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


def test_the_opening_gives_measles_and_mumps_beside_the_printed_periods(page):
    assert "**measles has a period of 718 days**, against the printed 705" in page.text
    assert "**mumps has a period of 1098 days**, against the printed 1277" in page.text


def test_the_literal_reading_is_the_nearest_and_gives_mumps_three_then_four_years(page):
    assert "takes the sine as printed, $Y_0$\nfrom equation (2), and the Runge–Kutta" in page.text
    assert "The gaps of mumps are then 3, 4, 3," in page.text
    assert page.results["mumps_first_two_gaps"] == pytest.approx(1292, abs=1)


def test_hepatitis_a_is_also_given_without_its_peak_in_week_0(page):
    ways = {
        way["name"]: way["computed"] for way in page.rows[f"{NAME}.period_hepatitis_a"]["choices"]
    }
    assert ways["Week 0 is no peak"] == pytest.approx(1960)


def test_rounding_can_undo_the_match_of_hepatitis_a_but_not_of_measles(page):
    spread = page.names["rounded"].apply(np.ptp)
    assert spread["hepatitis_a"] > 300 and spread["measles"] < 30


def test_a_twin_with_a_textbook_R0_has_nearly_the_same_curve(page):
    assert 12 < page.names["twin"].R0 < 18
    assert page.names["twin_miss"] < page.names["target"].max() / 20


def test_the_latent_stage_lengthens_the_period_as_the_formula_says(page):
    by_formula = 14 * np.pi * np.sqrt(2.6 * 506.3 / 4.3)
    assert page.names["days_with_latency"] == pytest.approx(by_formula, rel=0.02)


def test_an_edit_may_use_if_and_is_not_held_against_the_authors(run_page):
    closure = "    if t < 10:\n        return m.R0 / 2\n    return m.R0 * (1 + m.amp"
    page = run_page(NAME, edits=[("    return m.R0 * (1 + m.amp", closure)])
    assert page.names["runs"]["measles"][5] < simulate(page.names["models"]["measles"], 6)[5]
    assert page.results["as_printed"] is False and "comes close" not in page.text


def test_swings_that_need_no_seasons_are_not_credited_to_them(run_page):
    page = run_page(NAME, {"amplitude_measles": 0, "amplitude_mumps": 0, "group_weeks": 2500})
    assert page.names["swings"]["Years 80–90"].max() > 0.1  # so slow a supply is hardly damped
    assert not page.names["lasting"].any()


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
