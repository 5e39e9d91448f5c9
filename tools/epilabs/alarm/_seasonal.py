"""A seasonal limit for each week, after Farrington's method as Noufaily and colleagues revised it.

Sine waves stand for the season here, where they have ten steps, and two high weeks in a row count.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

YEAR = 365.25 / 7
LEAST_WEEKS = 156

_FIRST_JUDGED = 104  # earlier weeks have fewer than two years behind them
_YEARS_BACK = 5
_LEFT_OUT = 26  # the latest weeks, so that an outbreak does not raise its own limit
_NEAR = 4  # weeks from the same date of an earlier year
_HARMONICS = 2
_SIGNIFICANT = 2.58
_CHANCE = 0.001  # of a week above its limit
_PAIR_CHANCE = 0.002  # of two weeks' sum above theirs
_MOST_CHANCE = 0.05  # a week that is commoner than this never rings
_TINY = 1e-9
_LEAST_CASES = 5  # in four weeks, for an alarm


class _Regression(NamedTuple):
    now: float
    fitted: np.ndarray
    dispersion: float  # variance over mean
    correlation: float  # of neighbouring weeks' residuals, at least 0
    last_z: float  # the last term over its standard error


def seasonal_limits(cases: pd.Series, *, is_rate: bool = False) -> pd.DataFrame:
    """Each week's ``expected`` count and ``limit`` from earlier years, and its ``alarm``."""
    return judge_weeks(cases, predict_weeks(cases.to_numpy(float)), is_rate=is_rate)


def predict_weeks(y: np.ndarray) -> np.ndarray:
    """Three rows: each week's mean, dispersion and correlation, from the weeks before it."""
    predicted = np.full((3, len(y)), np.nan)
    for week in range(_FIRST_JUDGED, len(y) if len(y) >= LEAST_WEEKS else 0):
        predicted[:, week] = _predict(y[:week])
    return predicted


def judge_weeks(cases: pd.Series, predicted: np.ndarray, *, is_rate: bool = False) -> pd.DataFrame:
    y, (mean, dispersion, correlation) = cases.to_numpy(float), predicted
    is_rate = is_rate or not np.allclose(y, y.round(), equal_nan=True)

    def exceeded_with(chance: float, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        if is_rate:  # rates have no Poisson floor under their variance, and no least count
            return stats.gamma.isf(chance, mean / dispersion, scale=dispersion)
        excess = np.maximum(dispersion - 1, 1e-6)
        return stats.nbinom.isf(chance, mean / excess, 1 / (1 + excess))

    # A high week lowers the next limit, as far as the two weeks together would be a surprise.
    pair = exceeded_with(_PAIR_CHANCE, mean + np.roll(mean, 1), dispersion * (1 + correlation))
    lowered = np.maximum(pair - np.roll(y, 1), exceeded_with(_MOST_CHANCE, mean, dispersion))
    limit = np.fmin(exceeded_with(_CHANCE, mean, dispersion), lowered)
    enough = is_rate | (cases.rolling(4, min_periods=1).sum() >= _LEAST_CASES)
    alarm = enough & (y > limit)
    return pd.DataFrame({"expected": mean, "limit": limit, "alarm": alarm}, cases.index)


def seasonal_peak(cases: pd.Series) -> int | None:
    """The week of the first year in which the counts peak, if they repeat from year to year."""
    ranks = cases.dropna().rank()
    if len(ranks) < _FIRST_JUDGED:
        return None
    swings = (ranks - np.polyval(np.polyfit(ranks.index, ranks, 1), ranks.index)).round(6)
    swings = swings.reindex(cases.index) / (swings.std() or 1)
    year_apart, half_apart = ((swings * swings.shift(lag)).mean() for lag in (52, 26))
    # Slow drift makes all lags alike. A season also makes weeks half a year apart unlike.
    if not (year_apart > 0.2 and year_apart - half_apart > 0.4):
        return None
    phase = np.angle(np.nansum(swings.to_numpy() * np.exp(2j * np.pi * cases.index / YEAR)))
    return round(phase / (2 * np.pi) * YEAR - 1) % 52 + 1


def _predict(past: np.ndarray) -> tuple[float, float, float]:
    """The next week's mean, dispersion and correlation; NaN if too little of the past is known."""
    ago = np.arange(_LEFT_OUT + 1, min(len(past), round(_YEARS_BACK * YEAR) + _NEAR) + 1)
    ago = ago[~np.isnan(past[-ago])]
    y, years = past[-ago], ago / YEAR
    in_season = np.abs(years - years.round()) * YEAR <= _NEAR
    if len(y) < YEAR or in_season.sum() < _NEAR:
        return np.nan, np.nan, np.nan
    if not y.any():
        return _TINY, _TINY, 0
    # Every column but the first is 0 in the week to be judged, so the intercept predicts it.
    angles = 2 * np.pi * np.outer(years, np.arange(1, _HARMONICS + 1))
    design = np.column_stack([np.ones(len(y)), np.sin(angles), np.cos(angles) - 1, years])
    # A trend is kept if it rests on three years, is significant, and stays within the counts.
    found = _regress_twice(y, design) if ago[-1] >= LEAST_WEEKS else None
    if not (found and abs(found.last_z) > _SIGNIFICANT and found.now <= y.max()):
        found = _regress_twice(y, design[:, :-1])
    return min(found.now, y.max()), found.dispersion, found.correlation


def _regress_twice(y: np.ndarray, design: np.ndarray) -> _Regression:
    """Past outbreaks, found by their Anscombe residuals, get little weight in a second fit."""
    first = _regress(y, design, np.ones(len(y)), (y + y.mean()) / 2)
    spread = first.fitted ** (1 / 6) * first.dispersion**0.5
    surprise = 1.5 * (y ** (2 / 3) - first.fitted ** (2 / 3)) / spread
    weights = np.where(surprise > _SIGNIFICANT, np.maximum(surprise, 1) ** -2, 1)
    return _regress(y, design, weights / weights.mean(), first.fitted)


def _regress(
    y: np.ndarray, design: np.ndarray, weights: np.ndarray, fitted: np.ndarray
) -> _Regression:
    """Quasi-Poisson regression by reweighted least squares: thousands must take a second."""
    # Without a floor, a season that never had a case would send its logarithm to minus infinity.
    limits = np.log([y.mean() / 1000, y.max() * 10])
    for _ in range(25):
        weighted = design.T * (weights * fitted)
        covariance = np.linalg.inv(weighted @ design)
        terms = covariance @ weighted @ (np.log(fitted) + y / fitted - 1)
        before, fitted = fitted, np.exp(np.clip(design @ terms, *limits))
        if np.abs(fitted / before - 1).max() < 1e-3:
            break
    residuals = (y - fitted) * np.sqrt(weights / fitted)
    dispersion = max(residuals @ residuals / (len(y) - len(terms)), _TINY)
    correlation = max(residuals[1:] @ residuals[:-1] / (len(y) * dispersion), 0)
    last_z = terms[-1] / np.sqrt(dispersion * covariance[-1, -1])
    return _Regression(np.exp(np.clip(terms[0], *limits)), fitted, dispersion, correlation, last_z)
