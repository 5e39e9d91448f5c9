"""The chapter's cells against the package and the article."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from epilabs import hospital
from epilabs.datasets import load_counts
from epilabs.hospital import clinical, seir
from epilib import InputError
from epilib.published import load_article

pytestmark = pytest.mark.filterwarnings("error")

ASTANA = clinical.Parameters(population=1_142_875, R0=2.5, intervention_day=17)
SEIR = seir.Parameters(R0=2.5, incubation_days=5.2, infectious_days=2.9, i0=1e-6)


def linear(R_t):
    """The matrix of (E, I) while everybody is susceptible."""
    return np.array([[-1 / 5.2, R_t / 2.9], [1 / 5.2, -1 / 2.9]])


@pytest.mark.xdist_group("astana")
def test_the_chapter_codes_the_systems_of_the_package_and_of_the_article(solved_page):
    names = solved_page("astana").names
    symbols = {name: sp.Symbol(name) for name in ["S", "E", "I", "R_t", "T_inc", "T_inf"]}
    S, E, I, *constants = symbols.values()
    printed = [sp.sympify(text, symbols) for text in load_article("astana")["system"].values()]
    assert names["seir"](0, [S, E, I, 0], *constants) == list(seir.rates(*symbols.values()))
    assert names["seir_as_printed"](0, [S, E, I, 0], *constants) == printed
    assert list(seir.misprinted_rates(*symbols.values())) == printed


@pytest.mark.xdist_group("astana")
@pytest.mark.parametrize("day", [0, 17, 60.5, 218, 400])
def test_the_chapters_forecast_is_the_packages(solved_page, day):
    inputs = replace(ASTANA, intervention_day=day, transmission_cut=0.4, days_to_hospital=8)
    ours, theirs = solved_page("astana").names["forecast"](inputs), clinical.simulate(inputs)
    ours = ours.rename(columns={"beds": "hospitalised", "infected": "ever_infected"})
    assert ours.to_numpy() == pytest.approx(theirs[ours.columns].to_numpy(), rel=1e-5, abs=1e-5)


@pytest.mark.xdist_group("astana")
def test_the_chapters_fit_and_growth_rate_agree_with_other_codings(solved_page):
    names = solved_page("astana").names
    theirs = hospital.fit_cases(names["readings"], ASTANA)
    assert names["fitted"].results() == pytest.approx(theirs.results(), rel=2e-3)
    assert names["growth_rate"](2.5) == pytest.approx(np.linalg.eigvals(linear(2.5)).max())


def test_the_assumed_inputs_are_the_calculators_defaults():
    article = load_article("astana")
    assert clinical.Parameters(**article["inputs"], **article["assumed"]) == ASTANA


@pytest.mark.parametrize(
    "parameters", [{"infectious_days": 0}, {"fatality": 0.9}, {"delay_days": -30}, {"seed": -1}]
)
def test_the_chapter_names_an_impossible_input(run_page, parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        run_page("astana", parameters)


def test_the_chapters_fit_finds_the_best_of_two_hills(run_page):
    readings = hospital.align(load_counts("astana-covid"), day_zero="2020-03-13")
    best = hospital.fit_cases(readings, replace(ASTANA, R0=5))
    assert run_page("astana", {"R0": 5}).names["fitted"].aic == pytest.approx(best.aic, abs=0.01)


def test_equations_that_lose_the_population_are_pointed_out(run_page):
    page = run_page("astana", edits=[("onsets - removals, removals]", "onsets - removals, 0]")])
    assert "Check your equations" in page.text
