"""Tables with a row for each case: recognise them, and count their rows."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from epilabs.reading._series import mixture, spacing
from epilabs.reading._series.times import read_times
from epilabs.reading._table.columns import Column, Table
from epilabs.reading._wording import Question, listing, name_time, quote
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
    if options.column is not None:
        raise Question("--counts rows counts the rows, so leave out --column.", column=None)
    mixture.refuse_several(table, table.meaning("disease"))
    if keys[0].precision == 2 or keys[-1].means("date") or len(keys) == 3:
        table = replace(table, options=replace(options, time_unit=None))
    values, own_unit = read_times(table, keys)
    if options.missing != "zero":
        _refuse_strays(table, keys, values.astype(float))
    time, unit = pd.Index(values), options.time_unit or own_unit
    if isinstance(time, pd.DatetimeIndex):
        unit = unit or "day"
        period = "W-SAT" if (unit, options.week_system) == ("week", "mmwr") else unit[0].upper()
        time = time if unit == own_unit else time.to_period(period).start_time
    cases = time.value_counts().sort_index()
    if (grid := spacing.find_grid(cases.index.to_numpy(), unit or "day")) is None:
        raise InputError(f"The times in column {keys[-1]} are not whole, or lie too far apart.")
    table.notes.append(
        f"Counted {len(time):,} rows as one case each, from {name_time(time.min())} to "
        f"{name_time(time.max())}, by {unit or 'time'}. A time with no row has 0 cases."
    )
    for column in [column for column in table.meaning("person") if column.means("id")]:
        if twice := [name for name, rows in Counter(column.cells).items() if name and rows > 1]:
            table.notes.append(f"Column {column} repeats {listing(twice, quote)}; each row counts.")
    return cases.reindex(grid.time, fill_value=0), spacing.DAYS_IN.get(unit or "")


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
    message = (
        f"Line {table.lines[row]}: {quote(' '.join(key.cells[row] for key in keys))} lies far from "
        "the other times. Correct it or leave it out. If it is right, give --missing zero."
    )
    if len(keys) > 1 or len(cells) > _MOST_LEFT_OUT:  # --where would take good rows, or pages.
        raise InputError(message)
    raise Question(message, where=table.where_also(keys[0], "!=", *cells))
