"""The four laws of error.

Each log-likelihood is that of a perfect fit less half the sum of squared deviance residuals, so one
least-squares optimiser serves them all.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

LIKELIHOODS = ("least-squares", "poisson", "negative-binomial", "binomial")

_TINY = 1e-12  # the least expected count: a case that the model rules out costs much, not infinity
_MOST_DISPERSION = 1e3
_LARGEST_POISSON = 1e15  # NumPy refuses to draw from much larger means


class Errors:
    """One law of error, with the known observations that it is to explain."""

    def __init__(self, name: str, observed: np.ndarray, trials: np.ndarray) -> None:
        self.name, self.observed, self.trials = name, observed, trials
        self.has_dispersion = name in ("least-squares", "negative-binomial")
        self._size = float(np.abs(observed).max()) or 1.0
        self._cases = observed[observed > 0]

    def residuals(self, predicted: np.ndarray, dispersion: float) -> np.ndarray:
        """Signed square roots of each observation's deviance."""
        y = self.observed
        if self.name == "least-squares":
            return (y - predicted) / dispersion
        if self.name == "binomial":
            n, share = self.trials, np.clip(predicted, _TINY, 1 - _TINY)
            mean = n * share
            half = _half_deviance(y, mean) + _half_deviance(n - y, n * (1 - share))
        else:
            mean = np.maximum(predicted, _TINY)
            if dispersion:
                ratio = (1 + dispersion * y) / (1 + dispersion * mean)
                half = _half_deviance(y, mean * ratio) + _half_deviance(1.0, ratio) / dispersion
            else:
                half = _half_deviance(y, mean)
        return np.copysign(np.sqrt(2 * np.maximum(half, 0)), y - mean)

    def log_likelihood(self, predicted: np.ndarray, dispersion: float) -> float:
        residuals = self.residuals(predicted, dispersion)
        value = float(self._perfect(dispersion) - residuals @ residuals / 2)
        return value if math.isfinite(value) else -math.inf

    def _perfect(self, dispersion: float) -> float:
        """The log-likelihood of a model that predicts every observation exactly."""
        if self.name == "least-squares":
            return -self.observed.size * (math.log(dispersion) + math.log(2 * math.pi) / 2)
        y = self._cases
        value = -_log_factorial_rest(y)
        if self.name == "binomial":
            n = self.trials[self.observed > 0]
            value += _log_factorial_rest(n) - _log_factorial_rest(n - y)
        elif dispersion:
            rest = _log_factorial_rest(np.append(y, 0) + 1 / dispersion)
            value += rest[:-1] - rest[-1] - np.log1p(dispersion * y)
        return float(value.sum())

    def best_dispersion(self, predicted: np.ndarray) -> float:
        """The maximum-likelihood dispersion about given predictions; 0 if the law has none."""
        if self.name == "least-squares":
            spread = math.sqrt(np.mean(((self.observed - predicted) / self._size) ** 2))
            return self._size * max(spread, 1e-10)  # an exact fit keeps a finite likelihood
        if self.name != "negative-binomial":
            return 0.0
        best = minimize_scalar(
            lambda exponent: -self.log_likelihood(predicted, math.exp(exponent)),
            bounds=(math.log(1e-3 / max(self._size, 1)), math.log(_MOST_DISPERSION)),
            method="bounded",
            options={"xatol": 1e-3},
        )
        return math.exp(best.x) if -best.fun > self.log_likelihood(predicted, 0.0) else 0.0


def draw(
    name: str,
    predicted: np.ndarray,
    trials: np.ndarray,
    dispersion: float,
    inflation: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Simulate observations, with an estimated variance multiplied by ``inflation``."""
    if name == "least-squares":
        return rng.normal(predicted, dispersion * math.sqrt(inflation))
    if name == "binomial":
        return rng.binomial(trials.astype(np.int64), np.clip(predicted, 0, 1)).astype(float)
    mean = np.maximum(predicted, 0)
    if name == "negative-binomial":
        # A Poisson count whose mean is gamma-distributed; it cannot vary less than Poisson.
        excess = np.maximum((1 + dispersion * mean) * inflation - 1, _TINY)
        mean = rng.gamma(mean / excess, excess)
    return np.where(mean < _LARGEST_POISSON, rng.poisson(np.fmin(mean, _LARGEST_POISSON)), mean)


def _half_deviance(y: np.ndarray | float, mean: np.ndarray) -> np.ndarray:
    """y log(y / mean) - (y - mean), keeping its digits when the two are close."""
    gap = (y - mean) / mean
    return np.where(gap > -0.5, y * np.log1p(np.maximum(gap, -0.5)), xlogy(y, y / mean)) - (
        y - mean
    )


def _log_factorial_rest(x: np.ndarray) -> np.ndarray:
    """log(x!) - x log(x) + x; by Stirling's series where the terms would cancel."""
    large = np.maximum(x, 1e3)
    series = np.log(2 * math.pi * large) / 2 + 1 / (12 * large)
    return np.where(x < 1e3, gammaln(x + 1) - xlogy(x, x) + x, series)
