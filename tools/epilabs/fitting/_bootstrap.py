"""The parametric bootstrap: simulate from a fit, fit again, and read off the spread."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilabs.fitting._search import Point, Problem
from epilabs.fitting.likelihoods import Errors, draw
from epilib.errors import InputError
from epilib.inputs import check_choice, check_range, check_whole


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Estimates from data simulated under a fit; made by :meth:`Fit.bootstrap`.

    A bootstrap always gives finite ends, even where the data give none: ask
    :meth:`Fit.determined` first.

    Attributes
    ----------
    estimates : pandas.DataFrame
        A row for each replicate and a column for each parameter.

    Examples
    --------
    >>> from epilabs.fitting import fit
    >>> level = fit(lambda mean: np.full(4, mean), [98, 105, 91, 106], {"mean": 50})
    >>> replicates = level.bootstrap(seed=1)
    >>> [round(end, -1) for end in replicates.interval("mean")]
    [90.0, 110.0]
    >>> low, high = replicates.band(lambda mean: [mean])
    >>> low.round(-1), high.round(-1)
    (array([80.]), array([120.]))
    """

    estimates: pd.DataFrame
    _problem: Problem = field(repr=False)
    _dispersion: float = field(repr=False)
    _inflations: np.ndarray = field(repr=False)
    _noise_seed: int = field(repr=False)

    def interval(
        self, quantity: str | Callable[..., float], *, level: float = 0.95
    ) -> tuple[float, float]:
        """Give the percentile interval of a parameter, or of a function of all the parameters."""
        if isinstance(quantity, str):
            check_choice("quantity", quantity, self.estimates.columns)
            values = self.estimates[quantity].to_numpy()
        else:
            values = self.simulate(quantity, noise=False)
        low, high = _percentiles(values, level)
        return float(low), float(high)

    def simulate(
        self,
        predict: Callable[..., Any] | None = None,
        *,
        noise: bool = True,
        trials: ArrayLike | None = None,
    ) -> np.ndarray:
        """Give one possible series for each replicate, as the rows of an array.

        Parameters
        ----------
        predict
            Takes the parameters by name, for instance to look ahead. By default the fitted model.
        noise
            Whether to draw observations about each curve, or give the curves themselves.
        trials
            For binomial noise, the number tested at each point.
        """
        name, rng = self._problem.errors.name, np.random.default_rng(self._noise_seed)
        if noise and name == "binomial" and trials is None:
            raise InputError("Binomial noise needs trials; or pass noise=False.")
        predict = predict or self._problem.predict
        with np.errstate(all="ignore"):
            curves = np.array([predict(**row) for row in self.estimates.to_dict("records")], float)
            if not noise:
                return curves
            known, tested = np.isfinite(curves), np.asarray(0 if trials is None else trials)
            drawn = [
                draw(name, curve, tested, self._dispersion, inflation, rng)
                for curve, inflation in zip(np.where(known, curves, 0), self._inflations)  # noqa: B905
            ]
        return np.where(known, drawn, curves)

    def band(
        self,
        predict: Callable[..., Any] | None = None,
        *,
        noise: bool = True,
        trials: ArrayLike | None = None,
        level: float = 0.95,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the lower and upper edge of a pointwise band; arguments as for :meth:`simulate`.

        With noise it is a prediction band for new observations, without it a confidence band for
        the curve.
        """
        low, high = _percentiles(self.simulate(predict, noise=noise, trials=trials), level)
        return low, high


def resample(problem: Problem, best: Point, replicates: int, seed: int) -> Bootstrap:
    check_whole("replicates", replicates, 2)
    check_whole("seed", seed)
    rng, errors = np.random.default_rng(int(seed)), problem.errors
    inflations = np.ones(int(replicates))
    if errors.has_dispersion:
        # An estimated variance is itself uncertain. Drawing it anew for each replicate turns the
        # normal spread of a linear model's estimates into Student's.
        inflations *= errors.observed.size / rng.chisquare(problem.freedom, inflations.size)
    predicted, rows = problem.predicted(best.x), []
    for inflation in inflations:
        observed = draw(errors.name, predicted, errors.trials, best.dispersion, inflation, rng)
        again = replace(problem, errors=Errors(errors.name, observed, errors.trials))
        point = again.climb(again.assess(best.x), tolerance=1e-2)
        rows.append(problem.space.decode(again.settle(point).x))
    return Bootstrap(
        pd.DataFrame(rows), problem, best.dispersion, inflations, int(rng.integers(2**32))
    )


def _percentiles(values: np.ndarray, level: float) -> np.ndarray:
    check_range("level", level, 0, 1, open_low=True, open_high=True)
    # Weibull's positions hold a further draw with the stated chance, however few the replicates.
    with np.errstate(invalid="ignore"):
        return np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
