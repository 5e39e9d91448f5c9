"""The band and the two least-squares stages of Grishunina and colleagues, as they describe them.

The recurrence runs freely here. :mod:`epilabs.alarm` adapts the method to real counts.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from epilabs.alarm.recurrence import Parameters, follow, simulate
from epilib.errors import InputError
from epilib.inputs import check_range

__all__ = ["estimate_A", "estimate_lambda", "quiet_band"]


def quiet_band(cases: ArrayLike) -> tuple[float, float]:
    """Return the mean of the quiet weeks, less and plus three sample standard deviations.

    Examples
    --------
    >>> quiet_band([49, 54, 59])
    (39.0, 69.0)
    """
    check_range("cases", cases, 0)
    if np.size(cases) < 2:
        raise InputError("A band needs the cases of at least 2 weeks.")
    mean, sigma = np.mean(np.asarray(cases)), np.std(np.asarray(cases), ddof=1)
    return float(mean - 3 * sigma), float(mean + 3 * sigma)


def estimate_lambda(cases: ArrayLike, p: Parameters, start: tuple[float, float]) -> float:
    """Return the λ, per week, under which (2) with A = 0 passes closest to the quiet weeks.

    Parameters
    ----------
    cases
        The new cases of each quiet week.
    p
        μ, γ and N; its λ is ignored.
    start
        ``I`` and ``R`` at the start of the first quiet week.

    Examples
    --------
    >>> p = Parameters(lam=0, mu=2 / 3, gamma=1 / 4, N=10_000)
    >>> round(estimate_lambda([54] * 14, p, (81, 216)), 6)
    0.681385
    """
    counted = follow(p, start, cases)
    check_range("I at the start", start[0], 0, open_low=True)  # or every λ predicts no cases
    guess = counted["cases"].sum() / ((1 - counted["R"] / p.N) * counted["I"]).sum()
    no_source = np.zeros(len(counted))
    return _closest(lambda lam: simulate(replace(p, lam=lam), start, no_source), cases, guess)


def estimate_A(cases: ArrayLike, p: Parameters, start: tuple[float, float]) -> float:
    """Return the constant A, in people a week, under which (2) passes closest to some weeks.

    Parameters
    ----------
    cases
        The new cases of each week since the alarm.
    p
        The parameters, with λ from the first stage.
    start
        ``I`` and ``R`` at the start of the week of the alarm.

    Examples
    --------
    >>> p = Parameters(lam=0.685454, mu=2 / 3, gamma=1 / 4, N=10_000)
    >>> round(estimate_A([97.37, 125.90], p, (81, 216)), 1)
    44.0
    """
    weeks = len(follow(p, start, cases))
    return _closest(lambda A: simulate(p, start, np.full(weeks, A)), cases, guess=1.0)


def _closest(run: Callable, cases: ArrayLike, guess: float) -> float:
    """The value, not below 0, whose run has the least sum of squared misses."""
    observed = np.asarray(cases, dtype=float)

    def misses(value: np.ndarray) -> np.ndarray:
        try:
            return run(float(value[0]))["cases"].to_numpy() - observed
        except InputError:  # a trial step infected more than everyone: the search steps back
            return np.full(observed.size, math.inf)

    run(guess)  # at the start there is nowhere to step back to, so let the model say why
    best = least_squares(misses, guess, bounds=(0, math.inf), xtol=1e-12, ftol=1e-12, gtol=1e-12)
    return float(best.x[0])
