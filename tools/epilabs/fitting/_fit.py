"""Fitting any model to observations, and comparing the fits."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilabs.fitting._result import Fit
from epilabs.fitting._search import Point, Problem
from epilabs.fitting._space import Space
from epilabs.fitting._words import faults
from epilabs.fitting.likelihoods import LIKELIHOODS, Errors
from epilib.errors import InputError
from epilib.inputs import check_choice, check_range, check_whole


def fit(
    predict: Callable[..., Any],
    observed: ArrayLike,
    start: Mapping[str, float] | Sequence[Mapping[str, float]],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    *,
    likelihood: str = "poisson",
    trials: ArrayLike | None = None,
    natural: Mapping[str, str] | None = None,
    searches: int = 4,
) -> Fit:
    """Find the parameters under which the observations are most likely.

    Parameters
    ----------
    predict
        Takes the parameters by name and returns the expected value of every observation (for the
        binomial likelihood, the chance of a positive). Where it gives NaN or raises
        :class:`~epilib.errors.InputError`, the search turns back.
    observed
        Independent observations: new cases, never their running sum. NaN is skipped.
    start
        A value for each parameter, or a list of such starts; they are moved inside the bounds.
    bounds
        ``(low, high)`` by name; unbounded by default. A parameter whose lower bound is positive
        is searched on a log scale. Keep them wide: one parameter's bound can cut short the
        interval of another.
    likelihood
        ``"least-squares"``, ``"poisson"``, ``"negative-binomial"`` (its dispersion is estimated)
        or ``"binomial"``.
    trials
        For the binomial likelihood, the number tested for each observation.
    natural
        Which bounds (``"low"``, ``"high"`` or ``"both"``, by name) are the edge of the possible,
        as 1 is for a share, and so may end an interval. A bound of 0 always is. Any other only
        limits the search, and an interval that reaches it has no end on that side.
    searches
        How many of the starts to climb from, the most likely first.

    Examples
    --------
    >>> days = np.arange(6)
    >>> growth = fit(
    ...     lambda first, rate: first * np.exp(rate * days),
    ...     [3, 6, 12, np.nan, 48, 96],
    ...     {"first": 1, "rate": 0.1},
    ...     {"first": (1e-6, 1e6)},
    ... )
    >>> round(growth.estimates["rate"], 4), [round(end, 2) for end in growth.interval("rate")]
    (0.6931, [0.57, 0.83])
    """
    check_choice("likelihood", likelihood, LIKELIHOODS)
    check_whole("searches", searches, 1)
    starts = [start] if isinstance(start, Mapping) else list(start) or [{}]
    space = Space(starts, bounds or {}, natural or {})
    values, known, errors = _observations(observed, likelihood, trials)
    needed = len(space.names) + errors.has_dispersion
    if errors.observed.size < needed:
        raise InputError(
            f"Fitting {needed} parameters needs at least {needed} known observations; "
            f"got {errors.observed.size}."
        )
    problem = Problem(predict, known, errors, space)
    with np.errstate(all="ignore"):
        if (shape := np.shape(predict(**space.decode(space.starts[0])))) != values.shape:
            raise InputError(f"predict must return {values.size} values; got the shape {shape}.")
        points = sorted(map(problem.assess, space.starts), key=_unlikeliness)
        if math.isinf(points[0].log_likelihood):
            raise InputError("The model gives no finite prediction at any start.")
        space.starts = np.array([point.x for point in points])
        maxima = sorted(map(problem.climb, points[: int(searches)]), key=_unlikeliness)
        # A second climb finishes one that ran out of steps on a long ridge.
        maxima[0] = problem.settle(problem.climb(maxima[0]))
        return _summarise(problem, values, _distinct(maxima))


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits to the same observations by Akaike's criterion, the best first.

    Parameters
    ----------
    fits
        The fits by label.

    Returns
    -------
    pandas.DataFrame
        Indexed by label: ``parameters`` (with any dispersion), ``log-likelihood``, ``AIC`` and
        ``ΔAIC``, the excess over the best. An excess below about 2 is no evidence either way.

    Examples
    --------
    >>> laws = ("poisson", "negative-binomial")
    >>> fits = {
    ...     law: fit(lambda mean: np.full(4, mean), [2, 40, 9, 71], {"mean": 9}, likelihood=law)
    ...     for law in laws
    ... }
    >>> compare(fits).index[0]
    'negative-binomial'
    """
    data = [one.observed for one in fits.values()]
    if not data or not all(np.array_equal(data[0], other, equal_nan=True) for other in data):
        raise InputError("AIC compares one or more fits to the very same observations.")
    frame = pd.DataFrame(
        [
            (len(one.estimates) + (one.dispersion is not None), one.log_likelihood, one.aic)
            for one in fits.values()
        ],
        index=pd.Index(list(fits), name="model"),
        columns=["parameters", "log-likelihood", "AIC"],
    )
    frame["ΔAIC"] = frame["AIC"] - frame["AIC"].min()
    return frame.sort_values("AIC", kind="stable")


def _observations(
    observed: ArrayLike, likelihood: str, trials: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, Errors]:
    """All the values, the mask of those that count, and their law of error."""
    try:
        values = np.array(observed, dtype=float)
        tested = np.broadcast_to(np.asarray(1 if trials is None else trials, float), values.shape)
    except (TypeError, ValueError):
        raise InputError("observed must be numbers, with as many trials if any.") from None
    if (likelihood == "binomial") != (trials is not None):
        raise InputError("trials must be given for the binomial likelihood, and for no other.")
    known = ~np.isnan(values) & ~np.isnan(tested)
    check_range("observed", values[known], -math.inf if likelihood == "least-squares" else 0)
    check_whole("trials", tested[known])
    if trials is not None and np.any(values > tested):
        raise InputError("observed must not exceed trials.")
    known &= tested > 0
    if values.ndim != 1 or not known.any():
        raise InputError("observed must be one series with at least one known value.")
    return values, known, Errors(likelihood, values[known], tested[known])


def _unlikeliness(point: Point) -> float:
    return -point.log_likelihood


def _distinct(maxima: list[Point]) -> tuple[Point, ...]:
    kept = maxima[:1]
    for point in maxima[1:]:
        if all(np.abs(point.x - other.x).max() > 1e-2 for other in kept):
            kept.append(point)
    return tuple(kept)


def _summarise(problem: Problem, observed: np.ndarray, maxima: tuple[Point, ...]) -> Fit:
    best, errors = maxima[0], problem.errors
    estimates = problem.space.decode(best.x)
    fitted = np.array(problem.predict(**estimates), dtype=float)
    residuals = np.full(observed.shape, np.nan)
    residuals[problem.known] = own = errors.residuals(fitted[problem.known], best.dispersion)
    constant = np.full(own.size, errors.observed.sum() / errors.trials.sum())
    baseline = np.square(errors.residuals(constant, best.dispersion)).sum()
    explained = float(1 - own @ own / baseline) if baseline > 1e-6 else 0.0
    for array in (observed, fitted, residuals):
        array.flags.writeable = False
    return Fit(
        estimates=MappingProxyType(estimates),
        likelihood=errors.name,
        observed=observed,
        fitted=fitted,
        residuals=residuals,
        dispersion=best.dispersion if errors.has_dispersion else None,
        log_likelihood=best.log_likelihood,
        aic=2 * (len(estimates) + errors.has_dispersion - best.log_likelihood),
        explained=explained,
        faults=faults(
            errors.name, own, fitted[problem.known], problem.freedom, best.dispersion, baseline
        ),
        _problem=problem,
        _maxima=maxima,
    )
