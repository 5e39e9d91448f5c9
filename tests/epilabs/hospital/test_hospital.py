"""Putting counts on the clinical model's clock, and fitting it to them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilabs.datasets import load_counts
from epilabs.hospital import align, burden, expected_cases, fit_cases, review
from epilabs.hospital.clinical import Parameters, simulate
from epilabs.reading import Counts
from epilib import InputError

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = Parameters(population=1e6, initial_infected=20, intervention_day=40, transmission_cut=0.6)


def numbered(time, cases, step_days=1, **options):
    frame = pd.DataFrame({"time": time, "cases": np.asarray(cases, float)})
    return Counts(frame, step_days, **options)


def dated(cases, **options):
    return numbered(pd.date_range("2021-05-01", periods=len(cases)), cases, **options)


def exact_counts(inputs, days):
    totals = simulate(inputs, days)["cases"].to_numpy()
    return numbered(days, np.diff(totals, prepend=0), None, was_cumulative=True)


@settings(max_examples=8)
@given(st.floats(0.5, 500), st.floats(0.05, 0.95))
def test_exact_totals_give_back_the_seeding_and_the_cut(seeding, cut):
    truth = {"initial_infected": seeding, "transmission_cut": cut}
    readings = align(exact_counts(replace(TRUTH, **truth), [9, 20, 33, 47, 60, 85, 100]))
    assert fit_cases(readings, TRUTH).estimates == pytest.approx(truth, rel=1e-3)


def test_the_reproduction_number_can_be_fitted_too():
    readings = align(exact_counts(replace(TRUTH, R0=3.1), np.arange(7, 100, 7)))
    found = fit_cases(readings, TRUTH, free=("initial_infected", "transmission_cut", "R0"))
    assert list(found.estimates.values()) == pytest.approx([20, 0.6, 3.1], rel=1e-3)


def test_noisy_daily_counts_with_gaps_give_intervals_round_the_truth():
    rng = np.random.default_rng(1)
    mean = np.diff(simulate(TRUTH, range(91))["cases"])
    cases = rng.negative_binomial(10, 10 / (10 + mean)).astype(float)
    cases[[5, 50, 51]] = np.nan
    found = fit_cases(align(numbered(np.arange(1, 91), cases)), TRUTH)
    for name in found.estimates:
        low, high = found.interval(name)
        assert low < getattr(TRUTH, name) < high < 1.4 * low
    assert not found.faults


def test_a_cut_that_comes_after_the_last_reading_is_not_determined():
    found = fit_cases(align(exact_counts(TRUTH, [5, 10, 20, 30, 35])), TRUTH)
    assert found.determined("initial_infected") and not found.determined("transmission_cut")


def test_astana_needs_more_seeding_and_a_cut_too_small_to_stop_growth():
    astana = Parameters(population=1_142_875, R0=2.5, intervention_day=17)
    readings = align(load_counts("astana-covid"), day_zero="2020-03-13")
    assert readings.frame["day"].tolist() == [15, 17, 33, 48, 63, 79, 94, 109]
    assert readings.day_of("30.03.2020") == readings.day_of(17) == 17
    found = fit_cases(readings, astana)
    assert found.interval("initial_infected")[0] > 1
    assert found.interval("transmission_cut")[1] < 1 - 1 / 2.5


def test_day_zero_is_the_first_date_unless_it_is_set():
    counts = dated([1, 2, 3, 4, 5, 6])
    default, moved = align(counts), align(counts, day_zero="2021-04-21")
    assert "Day 0 is 2021-05-01" in default.notes[0]
    assert default.frame.iloc[0].tolist() == [0, 1, 2]
    assert moved.frame.iloc[0].tolist() == [9, 10, 1]


@pytest.mark.parametrize(
    ("time", "step_days", "first"),
    [
        ([1, 2, 3, 4, 5], 7, [0, 7]),
        ([40, 41, 42, 43, 44], 1, [39, 40]),
        ([40, 41, 42, 43, 44], 7, [0, 7]),
        ([44_000, 44_001, 44_002, 44_003, 44_004], None, [0, 1]),
    ],
)
def test_numbered_rows_keep_their_own_zero_if_it_is_near(time, step_days, first):
    frame = align(numbered(time, [1] * 5, step_days)).frame
    assert frame[["since", "day"]].iloc[0].tolist() == first


def test_a_new_count_after_absent_rows_covers_one_step_and_a_total_covers_all():
    time, cases = [1, 2, 3, 9], [1, 2, 3, 4]
    assert align(numbered(time, cases)).frame["since"].iloc[-1] == 8
    totals = align(numbered(time, cases, was_cumulative=True))
    assert expected_cases(TRUTH, totals).sum() == pytest.approx(simulate(TRUTH).loc[9, "cases"])


def test_rows_past_the_chart_are_left_out_with_a_note():
    readings = align(dated(np.ones(400)))
    assert readings.frame["day"].max() == 218
    assert "181 of 400" in readings.notes[-1]


@pytest.mark.parametrize(
    ("counts", "day_zero", "message"),
    [
        (dated([1]), None, "at least 4 readings"),
        (dated([1, 2, np.nan, 4, 5]), None, "there are 3"),
        (dated([1] * 9), "2019-01-01", "Day 0 is 2019-01-01"),
        (dated([1] * 9), "03/04/2021", "day_zero must be a date"),
        (dated([1] * 9), 5, "day_zero must be a date"),
        (numbered(range(9), [1] * 9), "2021-01-01", "day_zero must be a number"),
        (dated([0] * 9), None, "no case to fit"),
        (dated([1e6] * 9), None, "population must be at least"),
    ],
)
def test_unusable_counts_give_one_clear_error(counts, day_zero, message):
    with pytest.raises(InputError, match=message):
        fit_cases(align(counts, day_zero=day_zero), TRUTH)


CITY = replace(TRUTH, initial_infected=10, R0=2.5, transmission_cut=0.7)


def weekly(inputs=CITY, weeks=9, delay=0, scale=1):
    """Poisson counts of the model's cases, each reported ``delay`` days late."""
    totals = simulate(inputs, (7 * np.arange(weeks + 1) - delay).clip(0))["cases"]
    cases = np.random.default_rng(1).poisson(scale * np.diff(totals))
    return align(numbered(np.arange(1, weeks + 1), cases, 7))


def test_clean_counts_raise_no_caution():
    found = review(weekly(), CITY)
    assert found.cautions == ()
    assert found.by_delay["allowed"].tolist() == [True, False, False, False]


def test_late_reports_are_named_and_the_advice_gives_back_the_truth():
    readings, beds = weekly(delay=7), burden(CITY)["peak_hospitalised"]
    naive, told = review(readings, CITY), review(readings, CITY, report_delay_days=7)
    assert burden(naive.scenario)["peak_hospitalised"] > 10 * beds
    assert "about 7 days late" in naive.cautions[0]
    assert told.cautions == () and told.by_delay.empty
    assert told.scenario.initial_infected == pytest.approx(10, rel=0.05)
    assert burden(told.scenario)["peak_hospitalised"] == pytest.approx(beds, rel=0.05)
    assert naive.by_delay.loc[7, "cut"] == pytest.approx(told.scenario.transmission_cut, abs=1e-3)


def test_a_wrong_reproduction_number_is_named_and_no_delay_is_blamed():
    cautions = " ".join(review(weekly(replace(CITY, R0=2.0)), CITY).cautions)
    assert "do not support R₀ = 2.5" in cautions and "late" not in cautions


def test_a_second_rise_is_named():
    readings = weekly(weeks=13, scale=[1] * 10 + [1.5, 2.5, 4])
    assert "turn upwards" in review(readings, CITY, report_delay_days=0).cautions[0]


def test_a_weekday_pattern_is_named():
    mean = np.diff(simulate(CITY, range(64))["cases"]) * np.resize([1.3] * 5 + [0.25] * 2, 63)
    readings = align(numbered(np.arange(1, 64), np.random.default_rng(1).poisson(mean)))
    found = review(readings, CITY, free=["initial_infected"], report_delay_days=0)
    assert any("day of the week" in caution for caution in found.cautions)


def test_weekends_with_no_reports_are_named_in_a_short_series():
    mean = np.diff(simulate(CITY, range(20, 39))["cases"]) * np.resize([1] * 5 + [0] * 2, 18)
    readings = align(numbered(np.arange(21, 39), mean.round()))
    assert any("day of the week" in caution for caution in review(readings, CITY).cautions)


def test_a_delay_can_hide_the_cut():
    found = review(weekly(weeks=6, delay=7), CITY, report_delay_days=7)
    assert list(found.fitted.estimates) == ["initial_infected"]
    assert any("cut is not determined" in caution for caution in found.cautions)


def test_inputs_that_miss_the_counts_are_flagged_without_a_fit():
    found = review(weekly(), replace(CITY, initial_infected=1), free=[])
    assert "were reported" in found.cautions[0] and not found.describes_counts


def test_a_peak_beyond_the_last_day_is_flagged():
    assert review(None, Parameters()).cautions == ()
    assert "beyond day 218" in review(None, Parameters(transmission_cut=0, R0=1.5)).cautions[0]


@given(st.floats(0, 30))
def test_backdating_shifts_the_clock_and_drops_what_reaches_before_day_zero(delay):
    readings = align(numbered(np.arange(1, 10), np.ones(9), 7))
    kept = readings.backdated(delay).frame.dropna()
    assert len(kept) == 9 - np.ceil(np.ceil(delay) / 7)
    assert (kept["day"] + delay).to_numpy() == pytest.approx(7 * (kept.index + 1))


@pytest.mark.parametrize("delay", [-1, "a week", 50])
def test_an_impossible_delay_is_named(delay):
    with pytest.raises(InputError, match="report_delay_days"):
        review(weekly(), CITY, report_delay_days=delay)


@pytest.mark.parametrize(("kind", "word"), [("is_prevalence", "number ill"), ("is_rate", "rates")])
def test_counts_that_are_not_new_cases_are_refused(kind, word):
    with pytest.raises(InputError, match=word):
        align(dated([1] * 9, **{kind: True}))


@pytest.mark.xdist_group("hospital")
def test_the_lab_shows_how_much_of_astanas_forecast_is_assumed(solved_page):
    results = solved_page("hospital").results
    assert results["peak_hospitalised"] == pytest.approx(1788, abs=1)
    free = [results[f"cut_with_free_R0{end}"] for end in ("", "_low", "_high")]
    assert free == pytest.approx([0.26, 0, 0.67], abs=0.01)
    assert results["peak_reached"] is False and results["peak_after_last_reading"] is True
    assert results["least_beds_over_delays"] < results["peak_hospitalised"]
    assert results["beds_19_march"] > results["peak_hospitalised"]
    assert all(word in results["cautions"] for word in ("R₀ = 2.5", "beyond day 218", "19 March"))
    assert "every infection to be reported" in results["assumptions"]
    assert results["assumptions"] in solved_page("hospital").text


def test_the_answer_to_counts_that_the_model_misses_leads_with_that(run_page):
    flat = pd.DataFrame({"date": pd.date_range("2021-01-04", periods=12, freq="W"), "cases": 140})
    page = run_page("hospital", {"data": flat, "report_delay_days": 0})
    answer = next(line for line in page.text.splitlines() if "hospital load peaks" in line)
    assert answer.startswith("**The model does not describe these counts")
    assert "interval" not in answer and page.results["describes_counts"] is False


def test_the_lab_runs_with_no_data(run_page):
    results = run_page("hospital", {"data": None}).results
    assert results["peak_hospitalised"] == pytest.approx(74_677.1, abs=0.1)
    assert results["cautions"] == ""
