from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epilabs.cycles import fit_cycles, weekly_rates
from epilabs.datasets import load_counts
from epilabs.reading import Counts
from epilib import InputError
from epilib.cycles import (
    attractor_period,
    longer_cycle,
    major_peaks,
    mean_gap,
    once_a_year,
    spectrum,
)
from epilib.models.forced_sir import YEAR, Parameters, simulate

TRUTH = Parameters(R0=4.4, amplitude=0.2, illness_weeks=1.6, X0=0.26, A0=30, theta=11, N=9000)


def weekly(cases):
    dates = pd.date_range("1960-01-01", periods=len(cases), freq="7D")
    return Counts(pd.DataFrame({"time": dates, "cases": cases}), step_days=7)


def town(place, start=1950, end=1955):
    return load_counts("uk-measles", place=place, start=start, end=end)


@given(period=st.floats(1.5, 6), phase=st.floats(0, 6))
def test_spectrum_and_peaks_find_a_known_period_despite_gaps(period, phase):
    years = np.arange(360) / 12
    cases = np.exp(2 * np.sin(2 * np.pi * years / period + phase))
    assert mean_gap(major_peaks(cases, apart=9)[1:]) / 12 == pytest.approx(period, rel=0.02)
    cases[100:130] = np.nan
    assert spectrum(years, cases).idxmax() == pytest.approx(period, rel=0.02)


@given(period=st.floats(1.8, 6), phase=st.floats(0, 6), trend=st.floats(-0.03, 0.03))
def test_a_longer_cycle_is_found_under_a_stronger_season_and_a_trend(period, phase, trend):
    years = np.arange(360) / 12
    swing = np.cos(2 * np.pi * years) + 0.4 * np.sin(2 * np.pi * years / period + phase)
    cases = np.exp(4 + swing + trend * years)
    cases[100:130] = np.nan
    assert longer_cycle(years, cases).years == pytest.approx(period, rel=0.03)


def test_the_strength_of_a_cycle_is_its_share_of_the_variance():
    years = np.arange(480) / 12
    roots = 10 + 2 * np.sin(2 * np.pi * years) + np.sin(2 * np.pi * years / 4)
    assert longer_cycle(years, roots**2).strength == pytest.approx(1 / (2**2 + 1), abs=0.01)


def test_scatter_about_a_season_is_seldom_taken_for_a_cycle():
    years, rng = np.arange(120) / 12, np.random.default_rng(0)
    series = rng.poisson(5 + 2 * np.sin(2 * np.pi * years), (60, 120))
    assert sum(longer_cycle(years, cases).years is not None for cases in series) <= 6


def test_yearly_counts_show_a_two_year_cycle():
    assert longer_cycle(np.arange(30), [900, 100] * 15).years == pytest.approx(2, abs=0.05)


def test_london_has_a_two_year_period():
    rates = weekly_rates(town("London", 1944, 1964))
    assert round(spectrum(rates["years"], rates["observed"]).idxmax(), 1) == 2.0


@pytest.mark.parametrize("years", [1, 2, 3, 4, 2**0.5])
def test_the_attractor_period_of_a_known_curve(years):
    curve = np.exp(5 * np.sin(2 * np.pi * np.arange(2000) / YEAR / years + 0.3))
    assert attractor_period(once_a_year(curve)) == (0 if years % 1 else years)


@pytest.mark.parametrize("seed", range(4))
def test_the_check_values_are_met_whatever_the_seed(seed):
    blackpool, london = (fit_cycles(town(place), seed=seed) for place in ("Blackpool", "London"))
    assert blackpool.Q <= 19.95 and round(blackpool.parameters.R0, 1) == 7.3
    assert london.Q <= 381.1
    # The check value comes from a valley that is slightly higher than ours.
    assert 4.8 in london.valleys.query("Q <= 381.1")["R0"].round(1).tolist()


def test_the_reported_Q_is_that_of_the_reported_parameters_under_another_solver():
    counts = town("London")
    found = fit_cycles(counts)
    curve = simulate(found.parameters, 313, steps_per_week=20)
    assert np.sqrt(np.mean((counts.frame["cases"] - curve) ** 2)) == pytest.approx(found.Q, 1e-5)


def test_exact_counts_with_a_gap_give_back_their_parameters_and_their_future():
    cases = simulate(TRUTH, 520)
    seen = cases[:313].copy()
    seen[40:60] = np.nan
    found = fit_cycles(weekly(seen))
    for name in ("R0", "amplitude", "theta", "X0", "N"):
        assert getattr(found.parameters, name) == pytest.approx(getattr(TRUTH, name), rel=1e-4)
    assert found.contact_peak == pytest.approx(11 + YEAR / 4, abs=0.01)
    assert found.predict(weekly(cases))["model"].to_numpy() == pytest.approx(cases, rel=0.01)
    assert found.intervals()["R0"] == pytest.approx((4.4, 4.4), rel=1e-3)


@pytest.mark.parametrize(("step", "step_days"), [("D", 1), ("MS", 30.4375)])
def test_daily_and_monthly_counts_give_the_same_fit(step, step_days):
    days = pd.date_range("1960-01-01", "1965-12-31")
    daily = pd.Series(np.repeat(simulate(TRUTH, 314), 7)[: len(days)] / 7, days)
    frame = daily.resample(step).sum().rename_axis("time").rename("cases").reset_index()
    assert fit_cycles(Counts(frame, step_days)).parameters.R0 == pytest.approx(4.4, rel=1e-3)


def test_the_seasonal_average_forecasts_a_yearly_wave():
    cases = 50 + 40 * np.sin(2 * np.pi * np.arange(520) / YEAR)
    forecast = fit_cycles(weekly(cases[:260])).predict(weekly(cases))
    assert forecast["seasonal"].to_numpy() == pytest.approx(cases, abs=3)


@pytest.mark.parametrize(
    ("cases", "options", "message"),
    [
        (np.ones(60), {}, "at least 2 years"),
        (np.zeros(200), {}, "Every count is zero"),
        (np.ones(9000), {}, "the limit is 150"),
        (np.ones(200), {"illness_weeks": 0}, "illness_weeks"),
    ],
)
def test_an_unfit_series_is_refused(cases, options, message):
    with pytest.raises(InputError, match=message):
        fit_cycles(weekly(cases), **options)


def test_the_model_is_not_run_backwards():
    counts = town("Leeds")
    with pytest.raises(InputError, match="before the first row"):
        fit_cycles(replace(counts, frame=counts.frame[100:])).predict(counts)
