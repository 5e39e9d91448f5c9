"""Beds from the reported cases themselves: up to the last row, and two weeks on."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from epilabs.hospital._clock import Readings, clock
from epilabs.hospital.clinical import Parameters, simulate
from epilib.errors import InputError
from epilib.inputs import check_range
from epilib.series import Counts

_AHEAD = 14  # days
_STAYS, _USUAL_STAY = (1, 60), 10  # days
_FEW = 30  # cases or beds; a count of 30 is known to about a fifth
# The 95% allowances for what counting does not explain; docs/labs/hospital.md gives their record.
_GROWTH_DRIFT, _BEDS_DRIFT = 0.06, 0.25


@dataclass(frozen=True, eq=False)
class Outlook:
    """Hospital load by day; made by :func:`forecast_beds`.

    Attributes
    ----------
    frame : pandas.DataFrame
        By day, to 14 days after the last count: ``cases`` a day, which then follow their trend,
        and the ``observed`` and modelled ``beds``. The forecast has a ``low`` and a ``high`` edge.
    results : dict
        The lab's results under their keys. ``no_peak_because`` is empty if there is a peak.
    caution : str
        A reason to distrust the beds in 14 days while there is no peak, or empty.
    """

    frame: pd.DataFrame
    results: dict[str, float | str | None]
    caution: str


def forecast_beds(
    readings: Readings,
    severity: Parameters | Counts,
    *,
    stay_days: float | None = None,
    report_delay_days: float | None = None,
) -> Outlook:
    """Carry the cases on by their recent trend, and turn them into beds.

    ``severity`` is a series of observed beds, to which a share and (unless ``stay_days`` is given)
    a mean stay are fitted. Or it is the clinical model's inputs, whose severity is then assumed,
    for cases that are counted ``report_delay_days`` after they become infectious.
    """
    rows = readings.frame.dropna().assign(width=lambda row: row["day"] - row["since"])
    daily = _by_day(rows)
    check_range("report_delay_days", report_delay_days or 0, 0, 365)
    last, delay = daily.index[-1], round(report_delay_days or 0)
    growth, futures = _trend(rows, np.arange(1, _AHEAD + delay + 1))
    cases = [np.append(daily, future) for future in futures]
    frame = pd.DataFrame({"cases": cases[0]}, daily.index[0] + np.arange(cases[0].size))
    frame = frame.loc[: last + _AHEAD].assign(observed=np.nan)
    fitted: dict[str, float] = {}
    if isinstance(severity, Parameters):
        one_case = replace(severity, R0=0, initial_infected=1)
        in_bed = simulate(one_case, np.arange(cases[0].size) + 0.5)["hospitalised"]
        paths = [np.convolve(each, in_bed)[delay : each.size] for each in cases]
    else:
        ward = pd.Series(severity.frame["cases"].to_numpy(), clock(severity, readings.day_zero)[1])
        frame["observed"] = ward.reindex(frame.index, method="nearest", tolerance=0.5).loc[:last]
        new = [each[: len(frame)] for each in cases]
        paths, fitted = _through_observed(new, frame["observed"].to_numpy(), stay_days)
    beds, low, high = paths
    margin = np.sqrt(4 * beds + (_BEDS_DRIFT * beds) ** 2)
    frame["beds"] = beds
    frame["low"] = (beds - np.hypot(beds - low, margin)).clip(0)
    frame["high"] = beds + np.hypot(high - beds, margin + 1)
    why = _why_no_peak(frame, daily, growth)
    results = {"last_day": last, "weekly_growth": math.exp(7 * growth), "no_peak_because": why}
    for column, end in [("beds", ""), ("low", "_low"), ("high", "_high")]:
        results[f"beds_in_14_days{end}"] = frame[column].iloc[-1]
        results[f"peak_hospitalised{end}"] = None if why else frame[column][frame["beds"].idxmax()]
    results["peak_day"] = None if why else frame["beds"].idxmax()
    frame.loc[:last, ["low", "high"]] = np.nan
    return Outlook(frame.rename_axis("day"), results | fitted, why and _caution(frame, daily))


def _by_day(rows: pd.DataFrame) -> pd.Series:
    """Spread each count evenly over its period; an unknown period takes its neighbours' rate."""
    edges = np.union1d(rows["since"], rows["day"])
    middle, rate = rows["day"] - rows["width"] / 2, rows["cases"] / rows["width"]
    cases = np.interp((edges[1:] + edges[:-1]) / 2, middle, rate) * np.diff(edges)
    days = edges[-1] - np.arange(math.ceil(np.ptp(edges)), -1, -1)
    return pd.Series(np.diff(np.interp(days, edges, np.append(0, cases.cumsum()))), days[1:])


def _trend(rows: pd.DataFrame, ahead: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """The growth rate a day, and the coming cases at that rate, at a lower and at a higher one."""
    back = rows[::-1].assign(age=rows["day"].max() - rows["day"] + rows["width"] / 2)

    def latest(part: pd.DataFrame, days: int) -> pd.DataFrame:
        return part[part["width"].cumsum() - part["width"] < days]

    for days in (7, 14, 21):  # whole weeks cancel the weekdays; few cases need more of them
        new = latest(back, days).iloc[: len(back) // 2]
        old = latest(back.iloc[len(new) :], days)
        if new["cases"].sum() + old["cases"].sum() >= 2 * _FEW:
            break
    count, earlier = (part["cases"].sum() + 0.5 for part in (new, old))
    age, old_age = (np.average(part["age"], weights=part["width"]) for part in (new, old))
    level, gap = count / new["width"].sum(), old_age - age
    growth = math.log(level * old["width"].sum() / earlier) / gap
    counting = 2 * math.sqrt(1 / count + 1 / earlier) / gap
    doubt = math.hypot(counting, _GROWTH_DRIFT, growth)
    expected = growth
    if len(oldest := latest(back.iloc[len(new) + len(old) :], days)):
        # A rise that has slowed goes on slowing; without this, the top of a wave is overshot.
        rate = (oldest["cases"].sum() + 0.5) / oldest["width"].sum()
        before = math.log(earlier / old["width"].sum() / rate) / gap
        expected -= np.clip((before - max(growth, 0)) / 2, 0, _GROWTH_DRIFT)

    def carried(rate: float, power: float) -> np.ndarray:
        """Go on as a power of time, so that the faster a change is, the sooner it slows."""
        steps = 1 + abs(rate) / power * (gap / 2 + np.append(0, age + ahead - 0.5))
        return level * (steps[1:] / steps[0]) ** math.copysign(power, rate)

    likely = carried(expected, 1 if expected > 0 else 3)  # people react to a rise, so it slows
    return growth, [likely, carried(expected - doubt, 3), carried(growth + doubt, 3)]


def _through_observed(
    cases: list[np.ndarray], observed: np.ndarray, stay: float | None
) -> tuple[list[np.ndarray], dict[str, float]]:
    """Fit a share and a stay by least squares, and go on from the last observed beds."""
    seen, day = np.flatnonzero(~np.isnan(observed)), np.arange(observed.size)
    if seen.size < 4 or not observed[seen].any() or not cases[0][seen[0] + 1 : seen[-1] + 1].any():
        raise InputError(
            "beds_column needs at least 4 known rows, with patients and cases in them."
        )

    def load(start: int, stay: float, new: np.ndarray = cases[0]) -> tuple[np.ndarray, np.ndarray]:
        """Those left of the patients of day ``start``, and the beds if all later cases had one."""
        left = observed[start] * np.exp(-(day - start).clip(0) / stay)
        return left, np.convolve(new * (day > start), np.exp(-day / stay))[: day.size]

    def best(stay: float) -> tuple[float, float]:
        left, full = (part[seen] for part in load(seen[0], stay))
        share = max(full @ (observed[seen] - left) / (full @ full), 0)
        misfit = np.square(left + share * full - observed[seen]).sum() + 1e-9
        # A rise alone cannot tell a long stay from a large share, so lean to the usual stay.
        weeks = min(np.ptp(seen) / 7, seen.size)
        return weeks * math.log(misfit) + (2 * math.log(stay / _USUAL_STAY)) ** 2, share

    stay = stay or float(minimize_scalar(lambda days: best(days)[0], bounds=_STAYS).x)
    share, (left, full) = best(stay)[1], load(seen[0], stay)
    past = np.where(day < seen[0], np.nan, left + share * full)
    # Testing and admission change during a wave, so the forecast takes the last two weeks' share.
    now = seen[-1]
    left, full = (part[now] for part in load(seen[seen <= max(now - 14, seen[0])][-1], stay))
    lately = share * (max(observed[now] - left, 0) + _FEW) / (share * full + _FEW)
    futures = (load(now, stay, each) for each in cases)
    paths = [np.where(day > now, left + lately * full, past) for left, full in futures]
    fitted = {"bed_share": share, "recent_bed_share": lately, "bed_stay_days": stay}
    return paths, fitted | {"observed_peak_beds": observed[seen].max()}


def _why_no_peak(frame: pd.DataFrame, daily: pd.Series, growth: float) -> str:
    weekly = daily.rolling(7).sum().dropna().to_numpy()
    top, seen = weekly.max(initial=0), frame["observed"].dropna()
    # More testing can hold the cases up while the observed beds empty.
    if not (len(seen) and frame["beds"].iloc[-1] <= seen.iloc[-1] < seen.max() / 2):
        if weekly[-8:].max(initial=0) >= min(0.8 * top, top - 3 * math.sqrt(top)):
            return "the cases have not been clearly below their highest week for two weeks"
        if weekly[-1] * math.exp(_AHEAD * growth) > 0.8 * top:
            return "the cases are rising again"
    if frame["beds"].idxmax() == frame.index[-1]:
        return "the load is still rising after 14 days"
    if (seen.to_numpy() if len(seen) else weekly).argmax() == 0:
        return "the counts begin after the top of the wave"
    if abs(frame["beds"].max() - seen.max()) > max(seen.max() / 4, 2 * seen.max() ** 0.5):
        return "one share and one stay do not describe the observed beds"
    return ""


def _caution(frame: pd.DataFrame, daily: pd.Series) -> str:
    now, then = daily.iloc[-3:].sum(), daily.iloc[-10:-7].sum()
    expected = then * daily.iloc[-10:-3].sum() / max(daily.iloc[-17:-10].sum(), 1)
    if daily.size >= 17 and expected > _FEW and now < min(expected / 2, then):
        return (
            "The cases fall suddenly in the last days. If those days are not yet fully reported, "
            "the forecast is too low: leave them out with end."
        )
    beds, high = frame[["beds", "high"]].iloc[-1]
    if high > 2 * beds or daily.size < 14:
        return (
            "The cases so far do not fix the beds in 14 days within a factor of two. "
            "Plan for the whole interval, and run the lab again in a few days."
        )
    return ""
