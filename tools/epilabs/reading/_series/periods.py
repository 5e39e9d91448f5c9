"""Keep the cases and widen the period: over batches, gaps in running totals and corrections."""

import numpy as np
import pandas as pd

from epilabs.reading._table.columns import Table
from epilabs.reading._wording import Question, listing, name_runs, name_time, name_values

_CYCLES = (2, 3, 4, 7, 14)  # Rows after which a pattern of reports may repeat.
_FEWEST_REPEATS = 10  # Rows that must repeat those of the cycle before.
_FEWEST_BATCHES = 3
_LONE_SHARE = 0.8  # Of batches, at least this share follows two rows with no report.
_LARGE = 5  # Beside counts of this size, zeros do not come by chance.
_REACH = 1000  # Rows that one correction may join.
_SLIP_SHARE = 0.75  # One mistyped number makes up this share of a fall, and
_SLIP_ROWS, _SLIP_SIZE = 7, 20  # is either this near or this large.


def find_batches(table: Table, cases: pd.Series, is_total: bool) -> np.ndarray:
    """The rows whose cases are reported with a later row's. Ask if there seem to be some."""
    missing, is_empty, is_zero = table.options.missing, cases.isna(), cases == 0
    if missing == "batched":
        writes_zeros = not is_empty.any() or _is_regular(is_zero, cases, _LARGE)
        return (is_empty | is_zero & writes_zeros).to_numpy()
    if not (missing or table.is_own_output):
        for is_marked, what, least in (
            (is_zero, "cases", _LARGE),
            (is_empty & (not is_total), "count", 0),
        ):
            if _is_regular(is_marked, cases, least):
                first = name_time(cases.index[is_marked][0])
                question = Question(f"Rows with no {what} recur regularly, the first on {first}.")
                question.offer("the next report includes them", missing="batched")
                question.offer("they had no cases", missing="zero")
                raise question if least else question.offer("nobody knows", missing="unknown")
    return is_empty.to_numpy() & is_total


def _is_regular(is_marked: pd.Series, cases: pd.Series, least: float) -> bool:
    """Whether the marked rows repeat in a short cycle, or leave most reports standing alone."""
    reports = cases.mask(is_marked)
    is_lone = is_marked.rolling(2).sum().shift()[reports.notna()] == 2
    if is_lone.sum() >= _FEWEST_BATCHES and is_lone[1:].mean() >= _LONE_SHARE:
        return reports.median() >= _LARGE
    for cycle in [cycle for cycle in _CYCLES if len(cases) > max(2 * cycle, _FEWEST_REPEATS)]:
        rows = min(max(2 * cycle, _FEWEST_REPEATS), len(cases) - cycle)
        repeats = (is_marked == is_marked.shift(cycle)).rolling(rows).sum() == rows
        is_large = reports.rolling(rows, min_periods=1).median() >= least
        if (repeats & is_large & (is_marked.rolling(rows).sum() > 0)).any():
            return True
    return False


def widen(
    table: Table, counts: pd.Series, is_open: np.ndarray, totals: pd.Series | None
) -> pd.DataFrame:
    """Join each open row to the next, and each negative count to the rows that cover it.

    The result has the ``first`` and ``last`` row of each period, and its ``cases``.
    """
    first = np.flatnonzero(np.r_[True, ~is_open[:-1]])
    cases = counts.to_numpy()[np.r_[first[1:], len(counts)] - 1]
    cases[-1] = np.nan if is_open[-1] else cases[-1]
    time = counts.index[np.r_[first[1:], len(counts)] - 1]
    falls = pd.Series(cases, time)[cases < 0].copy()
    levels = np.inf + cases if totals is None else totals[time].to_numpy()
    is_joined = _take_back(cases, levels)
    first, cases = first[np.r_[True, ~is_joined[:-1]]], cases[~is_joined]
    periods = pd.DataFrame({"first": first, "last": np.r_[first[1:], len(counts)] - 1})
    periods = periods.assign(cases=cases).dropna()
    is_known = np.repeat(~np.isnan(cases), np.diff(first, append=len(counts)))
    is_lost = ~is_known & (counts < 0)
    if totals is None and (where := name_values(falls.drop(counts.index[is_lost]))):
        table.notes.append(f"Negative counts were taken as corrections: {where}.")
    if where := name_values(counts[is_lost]):
        cause = "cannot be a correction" if totals is None else "starts the total again"
        table.notes.append(f"A fall that {cause} is left out of the cases: {where}.")
    note_unknown(table, counts.index, ~is_known)
    return periods


def note_unknown(table: Table, time: pd.Index, is_unknown: np.ndarray) -> None:
    if where := name_runs(time, is_unknown):
        table.notes.append(f"These rows have no known count: {where}.{table.zero_hint}")


def _take_back(cases: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Net each negative count, in place, against the fewest rows before it or after it."""
    is_joined = np.zeros(len(cases), dtype=bool)
    for row in (row for row in np.flatnonzero(cases < 0) if cases[row] < 0):
        fall, windows = -cases[row], []
        for way in (-1, 1):
            sums = cases[row::way][:_REACH].cumsum().round(9)
            for far in np.flatnonzero(sums >= 0)[:1]:
                first, last = sorted((row, row + way * far))
                windows.append((far, first == 0, -sums[far], first, last))
        far, _, net, first, last = min(windows, default=(0, 0, 0, row, row))
        is_slip = cases[max(first, 1) : last + 1].max(initial=0) >= _SLIP_SHARE * fall
        is_slip &= far <= _SLIP_ROWS or fall >= _SLIP_SIZE
        if not far or (levels[row] < fall and not is_slip):  # A year's total starts again.
            cases[row] = np.nan
        else:
            cases[first:last], cases[last], is_joined[first:last] = 0, abs(net), True
    return is_joined


def place(table: Table, time: pd.Index, periods: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's own count, and the longer periods by time."""
    is_single = periods["first"] == periods["last"]
    own = periods[is_single].set_index("first")["cases"].reindex(range(len(time)))
    longer = periods[~is_single]
    longer = longer.assign(first=time[longer["first"]], last=time[longer["last"]])
    spell = "{0[0]} to {0[1]} ({1:.10g})".format
    rows = longer.itertuples(index=False)
    if where := listing(rows, lambda row: spell([*map(name_time, row[:2])], row[2])):
        table.notes.append(f"These cases belong to several rows together: {where}.")
    return own.set_axis(time), longer


def common_length(periods: pd.DataFrame) -> int:
    """The rows in each period, if all have as many and follow one another; otherwise 1."""
    lengths = (periods["last"] - periods["first"] + 1).to_numpy()
    steps = set(np.diff(periods["last"])) | set(lengths[1:])
    is_even = len(periods) >= _FEWEST_BATCHES and len(steps) == 1 and lengths[0] <= lengths[1]
    return int(lengths[1]) if is_even else 1
