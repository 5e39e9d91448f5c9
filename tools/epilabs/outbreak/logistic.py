"""The logistic curve: equations (1) to (3) of Martsenyuk et al. Time is in days.

With ``K = 1`` the size is a share of the population, and (1) is the simple epidemic (2).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from epilib.inputs import check_positive, check_range
from epilib.models._ode import Array

__all__ = ["curve", "rate", "time_to_share"]


def rate(I: float | Array, r: float, K: float) -> float | Array:
    """Return dI/dt of equation (1), in people a day, for numbers, arrays or SymPy symbols.

    Examples
    --------
    >>> rate(22_000, r=0.5, K=44_000)
    5500.0
    """
    return r * I * (1 - I / K)


def curve(days: ArrayLike, *, r: float, K: float, I0: float) -> Array:
    """Return the solution of equation (1), in a form that cannot overflow.

    Parameters
    ----------
    days
        Times since day 0; they may be negative.
    r
        The early growth rate, a day; above 0.
    K
        The plateau, in people; above 0.
    I0
        The size on day 0, above 0 and at most ``K``.

    Examples
    --------
    >>> curve([0, 7, 5000], r=0.5, K=44_000, I0=3000).round().tolist()
    [3000.0, 31146.0, 44000.0]
    """
    check_range("days", days)
    check_positive("r", r)
    check_positive("K", K)
    check_range("I0", I0, 0, K, open_low=True)
    return K * expit(r * np.asarray(days) + logit(I0 / K))


def time_to_share(share: ArrayLike, *, r: float, i0: float) -> Array:
    """Return the day on which the curve reaches a share of its plateau; negative if past.

    Parameters
    ----------
    share
        The level to reach, between 0 and 1.
    r
        The early growth rate, a day: the β of equation (2).
    i0
        The share on day 0, between 0 and 1.

    Examples
    --------
    >>> round(float(time_to_share(0.95, r=0.5, i0=0.05)), 2)
    11.78
    """
    check_range("share", share, 0, 1, open_low=True, open_high=True)
    check_positive("r", r)
    check_range("i0", i0, 0, 1, open_low=True, open_high=True)
    return (logit(share) - logit(i0)) / r
