"""What may be wrong with an alarm: in the counts, the band, the fits or the forecast."""

from collections.abc import Iterator, Sequence

import pandas as pd

from epilabs.alarm._seasonal import seasonal_peak
from epilabs.fitting import Fit
from epilib._markdown import format_value

_FAR_BEYOND = 5  # times the largest count so far


def name_week(weeks: pd.DataFrame, week: int) -> str:
    time = weeks["time"][week]
    if pd.isna(time) or time == week:
        return f"week {week}"
    label = f"{time:%Y-%m-%d}" if isinstance(time, pd.Timestamp) else f"the row for {time:.10g}"
    return f"week {week} ({label})"


def about_counts(weeks: pd.DataFrame, seasonal: pd.DataFrame) -> Iterator[str]:
    cases = weeks["cases"]
    if gaps := _zero_runs(cases):
        first, last = (name_week(weeks, week) for week in max(gaps, key=lambda g: g[1] - g[0]))
        what = f"a zero in {first}" if first == last else f"a run of zeros from {first} to {last}"
        others = f" It is the longest of {len(gaps)} such gaps." if len(gaps) > 1 else ""
        yield (
            f"There is {what}, beside much larger counts.{others} If nobody reported then, leave "
            "those cells empty: false zeros distort the band, λ and A."
        )
    if peak := seasonal_peak(cases):
        time = weeks["time"][peak]
        when = time.month_name() if isinstance(time, pd.Timestamp) else f"week {peak} of each year"
        advice = (
            "Go by the seasonal baseline."
            if seasonal["limit"].notna().any()
            else "With three years of counts, this lab adds a seasonal baseline."
        )
        yield (
            f"The counts have a season, which peaks around {when}. A flat band can ring at every "
            f"peak and miss an outbreak in the low season, and A includes the season. {advice}"
        )
    if seasonal["alarm"].sum() > 0.1 * seasonal["limit"].count():
        yield (
            f"The seasonal baseline rings in {seasonal['alarm'].sum()} of the "
            f"{seasonal['limit'].count()} weeks that it judges. Earlier years are a poor guide to "
            "these counts: look for a long epidemic, or for a change in reporting."
        )
    if unknown := cases.isna().sum():
        yield (
            f"The count is unknown in {unknown} of the {len(cases)} weeks. Such a week raises no "
            "alarm and is not fitted; the last known count carries the number ill across it."
        )


def about_band(
    weeks: pd.DataFrame,
    length: int,
    band: tuple[float, float],
    first: int | None,
    seasonal: pd.DataFrame,
) -> Iterator[str]:
    cases, high = weeks["cases"], band[1] * (1 + 1e-9)
    quiet, later, mean = cases.loc[:length], cases.loc[length + 1 :], sum(band) / 2
    choose = "Choose other quiet weeks with start and baseline_weeks."
    if not later.count():
        yield "No count follows the quiet interval, so no week was judged by the flat band."
    if band[0] == band[1]:
        yield "All quiet weeks have the same count, so the band has no width, and any rise rings."
    elif quiet.median() == 0:
        yield (
            "Most quiet weeks have no case. The three-sigma rule does not hold for so rare a "
            "disease, and a case or two can cross the band by chance."
        )
    elif quiet[quiet <= high].std() < 0.9 * quiet.std():  # chance puts a few just above a band
        yield (
            f"The quiet interval is not quiet: it rises above its own band in "
            f"{(quiet > high).sum()} of its {length} weeks. Such weeks widen the band and delay "
            f"the alarm. {choose}"
        )
    elif quiet.median() >= 20 and high > 2 * quiet.median():
        yield (
            "The quiet weeks vary so much that the band reaches "
            f"{high / quiet.median():.1f} times their median. They may hold a wave of their own, "
            f"and a smaller outbreak raises no alarm. {choose}"
        )
    if first is None:
        return
    rang = seasonal.index[seasonal["alarm"]]
    if len(earlier := rang[(rang > max(length, first - 26)) & (rang < first)]):
        yield (
            f"The band rings late. The seasonal baseline rang in {name_week(weeks, earlier[0])}, "
            f"and the band only in {name_week(weeks, first)}."
        )
    elif cases.loc[first - 4 : first - 1].mean() > (mean + cases[first]) / 2:
        yield (
            "The counts were already high in the four weeks before the alarm. A trend, a season "
            "or a slowly growing outbreak explains that better than a source that opened at once."
        )
    elif not cases.get(first + 1, 0) > high:
        yield (
            "The first alarm rests on one week only. Chance, or late reports that arrived "
            "together, can cause such a week. A and the forecast refer to that week alone."
        )


def about_fits(
    quiet: Fit, running: Sequence[Fit], faults: Sequence[str], is_rate: bool
) -> Iterator[str]:
    if faults:
        yield (
            f"The recurrence fits the quiet weeks badly. {' '.join(faults)} Do not rely on λ, A "
            "or the forecast. The alarms do not use the recurrence."
        )
    if not quiet.determined("lam"):
        yield "The quiet weeks do not determine λ."
    if running and not running[-1].determined("A"):
        yield "The weeks above the band do not determine A."
    elif running and running[-1].interval("A")[0] == 0:
        yield (
            "The interval of A reaches 0. Chance and spread between people can explain the rise, "
            "so the counts neither show an outside source nor rule one out."
        )
    if is_rate and quiet.likelihood != "least-squares":
        yield (
            "These are rates, but the likelihood takes them for counts, so the intervals depend "
            "on their unit. Set likelihood to least-squares, or give counts."
        )


def about_forecast(weeks: pd.DataFrame, length: int, forecast: pd.DataFrame) -> Iterator[str]:
    kept, why_cut = credible(weeks, length, forecast)
    if why_cut:
        yield why_cut
    seen = kept.assign(seen=weeks["cases"]).dropna()
    missed = (~seen["seen"].between(seen["low"], seen["high"])).sum()
    if missed and missed >= len(seen) / 2:
        yield (
            f"The forecast's 95% band missed the count in {missed} of {len(seen)} later weeks. "
            "The forecast assumes that λ and the source stay as they were."
        )
    elif len(seen) and seen["cases"].sum() > 2 * seen["seen"].sum() + 10:
        yield (
            "The forecast is more than twice what followed. It assumes that λ and the source "
            "stay as they were."
        )


def credible(weeks: pd.DataFrame, length: int, forecast: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The weeks of a forecast that may be shown, and why the others may not."""
    now = forecast.index[0] - 1
    past, gaps = weeks["cases"].loc[:now], _zero_runs(weeks["cases"])
    if any(first <= length or last > now - 4 for first, last in gaps if first <= now):
        return forecast.iloc[:0], "The forecast is withheld, because it would rest on those zeros."
    wild = (forecast["cases"] > _FAR_BEYOND * past.max()).cummax()
    if not wild.any():
        return forecast, ""
    return forecast[~wild], (
        f"The forecast is withheld from week {wild.idxmax()} on. It passes {_FAR_BEYOND} times "
        f"the largest count before it, {format_value(past.max())}, and nothing counted supports "
        "such growth."
    )


def _zero_runs(cases: pd.Series) -> list[tuple[int, int]]:
    """The first and last week of each run of zeros that the counts beside it make unlikely."""
    known, runs = cases.dropna(), []
    for _, run in known[known == 0].groupby(known.ne(0).cumsum()):
        first, last = run.index[0], run.index[-1]
        beside = pd.Series([known.loc[: first - 1][-3:].mean(), known.loc[last + 1 :][:3].mean()])
        if beside.min() >= 3 and beside.min() * len(run) >= 20:
            runs.append((first, last))
    return runs
