"""Three models of antibodies by age, fitted by binomial likelihood with no starting values."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import trapezoid

from epilabs.fitting import Fit, fit
from epilabs.serosurvey import _cautions as cautions
from epilabs.serosurvey.tick_encephalitis import Parameters, lost_antibodies
from epilib._checks import check_choice, check_positive, check_range
from epilib.errors import InputError
from epilib.series import Survey

__all__ = ["SurveyFit", "find_cautions", "fit_survey"]

_MOST_CALLS = 50  # by the youngest age: everyone is then positive, and no more can be told
_MOST_BREAKS = 7
_LIFELONG = ("constant", "piecewise")
_NO_LIFELONG_IMMUNITY = Parameters(T1=0, T2=0)  # only its a = b = 0 is read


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

    Examples
    --------
    >>> from epilabs.datasets import load_survey
    >>> fit_survey(load_survey("taiga-encephalitis"), model="piecewise", breaks=[20]).starts
    (0.0, 20.0)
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
        From :func:`epilabs.datasets.load_survey`. A group of age 0 is left out: no model here lets
        a newborn be positive.
    model
        ``"constant"`` or ``"piecewise"``, in which antibodies last for life; or ``"waning"``, the
        article's model with a constant force, T₁, T₂ and a = b = 0.
    breaks
        The ages at which a piecewise force changes. By default the best two are chosen among the
        ages at which the survey rises, and the AIC counts each as a parameter.

    Examples
    --------
    >>> import pandas as pd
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
    positive = np.where(used, positive, np.nan)
    if model != "piecewise":
        return _fit(model, (0.0,), ages, tested, positive)
    if breaks is not None:
        return _fit(model, _band_starts(breaks, ages[used].max()), ages, tested, positive)
    force = _fit("constant", (0.0,), ages, tested, positive).fit.estimates["force"]
    tried = (_fit(model, bands, ages, tested, positive) for bands in _bandings(ages[used], force))
    best = min(tried, key=lambda found: found.fit.aic)
    return replace(best, fit=replace(best.fit, aic=best.fit.aic + 2 * (len(best.starts) - 1)))


def find_cautions(
    survey: Survey, models: Mapping[str, SurveyFit], life_years: float = 75
) -> list[str]:
    """Say in plain sentences why the constant force, and the R₀ read from it, may mislead.

    Parameters
    ----------
    survey
        The survey that was fitted.
    models
        The fits by the model's name: ``"constant"``, and any of the other two.
    life_years
        The age to which everyone is taken to live.

    Examples
    --------
    >>> from epilabs.datasets import load_survey
    >>> taiga = load_survey("taiga-encephalitis")
    >>> find_cautions(taiga, {"constant": fit_survey(taiga)})[0][:41]
    'A constant force does not fit this survey'
    """
    check_range("life_years", life_years, 1, 150)
    constant = models["constant"]
    if constant.obstacle:
        return [f"{constant.obstacle} R₀, the critical coverage and the mean age are withheld."]
    groups = survey.frame.query("age > 0 and tested > 0").sort_values("age")
    ages, tested, positive = groups[["age", "tested", "positive"]].to_numpy(float).T
    shares = constant.share_positive(ages)

    found = []
    gains = {name: constant.fit.aic - model.fit.aic for name, model in models.items()}
    if constant.fit.faults or max(gains.values()) > cautions.CLEAR_GAP:
        verdict = "does not fit" if constant.fit.faults else "is clearly not the best model of"
        found.append(
            f"A constant force {verdict} this survey, so its estimates are rough averages and "
            "their intervals are too narrow."
        )
        found += cautions.about_misfit(ages, tested, positive, shares)
        if gains.get("waning", -np.inf) > max(*gains.values(), 2) - 2:
            found.append(
                "No model clearly beats the waning one, but that does not show that antibodies "
                "fade. A force that changes with age or over the years can give its curve too."
            )
        if "piecewise" in models:
            life = np.linspace(0, life_years, 2001)
            years = [trapezoid(1 - models[m].share_positive(life), life) for m in _LIFELONG]
            if abs(years[0] / years[1] - 1) > 0.1:
                found.append(
                    f"People stay uninfected for {years[0]:.1f} years on average under a constant "
                    f"force, but for {years[1]:.1f} under the piecewise one. R₀ is inversely "
                    "proportional to this time."
                )
    found += [
        f"The {name} model fits badly, so its intervals are too narrow."
        for name, model in models.items()
        if model.fit.faults and model is not constant
    ]
    if (survey.frame["age"] == 0).any():
        found.append("The group of age 0 is not fitted: no model here lets a newborn be positive.")
    never = 1 - float(constant.share_positive(life_years))
    return [*found, *cautions.about_reach(constant.fit, ages, shares, never, life_years)]


def _fit(
    model: str, bands: tuple[float, ...], ages: np.ndarray, tested: np.ndarray, positive: np.ndarray
) -> SurveyFit:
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
        return np.clip(-np.expm1(-g) - lost_antibodies(g, g1, g2, _NO_LIFELONG_IMMUNITY), 0, 1)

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
        lambda **estimates: predict(ages, **estimates),
        positive,
        starts,
        bounds,
        likelihood="binomial",
        trials=tested,
        searches=12 if model == "waning" else 1,  # the other likelihoods have a single maximum
    )
    if model != "constant":
        return SurveyFit(best, bands, predict)
    obstacle = cautions.obstacle(best, ages[used], tested[used], positive[used])
    return SurveyFit(best, bands, predict, obstacle)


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
