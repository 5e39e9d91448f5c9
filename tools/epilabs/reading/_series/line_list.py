"""Tables with a row for each case: recognise them, and count their rows."""

import contextlib
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from epilabs.reading._series import mixture, spacing
from epilabs.reading._series.times import read_times
from epilabs.reading._table.columns import Column, Table
from epilabs.reading._wording import Question, listing, quote
from epilib._spelling import spell_times
from epilib.errors import InputError

_WRONG_YEAR = 300  # Days. A mistyped year puts a case about this far from a short outbreak.
_MOST_LEFT_OUT = 10


def holds_people(table: Table, keys: list[Column], counts: list[Column]) -> bool:
    """Whether the rows look like people: they have names or ages, or many share a time."""
    when, ids = mixture.number_times(table, keys), table.identifiers
    shares = np.bincount(when)
    has_ages = any(c.is_numeric and c.heading.isalpha() for c in table.meaning("age"))
    if any(column.means("person") and column not in counts for column in ids):
        return True
    if ids and keys[0].means("onset"):  # A series skips and repeats no time.
        time = np.unique(read_times(replace(table, notes=[]), keys).values)
        return has_ages or len(time) < len(when) or not spacing.is_complete(time)
    if shares.max() == 1:
        return has_ages or any(c.distinct[1:] and not c.is_numeric for c in table.meaning("sex"))
    if table.options.duplicates or shares.min() == shares.max():
        return bool(ids) and has_ages
    if has_ages or ids or (keys[0].means("onset") and not counts):
        return True
    has_series = any(c.means("place", "disease") for c in mixture.dividers(table, when, counts))
    return float(np.mean(shares > 1)) > 0.3 and not has_series


def count_rows(table: Table, keys: list[Column]) -> tuple[pd.Series, float | None]:
    """The cases at each time, and the step in days. A time with no row had no case."""
    options = table.options
    if not keys:
        raise InputError("--counts rows needs the date of each case; name it with --time-column.")
    if options.column or options.end_column:
        raise InputError("--counts rows counts the rows, so leave out --column and --end-column.")
    mixture.refuse_several(table, table.meaning("disease"))
    if keys[0].precision == 2 or keys[-1].means("date") or len(keys) == 3:
        table = replace(table, options=replace(options, time_unit=None))
    values, own_unit = read_times(table, keys)
    if options.missing != "zero":
        _refuse_strays(table, keys, values.astype(float))
    time, unit = (
        pd.Index(np.append(values, _last_time(table, values))),
        options.time_unit or own_unit,
    )
    if isinstance(time, pd.DatetimeIndex):
        unit = unit or "day"
        period = "W-SAT" if (unit, options.week_system) == ("week", "mmwr") else unit[0].upper()
        time = time if unit == own_unit else time.to_period(period).start_time
    cases = time[:-1].value_counts()
    if (grid := spacing.find_grid(np.unique(time), unit or "day")) is None:
        raise InputError(f"The times in column {keys[-1]} are not whole, or lie too far apart.")
    for column in [column for column in table.meaning("person") if column.means("id")]:
        if twice := [name for name, rows in Counter(column.cells).items() if name and rows > 1]:
            table.notes.append(f"Column {column} repeats {listing(twice, quote)}; each row counts.")
    return cases.reindex(grid.time, fill_value=0), spacing.DAYS_IN.get(unit or "")


def _last_time(table: Table, values: np.ndarray) -> np.generic:
    """The time of the last case, or else --until."""
    if (until := table.options.until) is None:
        return values.max()
    is_dated = values.dtype.kind == "M"
    with contextlib.suppress(ValueError):
        last = np.datetime64(date.fromisoformat(until)) if is_dated else np.float64(until)
        if values.max() <= last and np.isfinite(last):
            return last
    latest = spell_times(np.sort(values)[-1:])[0]
    raise InputError(f"--until must be written like {latest}, the last case, and not be earlier.")


def _refuse_strays(table: Table, keys: list[Column], days: np.ndarray) -> None:
    """A few times far from the rest, mistyped or standing for "unknown", add years of zeros."""
    times = np.unique(days)
    if len(times) < 3:
        return
    gaps = np.diff(times)
    wide = max(_WRONG_YEAR, 20 * np.quantile(gaps, 0.5, method="lower"))
    main = max(np.split(times, np.flatnonzero(gaps > wide) + 1), key=len)
    is_stray = (days < main[0] - np.ptp(main)) | (days > main[-1] + np.ptp(main))
    # More than a few are an outbreak of their own.
    is_few = len(set(days[is_stray])) <= min(max(3, len(main) / 5), len(main) / 2)
    if not (is_few and 0 < 3 * is_stray.sum() <= len(days)):
        return
    row, cells = is_stray.argmax(), pd.Index(keys[0].cells)[is_stray].unique()
    written = quote(" ".join(key.cells[row] for key in keys))
    question = Question(f"Line {table.lines[row]}: {written} lies far from the other times.")
    if len(keys) == 1 and len(cells) <= _MOST_LEFT_OUT:  # Or --where would take good rows too.
        question.offer("it is a mistake", where=table.where_also(keys[0], "!=", *cells))
    raise question.offer("it is right", missing="zero")
