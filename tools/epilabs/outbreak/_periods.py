"""A series of counts as the periods to which an epidemic wave is fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epilib._checks import check_range
from epilib.errors import InputError
from epilib.series import Counts

FEWEST = 5  # the SIR wave's four parameters and a dispersion
_MOST_UNPOOLED = 600
_MOST = 3000
_POOLS = 200  # by time, and as many again by cases


def to_periods(counts: Counts) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The ``begin``, ``end`` and ``cases`` of each period with a known count, and what was done.

    A row counts the period that ends at its time. The first total of a cumulative series counts
    all that went before, so its period begins at minus infinity. The number ill gets a period of
    length 1, so that every count is a level times a length.
    """
    counts = bridge_gaps(counts)
    end, cases = counts.days, counts.frame["cases"].to_numpy(dtype=float)
    begin = np.append(-np.inf, end[:-1])
    known, notes = np.flatnonzero(~np.isnan(cases)), []
    if not np.nansum(cases) > 0:
        raise InputError("The series holds no cases, so there is no outbreak to fit.")
    check_range("cases", cases[known], 0)
    if counts.is_prevalence:
        begin = end - 1
    elif not counts.was_cumulative or known[0] > 0:
        known = known[1:]
        notes.append(
            "The first count is left out of the fit, since a first report may hold all that went "
            "before."
        )
        if counts.step_days:
            begin = end - counts.step_days
    follows = np.diff(known, prepend=-2) == 1
    periods = pd.DataFrame({"begin": begin[known], "end": end[known], "cases": cases[known]})
    periods["run"] = np.cumsum(~follows)  # rows with no gap between them

    if len(periods) < FEWEST:
        raise InputError(
            f"Fitting a wave needs at least {FEWEST} usable counts; this series has "
            f"{len(periods)}. {' '.join(notes)}".strip()
        )
    if not periods["cases"][np.isfinite(periods["begin"])].any():
        raise InputError("No new cases follow the first count, so there is no outbreak to fit.")
    if (rows := len(periods)) > _MOST_UNPOOLED and not counts.is_prevalence:
        periods = _pool_long_series(periods)
        if len(periods) > _MOST:
            raise InputError(
                f"Gaps cut the series into more than {_MOST:,} pieces. Choose one outbreak with "
                "the parameters start and end."
            )
        if len(periods) < rows:
            notes.append(f"To keep the fit quick, {rows:,} rows are pooled into {len(periods):,}.")
    return periods.drop(columns="run"), tuple(notes)


def sound_totals(counts: Counts) -> pd.Series:
    """The known running totals by row, without those that look misread; empty if there are none."""
    if counts.totals is None:
        return pd.Series(dtype=float)
    totals = counts.totals.reindex(counts.frame["time"]).reset_index(drop=True).dropna()
    is_dip = (totals < totals.shift()) & (totals.shift() <= totals.shift(-1))
    totals = totals[~is_dip]
    is_leap = (totals > totals.shift(-1)) & (totals.shift(-1) >= totals.shift())
    totals = totals[~is_leap]
    return totals[~(totals / totals.cummax()).between(0.98, 1, inclusive="left")]


def bridge_gaps(counts: Counts) -> Counts:
    """Make each gap in running totals part of the next row's period, since its rise is known."""
    if (totals := sound_totals(counts)).empty:
        return counts
    rises = totals.diff().fillna(totals)
    frame = counts.frame.assign(cases=rises.where(rises >= 0)).loc[totals.index.union([0])]
    if len(frame) < len(counts.frame):
        return with_uneven_rows(counts, frame)
    return replace(counts, frame=frame, totals=None)


def with_uneven_rows(counts: Counts, frame: pd.DataFrame) -> Counts:
    """Keep the first row and some others, each on its day."""
    if frame["time"].dtype.kind != "M":
        frame = frame.assign(time=counts.days[counts.frame.index.get_indexer(frame.index)])
    return replace(counts, frame=frame.reset_index(drop=True), step_days=None, totals=None)


def _pool_long_series(periods: pd.DataFrame) -> pd.DataFrame:
    """Pool neighbours, least where the cases are, so that a brief wave keeps its shape."""
    by_time = np.arange(len(periods)) * _POOLS // len(periods)
    by_cases = (periods["cases"].cumsum() / periods["cases"].sum() * _POOLS).astype(int)
    keys = [periods["run"], by_time, by_cases, np.isfinite(periods["begin"])]
    pooled = periods.groupby(keys, sort=False).agg(
        {"begin": "first", "end": "last", "cases": "sum", "run": "first"}
    )
    return pooled.reset_index(drop=True)
