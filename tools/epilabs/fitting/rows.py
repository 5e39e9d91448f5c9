"""Put a series of counts on a weekly clock: where each row begins and ends, in weeks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from epilib._spelling import spell_times
from epilib.errors import InputError
from epilib.inputs import check_range
from epilib.models.forced_sir import YEAR
from epilib.series import Counts

_MOST_YEARS = 150
_WEEK = np.timedelta64(7, "D")
_CALENDAR_UNITS = {30.4375: "M", 365.25: "Y"}


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows in order, each with its label, its span in weeks and its cases a week (or NaN)."""

    time: np.ndarray
    start: np.ndarray
    end: np.ndarray
    rate: np.ndarray
    origin: Any  # the date or number of week 0
    counted: np.ndarray  # from and to which week each row's rate is a mean: two lines

    @property
    def weeks(self) -> int:
        return int(np.ceil(self.end[-1]))

    @cached_property
    def _shares(self) -> sparse.csr_array | None:
        """The share of each row that falls in each week; None if the rows are the weeks."""
        start, end = self.counted
        if np.array_equal([start, end - 1], [np.arange(self.weeks)] * 2):
            return None
        week = np.floor(start)[:, None] + np.arange(np.ceil(max(end - start)) + 1)
        overlap = np.minimum(week + 1, end[:, None]) - np.maximum(week, start[:, None])
        row, column = np.nonzero(overlap > 0)
        shares = overlap[row, column] / (end - start)[row]
        where = (row, week[row, column].astype(int))
        return sparse.csr_array((shares, where), shape=(len(self.start), self.weeks))

    def average(self, weekly: np.ndarray) -> np.ndarray:
        """Average weekly curves, one to a line, over the time of each row's count."""
        return weekly if self._shares is None else np.ascontiguousarray(weekly @ self._shares.T)

    @property
    def weeks_into_year(self) -> float:
        """How long after 1 January week 0 falls; 0 where there are no dates."""
        if not isinstance(self.origin, np.datetime64):
            return 0.0
        return float((self.origin - self.origin.astype("datetime64[Y]")) / _WEEK)


def to_rows(counts: Counts, origin: Any = None) -> Rows:
    """Rows shorter than a week are gathered into weeks; bare numbers are taken to be weeks.

    Each row of a longer period gets that period's mean rate.
    """
    time, periods = counts.frame["time"].to_numpy(), counts.periods
    if len(time) < 2:
        raise InputError("The series needs more than one row.")
    check_range("cases", periods["cases"].to_numpy(), 0, 1e15)
    start, end, origin = _spans(time, counts.step_days, origin)
    if end[-1] > _MOST_YEARS * YEAR:
        raise InputError(
            f"The rows span {end[-1] / YEAR:,.0f} years, and the limit is {_MOST_YEARS}. Choose a "
            "part with start and end, or name the unit of the time column with --time-unit."
        )
    rate, counted = np.full(len(time), np.nan), np.array([start, end])
    # A running total's first count is the total so far.
    for first, last, cases in periods.iloc[int(counts.was_cumulative) :].itertuples(index=False):
        rate[first : last + 1] = cases / (end[first : last + 1] - start[first : last + 1]).sum()
        counted[:, first : last + 1] = [[start[first]], [end[last]]]
    rows = Rows(time, start, end, rate, origin, counted)
    return _gather_weeks(rows) if end[0] - start[0] < 0.99 else rows


def _spans(time: np.ndarray, step_days: float | None, origin: Any) -> tuple[Any, Any, Any]:
    dated = time.dtype.kind == "M"
    if dated and step_days in _CALENDAR_UNITS:
        unit: Any = _CALENDAR_UNITS[step_days]
        whole = time.astype(f"datetime64[{unit}]")
        first, after = (t.astype(time.dtype) for t in (whole, whole + np.timedelta64(1, unit)))
        origin = first[0] if origin is None else origin
        return (first - origin) / _WEEK, (after - origin) / _WEEK, origin
    origin = time[0] if origin is None else origin
    start = (time - origin) / (_WEEK if dated else 1)
    gaps = np.diff(start)
    step = float(np.median(gaps))
    if step <= 0 or np.mean(np.abs(gaps / step - 1) < 0.2) < 0.75:
        odd = int(np.argmax(np.abs(gaps - step)))
        raise InputError(
            f"The rows are unevenly spaced, as from {' to '.join(spell_times(time[odd : odd + 2]))}"
            ". Give counts by day, week, month or year, and leave the cell empty where a count is "
            "unknown."
        )
    scale = step_days / 7 / step if step_days and not dated else 1.0
    start, end = np.round([start * scale, (start + step) * scale], 9)
    return start, end, origin


def _gather_weeks(days: Rows) -> Rows:
    """A week is known only if all of it is. One inside a longer period keeps that period."""
    known = np.where(np.isnan(days.rate), 0, days.end - days.start)
    frame = pd.DataFrame({"time": days.time, "cases": days.rate * known, "known": known})
    weeks = frame.assign(since=days.counted[0], until=days.counted[1]).groupby(np.floor(days.start))
    sums, opening = weeks[["cases", "known"]].sum(), weeks.first()
    rate = (sums["cases"] / sums["known"]).where(sums["known"] > 0.99).to_numpy()
    first = sums.index.to_numpy()
    is_inside = opening["until"] > first + 0.99
    counted = np.where(is_inside, opening[["since", "until"]].T, [first, first + 1])
    return Rows(opening["time"].to_numpy(), first, first + 1, rate, days.origin, counted)
