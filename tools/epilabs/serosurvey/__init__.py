"""Three models of antibodies by age, fitted by binomial likelihood with no starting values."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.stats import binom

from epilabs.fitting import Fit, fit
from epilabs.serosurvey._ages import take_ages
from epilabs.serosurvey._cautions import CLEAR_GAP, find_cautions, obstacle
from epilib.errors import InputError
from epilib.inputs import check_choice, check_positive, check_range
from epilib.series import Survey

__all__ = ["SurveyFit", "best_model", "find_cautions", "fit_survey", "take_ages"]

_MOST_CALLS = 50  # by the youngest age: everyone is then positive, and no more can be told
_MOST_BREAKS = 7


@dataclass(frozen=True, eq=False)
class SurveyFit:
    """One model fitted to a survey; made by :func:`fit_survey`.

    Attributes
    ----------
    fit : Fit
        Estimates, intervals, residuals and AIC. The force of infection, a year, is ``force``, or
        ``force_1``, ``force_2``, … by band; the waning model also has ``T1`` and ``T2``, in years.
    starts : tuple of float
        The age at which each band of the force begins.
    obstacle : str
        Why no R₀ can be read from this survey, or ``""``. Only the constant model sets it.
    """

    fit: Fit
    starts: tuple[float, ...]
    _predict: Callable[..., np.ndarray] = field(repr=False)
    obstacle: str = ""

    def share_positive(self, ages: ArrayLike) -> np.ndarray:
        """Give the fitted share with antibodies at any ages."""
        check_range("ages", ages, 0)
        return self._predict(np.asarray(ages, dtype=float), **self.fit.estimates)


def fit_survey(
    survey: Survey, *, model: str = "constant", breaks: Sequence[float] | None = None
) -> SurveyFit:
    """Estimate the force of infection from the share with antibodies at each age.

    Parameters
    ----------
    survey
        From :func:`epilabs.datasets.load_survey` or :func:`take_ages`. A group of exact age 0 is
        left out: no model here lets a newborn be positive.
    model
        ``"constant"`` or ``"piecewise"``, in which antibodies last for life; or ``"waning"``, the
        article's model with a constant force, T₁, T₂ and a = b = 0.
    breaks
        The ages at which a piecewise force changes. By default the best two are chosen among the
        ages at which the survey rises, and the AIC counts each as a parameter.

    Examples
    --------
    >>> halves = pd.DataFrame({"age": [10.0, 20.0], "tested": [100, 100], "positive": [50, 75]})
    >>> round(fit_survey(Survey(halves)).fit.estimates["force"], 5)  # ln 2 in ten years
    0.06931
    """
    check_choice("model", model, ("constant", "piecewise", "waning"))
    if breaks is not None and model != "piecewise":
        raise InputError("breaks belong to the piecewise model.")
    ages, tested, positive = survey.frame[["age", "tested", "positive"]].to_numpy(float).T
    check_range("age", ages, 0, 150)
    used = (ages > 0) & (tested > 0)
    if not used.any():
        raise InputError("The survey needs someone tested at an age above 0.")
    groups = survey.frame.assign(positive=np.where(used, positive, np.nan))
    if model != "piecewise":
        return _fit(model, (0.0,), groups)
    if breaks is not None:
        return _fit(model, _band_starts(breaks, ages[used].max()), groups)
    force = _fit("constant", (0.0,), groups).fit.estimates["force"]
    tried = (_fit(model, bands, groups) for bands in _bandings(ages[used], force))
    best = min(tried, key=lambda found: found.fit.aic)
    return replace(best, fit=replace(best.fit, aic=best.fit.aic + 2 * (len(best.starts) - 1)))


def best_model(survey: Survey, models: Mapping[str, SurveyFit]) -> str:
    """Name the model with the lowest AIC, but ``"waning"`` only if no rising curve fits as well.

    A force that changes with age can give any rising curve, with antibodies that last for life.
    """
    first, *others = sorted(models, key=lambda name: models[name].fit.aic)
    if first != "waning" or not others:
        return first
    groups = survey.frame.query("age > 0 and tested > 0")
    sums = groups.groupby("age")[["tested", "positive"]].sum()
    rising = isotonic_regression(sums["positive"] / sums["tested"], weights=sums["tested"]).x
    shares = np.interp(groups["age"], sums.index, rising)
    rival = binom.logpmf(groups["positive"], groups["tested"], shares).sum()
    return first if 2 * (models[first].fit.log_likelihood - rival) > CLEAR_GAP else others[0]


def _fit(model: str, bands: tuple[float, ...], groups: pd.DataFrame) -> SurveyFit:
    ages, tested, positive = groups[["age", "tested", "positive"]].to_numpy(float).T
    # Gauss's two points give the mean share over a band of age.
    offsets = np.outer([-1, 1], groups["width"]) / np.sqrt(12) if "width" in groups else [[0]]
    used = ~np.isnan(positive)
    youngest, oldest = ages[used].min(), ages[used].max()
    forces = [f"force_{i + 1}" for i in range(len(bands))] if model == "piecewise" else ["force"]
    widths = np.diff(bands, append=np.inf)

    def predict(ages: np.ndarray, **estimates: float) -> np.ndarray:
        rates = [estimates[name] for name in forces]
        g = np.clip(ages[..., None] - bands, 0, widths) @ rates
        if model != "waning":
            return -np.expm1(-g)
        g1, g2 = (rates[0] * np.maximum(ages - estimates[T], 0) for T in ("T1", "T2"))
        return np.clip(-np.expm1(g2 - g) - np.exp(-g) * (g1 - g2), 0, 1)  # the article's (4)

    bounds = dict.fromkeys(forces, (0.0, _MOST_CALLS / youngest))
    share = (positive[used].sum() + 0.5) / (tested[used].sum() + 1)
    guess = -np.log1p(-share) / np.average(ages[used], weights=tested[used])
    starts = [dict.fromkeys(forces, guess * pace) for pace in (1, 2, 4)]
    if model == "waning":
        # The likelihood has a kink wherever T passes an age, so it needs many starts.
        lengths = oldest * np.array([0.03, 0.1, 0.2, 0.4, 0.7, 1.05])
        grid = itertools.product(starts, lengths, lengths)
        starts = [{**start, "T1": T1, "T2": T2} for start, T1, T2 in grid]
        bounds |= dict.fromkeys(("T1", "T2"), (oldest / 1000, oldest * 1.1))
    best = fit(
        lambda **estimates: predict(ages + offsets, **estimates).mean(axis=0),
        positive,
        starts,
        bounds,
        likelihood="binomial",
        trials=tested,
        searches=12 if model == "waning" else 1,  # the other likelihoods have a single maximum
    )
    why = obstacle(best, ages[used], tested[used], positive[used]) if model == "constant" else ""
    return SurveyFit(best, bands, predict, why)


def _bandings(ages: np.ndarray, force: float) -> list[tuple[float, ...]]:
    """The ways to place two breaks, or else one, along the rise, with a group in every band."""
    force = max(force, 1e-9)
    rise = -np.expm1(-force * ages.max()) * np.arange(1, 10) / 10
    marks = -np.log1p(-rise) / force
    marks = np.unique(marks.round(1) if marks[-1] < 5 else marks.round())
    marks = marks[(marks >= ages.min()) & (marks < ages.max())]
    for count in (2, 1):
        ways = [(0.0, *breaks) for breaks in itertools.combinations(marks.tolist(), count)]
        if ways := [way for way in ways if np.unique(np.searchsorted(way, ages)).size > count]:
            return ways
    return [(0.0,)]


def _band_starts(breaks: Sequence[float], oldest: float) -> tuple[float, ...]:
    check_positive("breaks", breaks)
    check_range("the number of breaks", np.size(breaks), 0, _MOST_BREAKS)
    starts = np.append(0.0, breaks)
    if np.any(np.diff(starts) <= 0) or starts[-1] >= oldest:
        raise InputError(f"breaks must be rising ages below the oldest, {oldest:g}.")
    return tuple(starts.tolist())
