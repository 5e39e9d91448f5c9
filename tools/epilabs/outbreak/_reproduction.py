"""The reproduction number from a serial interval: from the growth rate, and over time."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import gammainc, gammaincinv

from epilib.inputs import check_positive, check_range, check_whole
from epilib.models._ode import Array
from epilib.series import Counts

_PRIOR_SHAPE, _PRIOR_SCALE = 1, 5  # EpiEstim's default: a mean of 5 and a deviation of 5
_FEWEST_CASES = 12  # in a window: the estimate then has a relative error below 30%


def R_from_growth(r: float, *, serial_mean: float, serial_sd: float) -> float:
    """Give the R that makes cases grow at the rate ``r`` a day (Wallinga and Lipsitch, 2007).

    The serial interval has a gamma distribution with this mean and standard deviation, in days.

    Examples
    --------
    >>> round(R_from_growth(0.25, serial_mean=4, serial_sd=4), 6)  # as in SIR: 1 + r/γ
    2.0
    """
    check_positive("serial_mean", serial_mean)
    check_positive("serial_sd", serial_sd)
    shape, scale = (serial_mean / serial_sd) ** 2, serial_sd**2 / serial_mean
    check_range("r", r, -1 / scale, open_low=True)
    return math.exp(min(shape * math.log1p(r * scale), 700))


def R_over_time(
    cases: ArrayLike, *, serial_mean: float, serial_sd: float, window: int = 7
) -> pd.DataFrame:
    """Estimate R in a sliding window of daily new cases, as Cori et al. (2013) and EpiEstim do.

    The serial interval is one day plus a gamma distribution, so its mean must exceed one day.

    Returns
    -------
    pandas.DataFrame
        Indexed by the window's last ``day``, counted from 0: its ``cases``, the posterior mean
        ``R``, and the ends ``low`` and ``high`` of the 95% credible interval.

    Examples
    --------
    >>> steady = R_over_time([500] * 40, serial_mean=2.6, serial_sd=1.5)
    >>> steady.loc[39].round(2).tolist()
    [3500.0, 1.0, 0.97, 1.03]
    """
    check_range("cases", cases, 0)
    check_range("serial_mean", serial_mean, 1, open_low=True)
    check_positive("serial_sd", serial_sd)
    check_whole("window", window, 1)
    new = np.asarray(cases, dtype=float)
    daily = pd.DataFrame({"cases": new, "pressure": _pressure(new, serial_mean, serial_sd)})
    # Nobody in the series can have infected the cases of day 0, so no window holds that day.
    sums = daily.rolling(int(window)).sum()[max(int(window), int(serial_mean)) :].clip(lower=0)
    shape, scale = _PRIOR_SHAPE + sums["cases"], 1 / (1 / _PRIOR_SCALE + sums["pressure"])
    low, high = (gammaincinv(shape, level) * scale for level in (0.025, 0.975))
    estimates = {"cases": sums["cases"], "R": shape * scale, "low": low, "high": high}
    return pd.DataFrame(estimates).rename_axis("day")


def _pressure(cases: Array, mean: float, sd: float) -> Array:
    """For each day, the earlier cases, weighted by the chance of that serial interval."""
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    # Onsets fall anywhere in their day, which gives a second difference of the integrated CDF.
    x = np.maximum(np.arange(-2, cases.size), 0)
    integral = x * gammainc(shape, x / scale) - (mean - 1) * gammainc(shape + 1, x / scale)
    return np.convolve(cases, np.maximum(np.diff(integral, 2), 0))[: cases.size]


def R_of_series(rows: Counts, serial: Mapping[str, float]) -> pd.DataFrame:
    """:func:`R_over_time` for rows of any length, NaN where a window has gaps or too few cases."""
    days, cases = rows.days, np.full(len(rows.frame), np.nan)
    for first, last, count in rows.periods.itertuples(index=False):
        cases[first : last + 1] = count / (last + 1 - first)
    if rows.is_rate:
        cases = cases * 100 / np.nanmax(cases[1:])  # so that the prior and the cut-off are mild
    lengths, known = np.diff(days), ~np.isnan(cases[1:])
    # An unknown count is interpolated, since later days need its share of the infection.
    filled = np.interp(days[1:], days[1:][known], (cases[1:] / lengths)[known]) * lengths
    edges = np.arange(math.floor(days[-1]) + 1)
    totals = PchipInterpolator(days, np.append(0, filled.cumsum()))(edges)
    has_first = lengths[0] == 1 and not rows.was_cumulative and not np.isnan(cases[0])
    daily = np.append(cases[0] if has_first else 0, np.diff(totals).round(9).clip(0))
    sound = pd.Series(np.append(True, known[np.searchsorted(days, edges[1:]) - 1]))
    if not has_first:  # the infectors of the first cases are not in the series
        sound[: math.ceil(serial["serial_mean"] + serial["serial_sd"])] = False
    found = R_over_time(daily, serial_mean=serial["serial_mean"], serial_sd=serial["serial_sd"])
    shown = (sound.rolling(7).min()[found.index] == 1) & (found["cases"] >= _FEWEST_CASES)
    return found[["R"] if rows.is_rate else ["R", "low", "high"]].where(shown)
