"""Tell running totals from new cases, and turn them into new cases."""

import numpy as np
import pandas as pd

from epilabs.reading._table.columns import Column, Table
from epilabs.reading._wording import Question, listing, name_time, name_values

_FEWEST_TO_JUDGE = 6  # Fewer counts than this often rise by chance.
_SLIP = 0.1  # A running total that loses this share and regains it at once was mistyped.
_CHOOSE = "Give --counts cumulative for running totals, or --counts new for new cases."


def judge_counts(table: Table, column: Column, counts: pd.Series) -> str:
    """Whether the column holds "new" cases, "cumulative" totals or "prevalence"."""
    if column.is_prevalence:
        if table.is_own_output:
            return "prevalence"
        raise Question(
            f"Column {column} may hold the number ill at each time, which cannot be added up. "
            "Give --counts prevalence if it does, or --counts new if each person is counted once.",
            counts="prevalence",
        )
    known = counts[counts > 0 if table.options.missing == "zero" else counts >= 0].to_numpy()
    falls, rises = np.sum(np.diff(known) < 0), np.sum(np.diff(known) > 0)
    falls_often = falls > max(2, rises / 3)
    how = f"falls at {_name_falls(counts)}" if falls else "never falls"
    if column.means("cumulative"):
        if falls_often:
            raise Question(f"Column {column} falls {falls} times. {_CHOOSE}", counts="new")
        return "cumulative"
    if column.means("new", "periodic"):
        return "new"
    if column.means("total"):
        # "Total" may also be the sum over ages or districts of each row's new cases.
        if _climbs(known) or not falls:
            return "cumulative"
        if not falls_often and known[-1] >= 0.9 * known.max():
            raise Question(f"Column {column} says total, but {how}. {_CHOOSE}", counts="new")
        table.notes.append(f"Column {column} rises and falls, so it was read as new cases.")
    others = [other for other in table.columns if other != column and other.is_numeric]
    if not _climbs(known) or any(is_running_total(other, of=column) for other in others):
        return "new"
    if any(is_running_total(column, of=other) for other in others):
        return "cumulative"
    doubt = f"Column {column} climbs and {how}, so it may hold running totals."
    is_across = len(set(table.lines)) < len(table.lines)  # Such exports often hold totals.
    if (len(known) >= _FEWEST_TO_JUDGE or is_across) and not table.is_own_output:
        raise Question(f"{doubt} {_CHOOSE}", counts="cumulative")
    table.notes.append(f"{doubt} It was read as new cases; --counts cumulative overrules this.")
    return "new"


def _climbs(known: np.ndarray) -> bool:
    """Whether the values look like a running total, which a correction may lower now and then."""
    steps = np.diff(known)
    if not (steps > 0).any():
        return False
    changes = int(np.count_nonzero(steps))
    is_slight = (-steps <= 0.1 * known[:-1]).all() and known[-1] > known[0]
    return int(np.sum(steps < 0)) <= (max(1, 0.15 * changes) if is_slight else 0.05 * changes)


def is_running_total(total: Column, *, of: Column) -> bool:
    """Whether one column, in nearly every row, grows by the number in the other."""
    is_known = ~np.isnan(total.rough + of.rough)
    for order in (1, -1):
        rises, new = np.diff(total.rough[is_known][::order]), of.rough[is_known][::order][1:]
        agree = (rises == new)[(rises != 0) | (new != 0)]
        if len(agree) > 1 and agree.mean() >= 0.8:
            return True
    return False


def undo_totals(table: Table, column: Column, totals: pd.Series) -> pd.Series:
    """New cases from running totals; NaN where the totals do not give one row's cases."""
    notes = table.notes
    notes.append(
        f"Column {column} was read as running totals: each count is the rise since the row "
        "before, and the first is the total so far. --counts new takes the numbers as they are."
    )
    # Subtraction leaves noise, as in 0.3 - 0.1, beyond the digits that the totals have.
    digits = 14 - int(np.log10(max(totals.max(), 1)))
    cases = (totals - totals.shift(fill_value=0)).round(max(digits, 0))
    rises = totals - totals.ffill().shift().fillna(0)
    if where := name_values(rises[cases.isna() & (rises >= 0)], "{:+.10g}"):
        notes.append(f"A rise over a gap belongs to no single row, and is unknown at {where}.")
    if where := _name_falls(totals):
        notes.append(f"The running total falls, so the new cases are unknown, at {where}.")
    is_rebound = (cases.shift() < -_SLIP * totals.shift(2)) & (totals >= totals.shift(2))
    if where := listing(totals.index[is_rebound], name_time):
        notes.append(f"The total leaps back after a deep fall, so the count is unknown at {where}.")
    return cases.mask(is_rebound | (cases < 0))


def _name_falls(totals: pd.Series) -> str:
    totals = totals.dropna()
    before = totals.shift()

    def spell(row: int) -> str:
        change = f"{before.iloc[row]:.10g} to {totals.iloc[row]:.10g}"
        return f"{name_time(totals.index[row])} ({change})"

    return listing(np.flatnonzero(totals < before).tolist(), spell)
