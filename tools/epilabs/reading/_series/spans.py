"""Rows that give the start and the end of their period."""

from dataclasses import replace

import numpy as np

from epilabs.reading._cells.values import is_missing
from epilabs.reading._series.spacing import Grid, find_grid
from epilabs.reading._series.times import Times, read_times
from epilabs.reading._table.columns import Column, Table
from epilabs.reading._wording import Question
from epilib._spelling import spell_times
from epilib.errors import InputError


def read_spans(table: Table, keys: list[Column]) -> tuple[Times, np.ndarray]:
    """Date each row by the last step of its period; also return the periods' earlier steps."""
    times = read_times(table, keys)
    no_steps = times.values[:0]
    if not (limits := _find_limits(table, keys)):
        return times, no_steps
    starts, ends = (read_times(replace(table, notes=[]), each).values for each in limits)
    end = limits[1][-1]
    end.refuse(starts.dtype != ends.dtype or ends < starts, "cannot end that row's period")
    firsts, lasts = np.unique(np.column_stack([starts, ends]), axis=0).T
    if _overlap(table, firsts, lasts, end):
        return Times(ends), no_steps
    lengths, is_by_end = (lasts - firsts).astype(float), keys == limits[1]
    if starts.dtype.kind == "M" and set(lengths) <= {6, 7}:
        return Times(times.values, "week"), no_steps
    # The outermost period may be a long one too, so the grid must reach to its far edge.
    shared = int(np.any(firsts[1:] == lasts[:-1]))  # A period may end as the next one starts.
    beyond = int(lengths.min() > 0 and not shared)
    edge = firsts[0] - beyond if is_by_end else lasts[-1] + beyond
    labels = np.unique(times.values)
    grid = find_grid(np.union1d(labels, edge)) or find_grid(labels)
    if _needs_days(table, grid, firsts, lasts):
        grid = find_grid(np.union1d(firsts, lasts), "day")
    if not grid:
        table.notes.append(f"The periods are uneven, so each is dated by column {end}.")
        return Times(ends), no_steps
    low = grid.time.searchsorted(firsts + shared * is_by_end)
    high = grid.time.searchsorted(lasts - shared * (not is_by_end), "right").clip(low + 1) - 1
    earlier = np.concatenate([grid.time[a:b] for a, b in zip(low, high, strict=True)])
    return Times(grid.time[high[firsts.searchsorted(starts)]], times.unit), earlier


def _needs_days(table: Table, grid: Grid | None, firsts: np.ndarray, lasts: np.ndarray) -> bool:
    """Whether only daily rows can hold the periods: they leave gaps, or were asked for exactly."""
    is_exact = bool(table.options.end_column) and not table.is_own_output
    if grid:
        return is_exact and grid.step < 28 and any(np.diff(firsts).astype(float) % grid.step)
    return is_exact or (not table.is_own_output and any(firsts[1:] > lasts[:-1] + 1))


def _find_limits(table: Table, keys: list[Column]) -> list[list[Column]]:
    """The columns of the starts and of the ends, if an option or the headings name them."""
    if name := table.options.end_column:
        return [keys, table.find_all(name, "end_column")]
    dated = [c for c in table.meaning("lower", "upper") if c.precision == 2]
    dated = [column for column in dated if not any(map(is_missing, column.distinct))]
    if len(dated) != 2 or set(keys).isdisjoint(dated):
        return []
    return [[column] for column in sorted(dated, key=lambda column: column.means("upper"))]


def _overlap(table: Table, firsts: np.ndarray, lasts: np.ndarray, end: Column) -> bool:
    """Whether periods overlap, as only those of running totals and of the number ill may."""
    for row in np.flatnonzero(firsts[1:] < lasts[:-1])[:1]:
        if table.options.counts in ("cumulative", "prevalence"):
            return True
        one, other = (" to ".join(spell_times(np.r_[firsts[r], lasts[r]])) for r in (row, row + 1))
        problem = f"The periods {one} and {other} overlap, so their counts cannot be added up."
        if 2 * len(set(firsts)) > len(firsts) + 1:
            raise InputError(f"{problem} Keep one kind of period, in the file or with --where.")
        options = {"counts": "cumulative", "time_column": table.name(end), "end_column": None}
        raise Question(problem).offer("they are totals so far", **options)
    return False
