"""The search for the least Q: scatter many points, then let the best slide downhill together.

A point is ``(log R0, Δ, θ, log(R0 X0), log Y0)``. N is not searched: A is proportional to it, so
its best value at any point is a ratio of two sums. SciPy's optimisers take one start at a time,
which would leave the kernel's lanes empty, so the descent is batched here.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from epilabs.fitting.rows import Rows
from epilib.models.forced_sir import YEAR, Parameters, simulate, sketch

LOW = np.array([np.log(1.1), -1 + 1e-6, -np.inf, np.log(0.1), np.log(1e-10)])
HIGH = np.array([np.log(50), 1, np.inf, np.log(4), np.log(0.1)])

# Where the points are scattered; the descent may leave this box.
_SCATTER_LOW = np.array([np.log(1.5), 0, 0, np.log(0.65), np.log(1e-6)])
_SCATTER_HIGH = np.array([np.log(30), 0.6, YEAR, np.log(1.5), np.log(0.02)])
_SCALE = np.array([1, 0.3, 20, 0.3, 5])  # changes of roughly equal effect
_NUDGES = np.vstack([np.zeros(5), np.diag(-1e-6 * _SCALE)])
_VALUES = 200_000  # held at once: 1.6 MB

_APART = 0.15  # in units of _SCALE: nearer points lie in one valley


@dataclass(frozen=True, eq=False)
class Problem:
    rows: Rows
    illness_weeks: float
    group_weeks: float
    is_exact: bool = False

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.rows.rate)

    @cached_property
    def target(self) -> np.ndarray:
        return np.nan_to_num(self.rows.rate)

    def parameters(self, points: np.ndarray, N: np.ndarray | float = 1.0) -> Parameters:
        R0, amplitude, theta, X0, Y0 = _unpack(points)
        times = {"illness_weeks": self.illness_weeks, "group_weeks": self.group_weeks}
        return Parameters(R0=R0, amplitude=amplitude, theta=theta, X0=X0, Y0=Y0, N=N, **times)

    def curves(self, points: np.ndarray) -> np.ndarray:
        """Return the cases a week that one person's share gives in each row."""
        if self.is_exact:
            return self.rows.average(simulate(self.parameters(points), self.rows.weeks))
        times = {"illness_weeks": self.illness_weeks, "group_weeks": self.group_weeks}
        return self.rows.average(sketch(np.column_stack(_unpack(points)), self.rows.weeks, **times))

    def pieces(self, points: int, curves_each: int = 1) -> list[slice]:
        size = 16 * max(1, _VALUES // (16 * curves_each * self.rows.weeks))
        return [slice(first, first + size) for first in range(0, points, size)]


def _unpack(points: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return R0, Δ, θ, X0 and Y0. A negative Δ is a positive one half a year later."""
    log_R0, amplitude, theta, log_R, log_Y0 = points.T
    theta = np.where(amplitude < 0, theta + YEAR / 2, theta) % YEAR
    Y0 = np.exp(log_Y0)
    return np.exp(log_R0), np.abs(amplitude), theta, np.minimum(np.exp(log_R - log_R0), 1 - Y0), Y0


def scatter(problem: Problem, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return random points, the least Q first."""
    points = rng.uniform(_SCATTER_LOW, _SCATTER_HIGH, (count, 5))
    explained = np.empty(count)
    known, target = problem.known * 1.0, problem.target
    for piece in problem.pieces(count):
        curves = problem.curves(points[piece])
        explained[piece] = (curves @ target) ** 2 / (curves**2 @ known + 1e-200)
    return points[np.argsort(-explained)]


def _linearise(problem: Problem, points: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """Return the sum of squares at the best N, and the Gauss–Newton equations of a step."""
    products = np.empty((len(points), 6, 6))
    with_target = np.empty((len(points), 6))
    for piece in problem.pieces(len(points), 6):
        nudged = (points[piece, None] + _NUDGES).reshape(-1, 5)
        curves = problem.curves(nudged).reshape(len(nudged) // 6, 6, -1)
        curves[:, 1:] -= curves[:, :1]
        weighted = curves * (weights[piece, None] if weights.ndim > 1 else weights)
        products[piece] = weighted @ curves.mT
        with_target[piece] = weighted @ problem.target
    own, cross = products[:, :1, 0] + 1e-100, products[:, 0, 1:]
    N = with_target[:, :1] / own
    squares = weights @ problem.target**2 - (N * with_target[:, :1])[:, 0]
    per_unit = N * -1e6
    curvature = products[:, 1:, 1:] - cross[:, :, None] * (cross / own)[:, None]
    downhill = (with_target[:, 1:] - N * cross) * per_unit
    return [squares, curvature * per_unit[..., None] ** 2, downhill]


def descend(
    problem: Problem, points: np.ndarray, weights: np.ndarray, steps: int, first_damping: float = 3
) -> tuple[np.ndarray, np.ndarray]:
    """Take Levenberg–Marquardt steps from every point; return the ends and their sums of squares.

    ``weights`` weighs the rows: one line for all the points, or a line for each.
    """
    points = points.copy()
    squares, curvature, downhill = state = _linearise(problem, points, weights)
    damping = np.full(len(points), float(first_damping))
    for _ in range(steps):
        free = ~((points <= LOW) & (downhill < 0) | (points >= HIGH) & (downhill > 0))
        floor = 1e-12 * np.abs(curvature).max(axis=(1, 2)) + 1e-200
        ridge = (damping * np.abs(squares) + floor)[:, None, None] * np.eye(5)
        matrix = curvature * free[:, None] * free[..., None] + ridge
        step = np.linalg.solve(matrix, (downhill * free)[..., None])[..., 0]
        trial = np.clip(points + step.clip(-1, 1) * _SCALE, LOW, HIGH)
        tried = _linearise(problem, trial, weights)
        better = tried[0] < squares
        for kept, new in zip([points, *state], [trial, *tried], strict=True):
            kept[better] = new[better]
        damping *= np.where(better, 0.25, 6)
    return points, squares


def search(problem: Problem, starts: int, rng: np.random.Generator) -> np.ndarray:
    """Return the floors of the lowest valleys found, the best first and solved exactly."""
    points = scatter(problem, starts, rng)
    for count, steps in ((starts // 32, 4), (3 * starts // 512, 8), (16, 20)):
        points, squares = descend(problem, points[:count], problem.known * 1.0, steps)
        points = _distinct(problem, points[np.argsort(squares)])
    exact = replace(problem, is_exact=True)
    points[:1] = descend(exact, points[:1], problem.known * 1.0, 10, first_damping=0.003)[0]
    return points


def _distinct(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Drop points that have run together, so that one valley does not crowd out the rest."""
    sets = problem.parameters(points)
    angle = 2 * np.pi * sets.theta / YEAR
    swing = sets.amplitude * np.array([np.cos(angle), np.sin(angle)]) / _SCALE[1]
    places = np.column_stack([points[:, [0, 3, 4]] / _SCALE[[0, 3, 4]], *swing])
    near_a_better = np.tril(cdist(places, places) < _APART, -1).any(axis=1)
    return points[~near_a_better]
