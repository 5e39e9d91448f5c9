"""Putting reported counts on the clock of the clinical model."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epilabs.hospital.clinical import LAST_DAY
from epilib.errors import InputError
from epilib.inputs import check_range
from epilib.series import Counts

_When = float | str | datetime.date

_LEAST_READINGS = 4  # two parameters, a dispersion, and one to spare
_ONE_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Readings:
    """Counts of new cases on the model's clock; made by :func:`align`.

    Attributes
    ----------
    frame : pandas.DataFrame
        ``cases`` are those after day ``since``, up to and including ``day``. A running total so
        far, which includes the cases of day 0, has ``since`` NaN.
    day_zero : pandas.Timestamp or float
        The date, or the file's own number, of the model's day 0.
    notes : tuple of str
        What was assumed or left out, in plain text.
    """

    frame: pd.DataFrame
    day_zero: pd.Timestamp | float
    notes: tuple[str, ...]

    def day_of(self, when: _When, *, name: str = "when") -> float:
        """Turn a date into a day of the model; leave a number as it is. Errors say ``name``."""
        if isinstance(when, str | datetime.date) and isinstance(self.day_zero, pd.Timestamp):
            return (_date(name, when) - self.day_zero) / _ONE_DAY
        check_range(name, when)
        return float(np.asarray(when).item())

    def backdated(self, report_delay_days: float) -> "Readings":
        """Move each reading back to the days on which its cases became infectious.

        A count that then reaches back before day 0 keeps its row, but becomes unknown.
        """
        check_range("report_delay_days", report_delay_days, 0)
        times = self.frame[["since", "day"]] - report_delay_days
        cases = self.frame["cases"].mask((times["since"] < 0) | (times["day"] <= 0))
        if cases.count() < _LEAST_READINGS:
            raise InputError(
                f"With report_delay_days {report_delay_days:g}, only {cases.count()} counts are of "
                f"cases after day 0, and the fit needs {_LEAST_READINGS}. Set an earlier day_zero."
            )
        return replace(self, frame=times.clip(lower=0).assign(cases=cases))


def align(counts: Counts, *, day_zero: _When | None = None, whole: bool = False) -> Readings:
    """Put a series on the model's clock, and keep the readings after day 0 and up to day 218.

    Parameters
    ----------
    counts
        Each count is taken to cover the time from the row before up to its own, or all
        the rows of its longer period.
    day_zero
        When the first cases were infectious: a date such as ``"2020-03-13"``, or a number if the
        rows are numbered. By default the first row; but the file's own 0 if its numbers start
        within 100 days of that.
    whole
        Keep the rows outside those days too.

    Examples
    --------
    >>> from epilabs.datasets import load_counts
    >>> align(load_counts("astana-covid"), day_zero="2020-03-13").frame.head(2)
       since   day  cases
    0    NaN  15.0  135.0
    1   15.0  17.0   33.0
    """
    if counts.is_prevalence:
        raise InputError(
            "The hospital model is fitted to new cases, but these counts are the number ill at "
            "a time. Give it new cases or their running total, or use the outbreak lab."
        )
    if counts.is_rate:
        raise InputError(
            "Beds need numbers of people, but this series holds rates. Give the column of cases, "
            "or multiply the rates by the population."
        )
    origin, days, notes = clock(counts, day_zero)
    cases = counts.frame["cases"].to_numpy(dtype=float, copy=True)
    if days.size < _LEAST_READINGS:
        raise InputError(f"The fit needs at least {_LEAST_READINGS} readings; got {days.size}.")
    since = np.append(2 * days[0] - days[1], days[:-1])
    if counts.was_cumulative:
        since[counts.periods["first"].head(1)] = np.nan
    elif counts.step_days:  # a row that follows absent ones still covers one step
        since = np.where(days - since > 1.5 * counts.step_days, days - counts.step_days, since)
    inner = np.zeros(days.size, bool)
    for first, last, total in counts.periods.query("first < last").itertuples(index=False):
        since[last], cases[last], inner[first:last] = since[first], total, True
    since, days, cases = since[~inner], days[~inner], cases[~inner]

    frame = pd.DataFrame({"since": since, "day": days, "cases": cases})
    if not whole:
        frame = frame[(days > 0) & (days <= LAST_DAY)].clip(lower=0).reset_index(drop=True)
    if outside := days.size - len(frame):
        notes.append(f"The fit skips rows outside days 1 to {LAST_DAY}: {outside} of {days.size}.")
    if (known := frame["cases"].count()) < _LEAST_READINGS:
        raise InputError(
            f"The fit needs at least {_LEAST_READINGS} known counts between day 0 and day "
            f"{LAST_DAY}; there are {known}. {notes[0]} Set day_zero, start or end to move them."
        )
    return Readings(frame, origin, tuple(notes))


def clock(
    counts: Counts, day_zero: _When | None
) -> tuple[pd.Timestamp | float, np.ndarray, list[str]]:
    """Day 0, each row's day, and notes of which the first says when day 0 is."""
    time = counts.frame["time"]
    if time.dtype.kind == "M":
        date = time.iloc[0] if day_zero is None else _date("day_zero", day_zero)
        why = ", the date of the first row; set day_zero to move it" if day_zero is None else ""
        return date, ((time - date) / _ONE_DAY).to_numpy(), [f"Day 0 is {date:%Y-%m-%d}{why}."]
    numbers = time.to_numpy(dtype=float)
    unit = counts.days[-1] / np.ptp(numbers) if numbers.size > 1 else 1.0
    if day_zero is None:
        origin = 0.0 if abs(numbers[0] * unit) <= 100 else float(numbers[0])
    elif isinstance(day_zero, str | datetime.date):
        raise InputError(f"The rows are numbered, so day_zero must be a number; got {day_zero!r}.")
    else:
        check_range("day_zero", day_zero)
        origin = day_zero
    why = "; set day_zero to move it" if day_zero is None else ""
    notes = [f"Day 0 is at {origin:.10g} in the file's own numbering{why}."]
    if counts.step_days is None:
        notes.append("The file's numbers are taken to be days.")
    return origin, (numbers - origin) * unit, notes


def _date(name: str, when: object) -> pd.Timestamp:
    text = re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})$", r"\3-\2-\1", str(when).strip())
    try:
        return pd.Timestamp(datetime.date.fromisoformat(text.split(" ")[0]))
    except ValueError:
        raise InputError(f"{name} must be a date such as 2020-03-13; got {when!r}.") from None
