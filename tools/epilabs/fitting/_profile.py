"""The profile likelihood: the best fit that remains when one parameter is held at a value."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from epilabs.fitting._search import Point, Problem, Surface

_TOLERANCE = 1e-4  # of a log-likelihood along the profile
_MOST_STEPS = 80


def cutoff(problem: Problem, level: float) -> float:
    """The rise in deviance (twice the fall in log-likelihood) at the ends of an interval.

    With an estimated dispersion the chi-squared quantile is too small. This one gives exactly
    Student's interval for a linear model with normal errors, and tends to the other.
    """
    tail = (1 + level) / 2
    if not problem.errors.has_dispersion:
        return float(ndtri(tail) ** 2)
    freedom = problem.freedom
    return problem.errors.observed.size * math.log1p(stdtrit(freedom, tail) ** 2 / freedom)


class Profile:
    """One parameter's profile, traced outwards from the maxima, of which the first is highest."""

    def __init__(self, problem: Problem, maxima: Sequence[Point], index: int) -> None:
        self._problem, self._maxima, self._index = problem, maxima, index
        self._path = {float(maxima[0].x[index]): maxima[0]}

    def value(self, position: float) -> float:
        """The parameter in its own unit."""
        space = self._problem.space
        return space.decode(self._moved(self._maxima[0].x, position))[space.names[self._index]]

    def rise(self, position: float) -> float:
        """The deviance above its minimum."""
        if position not in self._path:
            near = sorted(self._path, key=lambda known: abs(known - position))[:2]
            guesses = [self._path[near[0]].x]
            if len(near) == 2:  # follow a ridge, along which the other parameters must move too
                slope = (self._path[near[1]].x - guesses[0]) / (near[1] - near[0])
                guesses.append(guesses[0] + slope * (position - near[0]))
            self._path[position] = self._climb(guesses, position)
        return self._rise_at(self._path[position])

    def end(self, side: int, limit: float) -> float | None:
        """Where the rise reaches ``limit`` below (-1) or above (1); None if it never does."""
        space = self._problem.space
        edge = float((space.high if side > 0 else space.low)[self._index])
        # A second maximum that is nearly as high belongs to the interval too.
        rivals = [point for point in self._maxima if self._rise_at(point) < limit]
        outermost = max(rivals, key=lambda point: side * point.x[self._index])
        inner = origin = float(outermost.x[self._index])
        self._path[inner] = outermost
        step = self._first_step(limit)
        for _ in range(_MOST_STEPS):
            if inner == edge:
                break
            outer = edge if step >= abs(edge - inner) else inner + side * step
            if self.rise(outer) >= limit:
                outer = self._crossing(inner, outer, limit)
                if not self._found_higher_ridge(outer, side, limit):
                    return outer
            # The root of the rise is nearly linear: aim a little past where it meets the limit.
            growth = 1.1 * math.sqrt(limit / max(self.rise(outer), 1e-12)) - 1
            inner, step = outer, max(abs(outer - origin) * min(growth, 1.0), step / 2)
        return None

    def _crossing(self, inner: float, outer: float, limit: float) -> float:
        def excess(position: float) -> float:
            gap = math.sqrt(self.rise(position) / limit) - 1
            return 0.0 if abs(gap) < 2e-4 else min(gap, 1e3)

        if excess(inner) >= 0:
            return inner
        return float(brentq(excess, inner, outer, xtol=1e-13, disp=False))

    def _found_higher_ridge(self, position: float, side: int, limit: float) -> bool:
        """Search afresh at a supposed end, in case the path has followed a lesser ridge."""
        fresh = [*self._problem.space.starts[:8], *(point.x for point in self._maxima[1:])]
        point = self._climb(fresh, position)
        if self._rise_at(point) > min(limit, self.rise(position)) - 0.05:
            return False
        self._path = {at: old for at, old in self._path.items() if side * (at - position) < 0}
        self._path[position] = point
        return True

    def _first_step(self, limit: float) -> float:
        """A little more than the half-width that the curvature at the maximum suggests."""
        problem, best = self._problem, self._maxima[0]
        slopes = Surface(
            lambda x: problem.residuals(x, best.dispersion), problem.space.low, problem.space.high
        ).slopes(best.x)
        own, others = slopes[:, self._index], np.delete(slopes, self._index, axis=1)
        unexplained = own - others @ np.linalg.lstsq(others, own)[0]
        return float(np.clip(1.1 * np.sqrt(limit / (unexplained @ unexplained)), 1e-10, 0.5))

    def _climb(self, guesses: Sequence[np.ndarray], position: float) -> Point:
        problem, dispersion = self._problem, self._maxima[0].dispersion
        start = min(
            (self._moved(guess, position) for guess in guesses),
            key=lambda x: np.square(problem.residuals(x, dispersion)).sum(),
        )
        return problem.climb(problem.assess(start), hold=self._index, tolerance=_TOLERANCE)

    def _moved(self, x: np.ndarray, position: float) -> np.ndarray:
        moved = x.clip(self._problem.space.low, self._problem.space.high)
        moved[self._index] = position
        return moved

    def _rise_at(self, point: Point) -> float:
        return max(2 * (self._maxima[0].log_likelihood - point.log_likelihood), 0.0)
