"""The Ternopil chapter's own cells, against the package, closed forms and the press totals."""

import json
import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epibook.cli import main
from epibook.sources import find_notebooks
from epilabs.outbreak import logistic, sir
from epilib import InputError

pytestmark = pytest.mark.xdist_group("ternopil")

DAYS = np.arange(0, 61, 3)


@pytest.fixture(scope="module")
def cells(solved_page):
    return solved_page("ternopil").names


@given(r=st.floats(0.05, 2), K=st.floats(1e3, 1e6), share=st.floats(1e-4, 0.9))
def test_the_logistic_cell_follows_the_closed_form(cells, r, K, share):
    expected = logistic.curve(DAYS, r=r, K=K, I0=share * K)
    np.testing.assert_allclose(cells["patients"](DAYS, r, K, share * K), expected, rtol=1e-5)
    day = logistic.time_to_share(0.95, r=r, i0=share)
    assert cells["day_of"](0.95, share * K, r, K) == pytest.approx(day, rel=1e-4)


@given(beta=st.floats(0.05, 2), gamma=st.floats(0, 0.5), alpha=st.floats(0, 0.01))
def test_the_three_sir_cells_agree_with_the_package(cells, beta, gamma, alpha):
    systems = [
        ("sir", (), {}),
        ("sir_immunised", (), {"nu": gamma}),
        ("sir_newcomers", (alpha,), {"nu": gamma, "alpha": alpha}),
    ]
    for name, more, options in systems:
        ours = cells["solve"](cells[name], [0.997, 0.003, 0], DAYS, beta, gamma, *more)
        run = sir.simulate(sir.Parameters(beta=beta, gamma=gamma, i0=0.003, **options), DAYS)
        np.testing.assert_allclose(ours.T, run[["s", "i", "r"]], atol=1e-6)


def test_the_refits_agree_with_a_separate_calculation(cells):
    held, free = cells["refits"]["assumed"], cells["refits"]["fitted"]
    np.testing.assert_allclose(held["r"], [0.591, 0.470, 0.714, 0.533], atol=1e-3)
    np.testing.assert_allclose(held["K"], [42_589, 44_496, 46_069, 47_090], atol=2)
    np.testing.assert_allclose(free.iloc[1], [0.296, 52_042, 6349], rtol=2e-3)


@pytest.mark.parametrize("first", [1, 125, 3000])
def test_no_curve_on_a_grid_of_rates_beats_a_refit(cells, first):
    for points in cells["joinings"].values():
        found = cells["refit"](points, first)
        squares = [
            ((logistic.curve(points.index, r=r, K=found["K"], I0=first) - points) ** 2).sum()
            for r in (found["r"], *np.arange(0.1, 5, 0.1))
        ]
        assert squares[0] <= 1.001 * min(squares)


def test_the_unconfirmed_total_is_not_among_the_observations(cells):
    unconfirmed = cells["join"](0, with_unconfirmed=True)[6]
    assert unconfirmed not in set(cells["press"]["cases"])


def test_the_opening_gives_the_rates_without_the_unconfirmed_total(solved_page):
    opening = solved_page("ternopil").text.partition("**Not reproduced:**")[2]
    assert re.search(r"unconfirmed total; the others give\s+\$r\$ from 0.59 to 0.71", opening)


def test_the_divisor_decides_the_recovery_rate_fitted_to_the_curve(cells):
    curve = logistic.curve(np.arange(15), r=0.5, K=44_000, I0=3000)
    for divisor, rates in ((44_000, [0.5, 0]), (46_000, [0.4992, 0.0055])):
        assert cells["fit_sir"](curve / divisor, ever=False)[:2] == pytest.approx(rates, abs=1e-4)


def test_the_exercises_closed_forms_agree_with_the_solver(cells):
    five_days = sir.Parameters(beta=0.7, gamma=0.2, i0=0.002834)
    assert cells["highest_share"] == pytest.approx(sir.peak(five_days, 100)[1])
    assert cells["peak_at_15"] == pytest.approx(cells["race"](15, 1e-7).max(), rel=1e-4)
    for factor, returns in ((0.8, False), (1.25, True)):
        rates = {"beta": 0.5, "gamma": 0.005, "nu": 0.005, "alpha": factor * cells["least_alpha"]}
        late = sir.simulate(sir.Parameters(**rates, i0=0.002834), [200_000])["i"].iloc[0]
        assert (late > 1e-6) == returns


def test_equations_that_sympy_cannot_read_move_verdicts_and_raise_nothing(run_page):
    edits = [
        ("return r * I * (1 - I / K)", "return r * I * np.log(K / I)"),
        (
            "    s, i, r = state\n    return",
            "    s, i, r = state\n    beta /= 1 + (t > 5)\n    return",
        ),
    ]
    run = run_page("ternopil", edits=edits, skip=())
    for claim in ("logistic_solution", "outbreak_phase_days", "growth_condition"):
        assert run.rows[f"ternopil.{claim}"]["verdict"] == "differs"
    assert not re.search(r"\b(nan|inf|None)\b", run.text)


def test_an_equation_that_blows_up_is_named(run_page):
    with pytest.raises(InputError, match="logistic blows up"):
        run_page("ternopil", edits=[("return r * I * (1 - I / K)", "return r * I * (1 + I / K)")])


@pytest.mark.parametrize("bad", [{"beta": -1}, {"i0": 2}, {"I0": 50_000}, {"gamma": "fast"}])
def test_an_impossible_input_is_named(run_page, bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must be"):
        run_page("ternopil", bad)


def test_the_command_for_points_read_off_a_figure_gives_r_and_K(tmp_path, monkeypatch):
    days = np.array([0, 2, 4, 7, 10, 14])
    totals = logistic.curve(days, r=0.6, K=18_000, I0=1200).round(-2)
    lines = [f"{day},{total:.0f}" for day, total in zip(days, totals, strict=True)]
    (tmp_path / "figure1.csv").write_text("\n".join(["day,total", *lines]), encoding="utf-8")
    chapter = find_notebooks()["ternopil"].read_text(encoding="utf-8")
    (command,) = re.findall(r"^epilib (run outbreak .+)$", chapter, flags=re.M)
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)) == 0
    results = json.loads((tmp_path / "figure1/results.json").read_text(encoding="utf-8"))
    assert [results["r"], results["K"]] == pytest.approx([0.6, 18_000], rel=0.03)
    report = (tmp_path / "figure1/report.html").read_text(encoding="utf-8")
    assert "Logistic wave" in report
