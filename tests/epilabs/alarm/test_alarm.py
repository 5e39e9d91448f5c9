import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from benchmarks import misfit_alarm
from epilabs.alarm import _seasonal as seasonal
from epilabs.alarm import fit_alarm
from epilabs.alarm.recurrence import Parameters, simulate
from epilabs.datasets import load_counts
from epilib import InputError
from epilib.series import Counts

STEADY = Parameters(lam=2 / 3 / (1 - 216 / 10_000), mu=2 / 3, gamma=1 / 4, N=10_000)
QUIET = [52, 57, 49, 54, 60, 55, 47, 53, 58, 51, 56, 62, 48, 54]


def weekly(cases, step_days=7):
    frame = pd.DataFrame({"time": np.arange(len(cases)), "cases": np.array(cases, dtype=float)})
    return Counts(frame, step_days)


def cautions(counts, **options):
    alarm = fit_alarm(counts, **options)
    return " ".join(alarm.cautions(alarm.forecast(replicates=5)))


def seasonal_counts(weeks, seed=0):
    return misfit_alarm.scatter(np.random.default_rng(seed), misfit_alarm.season(weeks))


@pytest.mark.parametrize("likelihood", ["negative-binomial", "poisson", "least-squares"])
def test_the_alarm_recovers_a_known_source_and_its_future(likelihood):
    cases = simulate(STEADY, (81, 216), [0] * 14 + [44] * 9)["cases"]
    alarm = fit_alarm(weekly(cases), baseline_weeks=14, population=10_000, likelihood=likelihood)
    assert alarm.first_alarm == 15
    assert alarm.quiet.estimates["lam"] == pytest.approx(STEADY.lam, 1e-5)
    assert [one.estimates["A"] for one in alarm.running] == pytest.approx([44] * 4, 1e-3)
    forecast = alarm.forecast(3)
    assert forecast["cases"].to_dict() == pytest.approx(cases.loc[19:21].to_dict(), 1e-3)
    stopped = simulate(STEADY, (81, 216), [0] * 14 + [44] * 4 + [0])["cases"][19]
    assert alarm.forecast(1, source=False)["cases"].item() == pytest.approx(stopped, 1e-3)


def test_the_band_is_three_sample_deviations_and_a_fall_is_no_alarm():
    alarm = fit_alarm(weekly([*QUIET, 5, 60]), baseline_weeks=14)
    assert alarm.band == pytest.approx(np.mean(QUIET) + np.std(QUIET, ddof=1) * np.array([-3, 3]))
    assert (alarm.first_alarm, alarm.running) == (None, ())
    assert alarm.forecast(2).index.tolist() == [17, 18]


def test_an_unknown_week_keeps_its_number_and_ends_the_episode():
    cases = [*QUIET, math.nan, 100, 120, math.nan, 150]
    alarm = fit_alarm(weekly(cases), baseline_weeks=14)
    assert (alarm.first_alarm, len(alarm.running)) == (16, 2)


def test_daily_counts_are_summed_by_week():
    daily = weekly(np.repeat([*QUIET, 100], 7) / 7, step_days=1)
    assert fit_alarm(daily, baseline_weeks=14).first_alarm == 15


def test_a_baseline_of_zeros_leaves_lambda_undetermined():
    alarm = fit_alarm(weekly([0] * 8 + [6]), baseline_weeks=8)
    assert not alarm.quiet.determined("lam")
    assert alarm.running[0].estimates["A"] == pytest.approx(6, 1e-3)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (weekly(QUIET), {"baseline_weeks": 15}, r"baseline_weeks must be a number in \[4, 14\]"),
        (weekly(QUIET), {"population": 100}, "population must be above"),
        (weekly(QUIET, 30.4375), {}, "by week or by day"),
        (weekly(QUIET[:3]), {}, "at least 4 weeks"),
    ],
)
def test_an_unfit_series_is_refused(counts, options, message):
    with pytest.raises(InputError, match=message):
        fit_alarm(counts, **options)


def test_two_rows_in_one_week_are_named_and_the_advice_works(tmp_path):
    days = pd.Timestamp("2020-03-01") + pd.to_timedelta([0, 7, 14, 21, 28, 35, 37, 49, 56, 63], "D")
    path = tmp_path / "weekly.csv"
    pd.DataFrame({"date": days, "cases": QUIET[:10]}).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"2020-04-05 and 2020-04-07 .* set end to 2020-04-05"):
        fit_alarm(load_counts(path))
    assert len(fit_alarm(load_counts(path, end="2020-04-05")).weeks) == 6


def test_the_number_ill_is_refused():
    with pytest.raises(InputError, match="new cases of each week"):
        fit_alarm(Counts(weekly(QUIET).frame, 7, is_prevalence=True))


@pytest.mark.xdist_group("alarm")
def test_hadar_rings_when_the_surveillance_package_does(solved_page):
    # farringtonFlexible of surveillance 1.20.3; docs/fitting.md has its settings.
    peer = {"2005-05-09", "2005-09-05", "2006-08-21"}
    peer |= set(pd.date_range("2006-05-15", "2006-08-07", freq="7D").astype(str))
    run = solved_page("alarm")
    weeks = [int(week) for week in run.results["seasonal_alarms"].split(",")]
    dates = run.names["alarm"].weeks["time"][weeks].dt.strftime("%Y-%m-%d").tolist()
    assert dates[:2] == ["2005-05-09", "2006-05-15"]
    assert len(set(dates) ^ peer) <= 2
    assert run.results["first_alarm"] == 292
    assert "The band rings late" in run.results["cautions"]


def test_the_seasonal_baseline_finds_outbreaks_in_every_season_and_seldom_rings_falsely():
    found, false_share = misfit_alarm.detection(20, strength=0.6, seed=0)
    assert found >= 76 and false_share <= 0.01


def test_two_high_weeks_ring_where_one_does_not_unless_weeks_usually_go_together():
    def rings(counts, correlation):  # a mean of 50, with a standard deviation of 10
        predicted = np.tile([[50.0], [2], [correlation]], len(counts))
        return seasonal.judge_weeks(pd.Series(counts), predicted)["alarm"].tolist()

    assert rings([50, 78, 50, 78, 78], 0) == [False, False, False, False, True]
    assert not any(rings([50, 78, 78], 0.8))
    assert rings([50, 500, 55], 0) == [False, True, False]


def test_the_regression_finds_the_maximum_of_the_poisson_likelihood():
    y = seasonal_counts(104)
    design = np.column_stack([np.ones(104), np.cos(np.arange(104) * 2 * np.pi / 52)])
    best = optimize.minimize(lambda b: np.mean(np.exp(design @ b) - y * (design @ b)), [4, 0]).x
    found = seasonal._regress(y, design, np.ones(104), y + 1)
    assert found.fitted == pytest.approx(np.exp(design @ best), 1e-4)


def test_a_limit_needs_three_years_and_uses_no_later_count():
    cases = pd.Series(seasonal_counts(200))
    assert seasonal.seasonal_limits(cases[:155])["limit"].isna().all()
    early = seasonal.seasonal_limits(cases[:156])
    assert early["limit"].count() == 52
    pd.testing.assert_frame_equal(early, seasonal.seasonal_limits(cases)[:156])


def test_the_seasonal_limit_of_rates_does_not_depend_on_their_unit():
    cases = pd.Series(seasonal_counts(160))
    one, other = (seasonal.seasonal_limits(cases * k, is_rate=True)["limit"] for k in (1, 0.001))
    assert one.dropna().tolist() == pytest.approx((1000 * other).dropna().tolist())


@given(
    st.dictionaries(st.integers(0, 159), st.floats(0, 1e9).map(round) | st.just(math.nan)),
    st.sampled_from([0, 1, 1000]),
)
def test_a_seasonal_limit_is_finite_for_any_spikes_and_gaps(odd_weeks, usual):
    cases = pd.Series([odd_weeks.get(week, usual) for week in range(160)], dtype=float)
    found = seasonal.seasonal_limits(cases).dropna(subset="expected")
    assert np.isfinite(found["limit"]).all() and (found["limit"] >= 0).all()
    assert (found["expected"] <= cases.max() + 1e-6).all()


def test_a_season_is_named_with_its_peak_and_a_trend_is_none():
    assert "season, which peaks around week 30" in cautions(weekly(misfit_alarm.season(110)))
    rising = misfit_alarm.scatter(np.random.default_rng(0), np.linspace(50, 150, 160))
    assert seasonal.seasonal_peak(pd.Series(rising, range(1, 161))) is None


def test_a_run_of_zeros_is_named_and_the_forecast_withheld(run_page, tmp_path):
    cases = [900, 1100, 950, *[0] * 7, 1000, 1050, 980, 5000, 7000]
    path = tmp_path / "weekly.csv"
    pd.DataFrame({"week": range(1, 16), "cases": cases}).to_csv(path, index=False)
    results = run_page("alarm", {"data": str(path), "baseline_weeks": 13}).results
    assert "run of zeros from week 4 to week 10" in results["cautions"]
    assert results["first_alarm"] == 14
    assert results["next_cases"] is results["seasonal_alarms"] is None


def test_the_zeros_of_a_rare_disease_are_no_gap():
    assert "zero" not in cautions(weekly([1, 0, 0, 0, 2, 0, 1, 0, 0, 0, 0, 0, 1, 3, 0, 1]))


def test_a_forecast_stops_where_it_leaves_the_counts_far_behind():
    alarm = fit_alarm(weekly([*QUIET, 110, 220, 440]), baseline_weeks=14)
    forecast = alarm.forecast(52, replicates=5)
    last = alarm.credible(forecast).index[-1]
    assert forecast["cases"][last] <= 5 * 440 < forecast["cases"][last + 1]
    assert f"withheld from week {last + 1} on" in " ".join(alarm.cautions(forecast))


@pytest.mark.parametrize(
    ("cases", "said"),
    [
        ([*QUIET, 90, 55, 52], "one week only"),
        ([*QUIET, 300], "one week only"),
        ([*QUIET, 64, 65, 66, 67, 75], "already high"),
        ([*[0] * 12, 1, 0, 1], "so rare a disease"),
        ([*QUIET[:10], 90, 140, 120, 80, 55], "wave of their own"),
        ([0] * 14 + [1], "no width"),
        (QUIET, "no week was judged"),
    ],
)
def test_a_caution_names_its_cause(cases, said):
    assert said in cautions(weekly(cases), baseline_weeks=14)


def test_a_caution_needs_more_than_chance():
    assert "already high" not in cautions(weekly([*QUIET, 64, 65, 66, 67, 300]), baseline_weeks=14)
    assert "not quiet" not in cautions(weekly([*QUIET * 10, 70, 54]), baseline_weeks=141)
    assert "not quiet" in cautions(weekly([*QUIET * 10, 120, 54]), baseline_weeks=141)
    assert not fit_alarm(weekly(QUIET), baseline_weeks=14).faults
    assert "constant mean" in fit_alarm(weekly(QUIET * 6), baseline_weeks=84).faults[-1]


@pytest.mark.parametrize(("last", "verdict"), [(150, "is"), (55, "is not")])
def test_a_pandas_table_gets_a_report_on_its_latest_known_week(run_page, last, verdict):
    dates = pd.date_range("2020-01-06", periods=17, freq="7D")
    frame = pd.DataFrame({"date": dates, "cases": [*QUIET, 110, last, math.nan]})
    run = run_page("alarm", {"data": frame, "baseline_weeks": 14})
    assert run.results["first_alarm"] == 15
    assert "week 16 (2020-04-20)" in run.text and f"week {verdict} unusually high" in run.text
    assert "of the 2 known weeks" in run.text and "1 of the four weeks before" in run.text


def test_the_models_own_counts_raise_no_caution():
    noise = np.random.default_rng(0)
    assert misfit_alarm.judge(misfit_alarm.own_model(noise)) == (False, False)
