"""The single wave of SIR system (4) in a wholly susceptible population, by one quadrature.

A fit needs thousands of waves. Their shape depends on R₀ alone, and time is an integral over
x = −ln s, because dx/dt = βi and i = 1 − s − x/R₀. That is far quicker than solving the system.
"""

import functools
import math

import numpy as np
from scipy.interpolate import PPoly
from scipy.optimize import brentq
from scipy.special import expit

from epilib.models._ode import Array

_GRID, _STEP = np.linspace(-24, 24, 961, retstep=True)  # the log-odds of x in its final value
_DONE, _LEFT = expit(_GRID), expit(-_GRID)


def log_odds(growth: Array, R0: float) -> Array:
    """The log-odds of the share of all the wave's cases that have occurred, for R₀ above 1.

    ``growth`` is (β − γ)t, counted so that the two are equal early on, as they always are for a
    logistic curve.
    """
    return _shape(R0, ill=False)(growth)


def infected_share(growth: Array, R0: float) -> Array:
    """The share i of the population that is infected, on the clock of :func:`log_odds`."""
    return np.exp(_shape(R0, ill=True)(growth))


@functools.lru_cache(maxsize=8)
def final_share(R0: float) -> float:
    """The share of the population that is ever infected."""
    return brentq(lambda share: -math.expm1(-R0 * share) / share - 1, 1e-300, 1, xtol=1e-300)


@functools.lru_cache(maxsize=8)
def _shape(R0: float, *, ill: bool) -> PPoly:
    final = R0 * final_share(R0)
    x, rest = final * _DONE, final * _LEFT
    s, past, to_come = np.exp(-x), -np.expm1(-x), -np.expm1(-rest)
    # Two forms of the same infected share, each free of cancellation at its own end.
    i = np.where(_GRID < 0, past - x / R0, rest / R0 - s * to_come)
    pace = (1 - 1 / R0) * x * rest / (final * i)
    odds = x + np.log(past / to_come)
    simpson = (pace[:-2:2] + 4 * pace[1::2] + pace[2::2]) * _STEP / 3
    growth = np.cumsum(np.append(odds[0], simpson))
    if ill:
        return _hermite(growth, np.log(i[::2]), (R0 * s[::2] - 1) / (R0 - 1))
    slope = i * final / ((R0 - 1) * past * to_come)
    return _hermite(growth, odds[::2], slope[::2])


def _hermite(x: Array, y: Array, slope: Array) -> PPoly:
    """Cubic pieces, and a straight line beyond each end. SciPy's own would double a fit's time."""
    width = np.diff(x)
    chord = np.diff(y) / width
    bend = (slope[:-1] + slope[1:] - 2 * chord) / width
    cubics = np.array([bend / width, (chord - slope[:-1]) / width - bend, slope[:-1], y[:-1]])
    pieces = np.column_stack([[0, 0, slope[0], y[0] - slope[0]], cubics, [0, 0, slope[-1], y[-1]]])
    return PPoly.construct_fast(pieces, np.concatenate([[x[0] - 1], x, [x[-1] + 1]]))
