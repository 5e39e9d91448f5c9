"""Climbing to a maximum of the likelihood, on SciPy's least-squares optimisers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, leastsq

from epilabs.fitting._space import Space
from epilabs.fitting.likelihoods import Errors
from epilib.errors import InputError

_STEP = 1e-6  # of the finite differences: well above the error of an ODE solver
_HUGE = 1e60  # the residual where a model gives no number
_MOST_STEPS = 100
_MOST_ROUNDS = 25
_REMEMBERED = 32


class Point(NamedTuple):
    """A place in the search space, with its best dispersion and their log-likelihood."""

    x: np.ndarray
    dispersion: float
    log_likelihood: float


@dataclass(frozen=True)
class Problem:
    """A model, the mask of the known observations, their law of error and the search space."""

    predict: Callable[..., Any]
    known: np.ndarray
    errors: Errors
    space: Space
    # The search often returns to a point, and a prediction may cost an ODE solution.
    _recent: dict[bytes, np.ndarray] = field(default_factory=dict)

    @property
    def freedom(self) -> int:
        return self.errors.observed.size - len(self.space.names)

    def predicted(self, x: np.ndarray) -> np.ndarray:
        key, recent = x.tobytes(), self._recent
        recent[key] = recent.pop(key) if key in recent else self._predict(x)
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]
        return recent[key]

    def _predict(self, x: np.ndarray) -> np.ndarray:
        try:
            return np.asarray(self.predict(**self.space.decode(x)), dtype=float)[self.known]
        except (InputError, ArithmeticError):  # a trial step went where the model cannot
            return np.full(self.errors.observed.size, np.nan)

    def residuals(self, x: np.ndarray, dispersion: float) -> np.ndarray:
        residuals = self.errors.residuals(self.predicted(x), dispersion)
        return np.where(np.abs(residuals) < _HUGE, residuals, _HUGE)

    def assess(self, x: np.ndarray) -> Point:
        predicted = self.predicted(x)
        if not np.all(np.abs(predicted) < _HUGE):
            return Point(x, 1.0, -math.inf)
        dispersion = self.errors.best_dispersion(predicted)
        return Point(x, dispersion, self.errors.log_likelihood(predicted, dispersion))

    def climb(self, point: Point, *, hold: int | None = None, tolerance: float = 1e-7) -> Point:
        """Find the maximum uphill of a point, perhaps with one coordinate held still.

        A negative-binomial dispersion is nearly independent of the mean's parameters, so fitting
        the two in turn settles in a few rounds.
        """
        free = np.arange(point.x.size) != hold
        if not free.any() or math.isinf(point.log_likelihood):
            return point
        relative = tolerance / (10 * self.errors.observed.size)  # to a deviance of about that size
        for _ in range(_MOST_ROUNDS):
            before, point = point, self.assess(self._descend(point, free, relative))
            gain = point.log_likelihood - before.log_likelihood
            if gain < 0:
                return before
            settled = math.isclose(point.dispersion, before.dispersion, rel_tol=tolerance**0.5)
            if self.errors.name != "negative-binomial" or settled or gain < tolerance:
                break
        return point

    def _descend(self, point: Point, free: np.ndarray, tolerance: float) -> np.ndarray:
        def place(values: np.ndarray) -> np.ndarray:
            x = point.x.copy()
            x[free] = values
            return x

        surface = Surface(
            lambda values: self.residuals(place(values), point.dispersion),
            self.space.low[free],
            self.space.high[free],
        )
        return place(surface.minimise(point.x[free], tolerance))

    def settle(self, point: Point) -> Point:
        """Move each coordinate that has crept up to a bound on to it, so that 0 is exactly 0."""
        for edge in (self.space.low, self.space.high):
            for index in np.flatnonzero(np.abs(point.x - edge) < 1e-4):
                moved = self.assess(np.where(np.arange(edge.size) == index, edge, point.x))
                if moved.log_likelihood >= point.log_likelihood - 1e-9:
                    point = moved
        return point


class _OutOfBounds(Exception):
    pass


class Surface:
    """A sum of squared residuals over a box."""

    def __init__(
        self, residuals: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
    ) -> None:
        self._compute, self._low, self._high = residuals, low, high
        self._last = (b"", np.empty(0))
        self._last_slopes = (b"", np.empty(0))
        self._best = (math.inf, low)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        if x.tobytes() != self._last[0]:
            if not ((x >= self._low) & (x <= self._high)).all():
                raise _OutOfBounds
            self._last = (x.tobytes(), values := self._compute(x))
            if (cost := values @ values) < self._best[0]:
                self._best = (cost, x.copy())
        return self._last[1].copy()

    def slopes(self, x: np.ndarray) -> np.ndarray:
        if x.tobytes() != self._last_slopes[0]:
            here = self.residuals(x)
            steps = np.where(x + _STEP > self._high, -_STEP, _STEP)
            moved = np.array([self._compute(x + step) for step in np.diag(steps)])
            self._last_slopes = (x.tobytes(), (moved - here).T / steps)
        return self._last_slopes[1].copy()

    def minimise(self, x: np.ndarray, tolerance: float) -> np.ndarray:
        """Use MINPACK, which is quick but knows no bounds, until a step leaves the box."""
        self._best = (math.inf, x)
        try:
            leastsq(
                lambda shift: self.residuals(x + shift),
                np.zeros(x.size),
                Dfun=lambda shift: self.slopes(x + shift),
                ftol=tolerance,
                xtol=1e-10,
                maxfev=_MOST_STEPS,
                factor=1.0,
                diag=np.ones(x.size),
                full_output=True,  # without it, a slow search raises a warning
            )
        except _OutOfBounds:
            self._minimise_within_bounds(tolerance)
        return self._best[1]

    def _minimise_within_bounds(self, tolerance: float) -> None:
        # Shifted to start at 1, since SciPy takes its first trust radius from the start's size.
        origin = self._best[1] - 1

        def inside(shifted: np.ndarray) -> np.ndarray:
            return np.fmin(np.fmax(origin + shifted, self._low), self._high)

        low, high = self._low - origin, self._high - origin
        least_squares(
            lambda shifted: self.residuals(inside(shifted)),
            np.ones(origin.size).clip(low, high),
            jac=lambda shifted: self.slopes(inside(shifted)),
            bounds=(low, high),
            ftol=tolerance,
            xtol=1e-10,
            gtol=1e-12,
            max_nfev=_MOST_STEPS,
        )
