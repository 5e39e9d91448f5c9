import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import differential_evolution

from epilabs.serosurvey.tick_encephalitis import Exposure, Parameters, probabilities, simulate_lives
from epilib import InputError
from epilib.published import load_article

PRINTED = Parameters(T1=5.2, T2=10.6, a=0.015, b1=0.008, b2=0.037)
rates = st.lists(st.just(0.0) | st.floats(0.01, 1), min_size=3, max_size=3)
halves = st.sampled_from([0, 0.02, 0.5])


def test_the_check_values():
    found = probabilities([5, 10, 20, 40, 50], Exposure(infection=0.2), PRINTED)
    assert found["R"].iloc[:4].tolist() == pytest.approx(
        [0.632121, 0.736692, 0.867332, 0.904634], 1e-6
    )
    assert found["Q1"].iloc[-1] == pytest.approx(0.0731938, 1e-6)


@given(
    rates, rates, st.floats(0, 15), st.floats(0, 15), st.sampled_from([0, 0.3, 1]), halves, halves
)
def test_the_closed_forms_match_simulated_lives(infection, vaccination, T1, T2, a, b1, b2):
    exposure = Exposure(starts=[0, 4, 9], infection=infection, vaccination=vaccination)
    p, ages = Parameters(T1=T1, T2=T2, a=a, b1=b1, b2=b2), [0, 3, 9, 14, 30]
    exact = probabilities(ages, exposure, p)
    lived = simulate_lives(ages, exposure, p, people=10_000)
    allowed = 5 * np.sqrt((exact * (1 - exact) + 1e-3) / 10_000)
    assert ((lived - exact).abs() <= allowed).all(axis=None)


def test_Q1_is_the_printed_integral_under_vaccination():
    p, share = PRINTED, (1 - PRINTED.a) / (1 - PRINTED.b)

    def density(t):
        return 0.2 * (
            (p.a - p.b1 * share) * np.exp(-1.2 * t) + p.b1 * share * np.exp(-p.b * 1.2 * t)
        )

    found = probabilities(5, Exposure(infection=0.2, vaccination=1), p)["Q1"].item()
    assert found == pytest.approx(quad(density, 0, 5)[0]) and round(found, 5) == 0.00835


def test_a_huge_exposure_does_not_overflow():
    assert probabilities(80, Exposure(infection=100), PRINTED)["R"].item() == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Parameters(T1=-1, T2=5), "T1"),
        (lambda: Parameters(T1=1, T2=5, b1=0.6, b2=0.6), r"b1 \+ b2"),
        (lambda: Exposure(infection=-0.1), "infection"),
        (lambda: Exposure(infection=[1, 2, 3], starts=[0, 5]), "infection needs one rate"),
        (lambda: Exposure(infection=1, starts=[5, 10]), "starts"),
        (lambda: probabilities([-1], Exposure(infection=1), PRINTED), "ages"),
    ],
)
def test_a_bad_parameter_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.xdist_group("tick_encephalitis")
@given(rates, rates, st.floats(0, 15), st.floats(0, 15), st.floats(0, 1), halves, halves)
def test_the_chapters_equations_agree_with_the_closed_forms(
    solved_page, infection, vaccination, T1, T2, a, b1, b2
):
    cell, ages = solved_page("tick_encephalitis").names, np.array([0, 3, 9, 14, 30])
    exposure = Exposure(starts=[0, 4, 9], infection=infection, vaccination=vaccination)
    exact = probabilities(ages, exposure, Parameters(T1=T1, T2=T2, a=a, b1=b1, b2=b2))
    state = cell["solve"](exposure, a, b1, b2)
    found = [*state(ages)[[0, 3, 4]], cell["immune_layer"](ages, state, exposure.g, T1, T2)]
    assert np.transpose(found) == pytest.approx(exact[["P1", "Q1", "Q2", "R"]].to_numpy(), abs=1e-6)


@pytest.mark.xdist_group("tick_encephalitis")
def test_a_global_search_finds_no_lower_chi_squared_than_the_chapter(solved_page):
    cell = solved_page("tick_encephalitis").names

    def least(gaps, bounds):
        return differential_evolution(lambda x: np.sum(gaps(*x) ** 2), bounds, seed=0).fun

    k, T = (0.1, 1), (1, 30)
    gaps = cell["antibody_gaps"]
    assert cell["best"][gaps][0] == pytest.approx(least(gaps, [k, T, T]), abs=0.01)
    assert cell["signal"] == pytest.approx(least(cell["gaps_from_expected"], [k, T]), abs=0.01)


def test_the_transcribed_counts_give_the_printed_ratios():
    sera, cases = load_article("tick_encephalitis")["table_1"].values()
    assert np.divide(sera["positive"], sera["tested"]) == pytest.approx(sera["share"], abs=5e-5)
    risks = 100 * np.divide(cases["ill"], cases["observed"])
    assert risks == pytest.approx(cases["share"], abs=5e-5)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [({"k": 68}, "k is a share"), ({"T2": 1e4}, "at most 150"), ({"b1": 0, "b2": 1}, "below 1")],
)
def test_the_chapter_names_an_impossible_input(run_page, inputs, message):
    with pytest.raises(InputError, match=message):
        run_page("tick_encephalitis", inputs)


@pytest.mark.xdist_group("tick_encephalitis")
def test_an_edit_that_defeats_the_recovery_is_announced(run_page, solved_page):
    no_later_illness = ("a * infection * P1 + b1 * infection * W", "a * infection * P1")
    assert "recovery has failed" in run_page("tick_encephalitis", edits=[no_later_illness]).text
    assert "recovery has failed" not in solved_page("tick_encephalitis").text
