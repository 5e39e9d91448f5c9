"""Finding a weekday pattern in daily reports, and taking it out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import fdtrc

from epilabs.outbreak._periods import bridge_gaps, with_uneven_rows
from epilib.models._ode import Array
from epilib.series import Counts

_NEAR_PEAK = 70  # days on either side, from which the factors are estimated


def even_out_weekdays(counts: Counts) -> tuple[Counts, str]:
    """Give a daily series without its weekday pattern, and words on the pattern, if any."""
    is_daily, time, words = counts.step_days == 1, counts.frame["time"], []
    counts = bridge_gaps(counts)
    if not is_daily or counts.is_prevalence or counts.frame["cases"].count() < 9:
        return counts, ""

    def name(weekday: int) -> str:
        if time.dtype.kind == "M":
            return f"{(time.iloc[0] + pd.Timedelta(days=weekday)).day_name()}s"
        return f"every seventh day from day {time.iloc[0] + weekday:g}"

    if closed := _closed_days(counts):
        kept = ~np.isin(counts.days % 7, closed) | (counts.days == 0)
        counts = with_uneven_rows(counts, counts.frame[kept])
        words.append(
            f"Nothing is reported on {' and '.join(map(name, closed))}, so the next report is "
            "taken to cover those days too."
        )
    if (factors := _factors(counts)) is not None:
        cases = counts.frame["cases"]
        even = (cases / factors[(counts.days % 7).astype(int)]).iloc[1:]
        even = pd.concat([cases.iloc[:1], even * cases.iloc[1:].sum() / even.sum()])
        counts = replace(counts, frame=counts.frame.assign(cases=even), totals=None)
        high, low = int(np.nanargmax(factors)), int(np.nanargmin(factors))
        words.append(
            f"Reports on {name(high)} are {factors[high] / factors[low]:.1f} times those on "
            f"{name(low)}, so each count is divided by the factor of its weekday."
        )
    return counts, " ".join(words)


def _closed_days(counts: Counts) -> list[int]:
    """Weekdays that are always 0 amid plenty of cases, or always blank before a backlog."""
    cases, weekday = counts.frame["cases"], counts.days % 7
    around = cases.rolling(7, center=True, min_periods=1).median()
    before, later = (way.rolling(7, min_periods=1).mean() for way in (cases, cases[::-1]))
    flanks = before.clip(upper=later.sort_index())
    empty = [day for day in range(7) if not cases[weekday == day].sum()]
    after = np.isin((weekday - 1) % 7, empty) & ~np.isin(weekday, empty) & (counts.days > 0)
    backlog = cases[after].sum() > 1.5 * around[after].sum()

    def is_closed(rows: Array) -> bool:
        zeros = rows & (cases == 0)
        plenty = zeros.sum() >= 2 and np.minimum(flanks[zeros], 5).sum() >= 10
        return bool(plenty or (backlog and rows.sum() >= 2 and around[after].sum() >= 20))

    return [day for day in empty if is_closed(weekday == day)]


def _factors(counts: Counts) -> Array | None:
    """Regress the log counts on a smooth trend and the weekday; None if the weekday adds little."""
    days, lengths = counts.days[1:], np.diff(counts.days)
    cases = counts.frame["cases"].to_numpy()[1:]
    used = ~np.isnan(cases) & (np.abs(days - days[np.nan_to_num(cases).argmax()]) <= _NEAR_PEAK)
    days, lengths, cases = days[used], lengths[used], cases[used]
    weekday = pd.get_dummies(days % 7, dtype=float)
    if len(days) < 2 * weekday.shape[1] + 1 or weekday.shape[1] < 2:
        return None
    knots = np.linspace(days[0], days[-1], max(round((days[-1] - days[0]) / 7), 1) + 1)
    trend = BSpline.design_matrix(days, np.pad(knots, 3, "edge"), 3).toarray()
    around = pd.Series(cases).rolling(7, center=True, min_periods=1).mean().to_numpy()
    weight = np.sqrt(around / (1 + 0.1 * around))  # small counts say little
    logs = weight * np.log((cases + 0.02 * around + 0.1) / lengths)

    def regress(terms: Array) -> tuple[Array, float, int]:
        slopes, _, rank, _ = np.linalg.lstsq(terms * weight[:, None], logs)
        return slopes, float(np.square(logs - weight * (terms @ slopes)).sum()), int(rank)

    _, plain, fewer = regress(trend)
    slopes, left, rank = regress(np.column_stack([weekday, trend]))
    freedom, effects = np.count_nonzero(weight) - rank, slopes[: weekday.shape[1]]
    if freedom < 2 or rank == fewer or np.ptp(effects) < np.log(1.3):
        return None
    ratio = (plain - left) / (rank - fewer) / (max(left, 1e-12) / freedom)
    if not fdtrc(rank - fewer, freedom, ratio) < 0.005:
        return None
    factors = np.full(7, np.nan)
    factors[weekday.columns.astype(int)] = np.exp(effects - effects.mean())
    return factors
