"""Tables with a row for each case: recognise them, and count their rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reading._series import mixture, spacing
from epilib.reading._series.times import read_times
from epilib.reading._table.columns import Column, Table
from epilib.reading._wording import Question, name_time

_STRAY = pd.Timedelta(days=3000)  # A wrong decade, or a stand-in such as 1900-01-01.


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
        return has_ages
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
    time, unit = pd.Index(values), options.time_unit or own_unit
    if isinstance(time, pd.DatetimeIndex):
        _refuse_stray_dates(table, keys[0], time)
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
    return cases.reindex(grid.time, fill_value=0), spacing.DAYS_IN.get(unit or "")


def _refuse_stray_dates(table: Table, column: Column, time: pd.DatetimeIndex) -> None:
    """One date far from the others would add years of zeros."""
    dates = time.unique().sort_values()
    gaps = dates[1:] - dates[:-1]
    if table.options.missing == "zero" or not gaps.max() > max(_STRAY, gaps.median() * 100):
        return
    strays = min(dates[: gaps.argmax() + 1], dates[gaps.argmax() + 1 :], key=len)
    if len(strays) > max(1, len(dates) / 20):  # So many dates are an outbreak of their own.
        return
    cells = pd.Index(column.cells)[time.isin(strays)].unique()
    raise Question(
        f"{column.locate(cells[0])} lies {gaps.max().days // 365} years from most dates. Correct "
        "it, or leave it out with --where. If there was no case between, give --missing zero.",
        where=(*table.options.where, *(f"{table.name(column)}!={cell}" for cell in cells)),
    )
