"""From a table to a series of counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epilabs.reading._cells.values import is_missing
from epilabs.reading._series import mixture, spacing
from epilabs.reading._series.choosing import choose_counts, choose_time
from epilabs.reading._series.line_list import count_rows
from epilabs.reading._series.numbers import read_numbers
from epilabs.reading._series.times import Times, read_times
from epilabs.reading._series.totals import judge_counts, undo_totals
from epilabs.reading._table import wide
from epilabs.reading._table.columns import Column, Table
from epilabs.reading._table.rows import drop_keyless_rows, select_rows
from epilabs.reading._wording import Question, name_runs, name_values
from epilabs.reading._words import meanings
from epilib._spelling import spell_number
from epilib.errors import InputError
from epilib.series import Counts

_NOTHING = ("", "-", "–", "—")
_KEEP_ONE_KIND = "Keep one kind of period, in the file or with --where."


def build_counts(table: Table) -> Counts:
    table = select_rows(table)
    names = [set(c.distinct) - {""} for c in table.meaning("disease") if not c.is_numeric]
    disease = ", ".join(name.pop() for name in names if len(name) == 1)
    if not (across := wide.times_across(table)):
        return replace(_read_rows(table), disease=disease)
    mixture.refuse_mixture(table, wide.periods_down(table, across), across)
    counts = _read_rows(wide.stack(table, across))
    return replace(counts, population=_population(table, across[0]), disease=disease)


def _read_rows(table: Table) -> Counts:
    keys = choose_time(table)
    table = drop_keyless_rows(table, keys, "a time")
    keys = [table.columns[table.columns.index(key)] for key in keys]
    if table.options.counts == "rows":
        counts, step_days = count_rows(table, keys)
        return Counts(_frame(counts), step_days, taken_from=f"the rows dated by column {keys[-1]}")
    column = _explained(table, choose_counts(table, keys))
    if keys:
        mixture.refuse_mixture(table, keys, [column])
    else:
        subjects = table.meaning("place", "disease")
        mixture.refuse_several(table, [other for other in subjects if not other.is_numeric])
    time, unit = _read_periods(table, keys)
    counts = pd.Series(read_numbers(table, column, "any"), time)
    times_written = counts.dropna().index.nunique()
    if table.options.missing == "zero":
        counts = counts.mask(np.array([cell in _NOTHING for cell in column.cells]), 0)
    counts = _screen(table, column, spacing.merge_duplicates(table, counts, unit))
    kind = table.options.counts or judge_counts(table, column, counts)
    counts, step_days = spacing.space_evenly(table, counts, unit)
    is_daily = step_days == 1 and times_written > len(counts) / 2
    if is_daily and kind == "new" and not table.options.counts:
        _refuse_moving_sums(column, counts)
    totals = None
    if kind == "cumulative":
        if table.options.missing == "zero":  # With no new cases, the total stays where it was.
            counts = counts.where(counts != 0).ffill().fillna(0)
        totals, counts = counts, undo_totals(table, column, counts)
    return Counts(
        _frame(counts),
        step_days,
        was_cumulative=kind == "cumulative",
        population=_population(table, column),
        is_prevalence=kind == "prevalence",
        is_rate=_holds_rates(table, column, counts),
        totals=totals,
        heading=column.heading,
        taken_from=f"column {column}",
        is_in_days=step_days is None and unit in spacing.DAYS_IN,
    )


def _explained(table: Table, column: Column) -> Column:
    """A label in every row may say what a heading such as "value" means."""
    if meanings(column.heading) != {"number"}:
        return column
    fixed = [c.cells[0] for c in table.columns if len(c.distinct) == 1 and not c.means("place")]
    telling = (name for name in fixed if meanings(name) & {"cumulative", "prevalence", "rate"})
    return replace(column, heading=next(telling, column.heading))


def _refuse_moving_sums(column: Column, daily: pd.Series) -> None:
    is_mean = column.means("smoothed") and not column.means("total")
    is_sum = column.means("window") and not (is_mean or column.means("rate"))
    if is_sum and not (daily % 1 > 0).any():
        raise InputError(
            f"Column {column} seems to hold sums over several days in daily rows, which overlap. "
            "Keep one row for each period, or give --counts new if each case is in one row only."
        )


def _holds_rates(table: Table, column: Column, counts: pd.Series) -> bool:
    fractions = counts[counts % 1 > 0].tolist()
    is_relative = any(word in column.heading.lower() for word in ("incidence", "prevalence"))
    if is_rate := column.means("rate") or (is_relative and bool(fractions)):
        table.notes.append(f"Column {column} holds rates, which are not numbers of cases.")
    elif fractions:
        example = spell_number(fractions[0])
        table.notes.append(f"Some values, such as {example}, are not whole. They were kept.")
    return is_rate


def _frame(counts: pd.Series) -> pd.DataFrame:
    time = counts.index.to_numpy()
    if time.dtype.kind == "M":
        time = time.astype("datetime64[s]")
    elif not (time % 1).any():
        time = time.astype(np.int64)
    return pd.DataFrame({"time": time, "cases": counts.to_numpy(dtype=float)})


def _read_periods(table: Table, keys: list[Column]) -> Times:
    """The rows' times. Where the file says when each period ends, the periods must not overlap."""
    times = read_times(table, keys)
    dated = [c for c in table.meaning("lower", "upper") if c.precision == 2]
    dated = [column for column in dated if not any(map(is_missing, column.distinct))]
    if len(dated) != 2 or set(keys).isdisjoint(dated):
        return times
    first, last = sorted(dated, key=lambda column: column.means("upper"))
    starts, ends = (read_times(replace(table, notes=[]), [c]).values for c in (first, last))
    periods = np.unique(np.column_stack([starts, ends]), axis=0)
    is_summed = table.options.counts not in ("cumulative", "prevalence")
    for row in np.flatnonzero(periods[1:, 0] < periods[:-1, 1])[:is_summed]:
        one, other = (" to ".join(map(str, period)) for period in periods[row : row + 2])
        problem = f"The periods {one} and {other} overlap, so their counts cannot be added up."
        if 2 * len(set(starts)) > len(periods) + 1:
            raise InputError(f"{problem} {_KEEP_ONE_KIND}")
        advice = "If they are totals so far, give --counts cumulative."
        raise Question(f"{problem} {advice}", counts="cumulative", time_column=table.name(last))
    lengths = (ends - starts).astype(int) + 1
    if is_summed and lengths.max() > 10 * np.median(lengths):
        problem = f"Line {table.lines[lengths.argmax()]} covers {lengths.max()} days, unlike most."
        raise InputError(f"{problem} {_KEEP_ONE_KIND}")
    is_weekly = set(lengths.tolist()) <= {7, 8}
    if is_weekly or spacing.find_grid(np.unique(times.values)):
        return Times(times.values, "week" if is_weekly else None)
    table.notes.append(f"The periods are uneven, so each is dated by its end, in column {last}.")
    return Times(ends)


def _screen(table: Table, column: Column, counts: pd.Series) -> pd.Series:
    """Report the values that are not counts, and make the negative ones unknown."""
    if not (counts >= 0).any():
        raise InputError(f"Column {column} holds no counts; --column names another.")
    if where := name_runs(counts.index, counts.isna().to_numpy()):
        table.notes.append(f"Empty cells and missing values are unknown: {where}.{table.zero_hint}")
    if where := name_values(counts[counts < 0]):
        table.notes.append(f"Negative counts were taken as unknown: {where}.")
    return counts.where(counts >= 0).abs()


def _population(table: Table, counts: Column) -> float | None:
    columns = [c for c in table.meaning("population") if not c.means("rate", "cases")]
    if len(columns) != 1 or columns[0] == counts or table.options.duplicates == "sum":
        return None
    people = columns[0].rough[columns[0].rough >= 1]
    return float(np.median(people)) if len(people) else None
