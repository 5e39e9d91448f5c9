"""Why a constant force of infection may mislead, or cannot be read from a survey at all."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import binom

from epilabs.fitting import Fit

CLEAR_GAP = 4  # of AIC; chance seldom lets a needless model win by so much
_RARE = 0.025
_HIGHEST_R0 = 25  # well above the 12 to 18 that textbooks give for measles


def obstacle(constant: Fit, ages: np.ndarray, tested: np.ndarray, positive: np.ndarray) -> str:
    share = positive.sum() / tested.sum()
    if share == 0:
        return "Nobody is positive, so the survey gives only an upper bound for the force."
    if share == 1:
        return "Everyone is positive, so the force has no upper bound. Test younger people."
    if 2 * (binom.logpmf(positive, tested, share).sum() - constant.log_likelihood) <= CLEAR_GAP:
        return ""
    # One share for all ages fits clearly better. The Cochran-Armitage score tells if there is a
    # rise nonetheless; the logarithm of age lets a rise in early childhood count.
    scores = np.log(ages) - np.average(np.log(ages), weights=tested)
    trend = scores @ positive / np.sqrt(share * (1 - share) * (tested @ scores**2))
    if trend > 2:
        return ""
    if trend < -2:
        return (
            "The share with antibodies falls with age, which steady infection cannot cause. Check "
            "that positives and negatives are not swapped, and whether the young are vaccinated."
        )
    return (
        "The share with antibodies does not rise with age, so it cannot give a force of infection. "
        "One recent epidemic, vaccination, or a rise that ends before the youngest age tested can "
        "cause this."
    )


def about_misfit(
    ages: np.ndarray, tested: np.ndarray, positive: np.ndarray, shares: np.ndarray
) -> Iterator[str]:
    """Where the counts leave the constant model's curve, and what is known to cause that."""

    def excess(chosen: np.ndarray) -> int:
        """1 or -1 if these groups have clearly more or fewer positives than fitted; else 0."""
        if not chosen.any():
            return 0
        people, mean = tested[chosen].sum(), np.average(shares[chosen], weights=tested[chosen])
        law, seen = binom(people, mean), positive[chosen].sum()
        return int(law.sf(seen - 1) < _RARE) - int(law.cdf(seen) < _RARE)

    young = excess((shares <= max(shares.min(), shares.max() / 3)) & (ages >= 1))
    if excess(ages < 1) > 0:
        yield "Too many infants are positive. They may carry their mothers' antibodies: omit them."
    if young > 0:
        yield (
            "The young are positive more often than the curve allows. Vaccination, false "
            "positives, a recent epidemic or a higher force in the young can cause this."
        )
    if young < 0:
        yield (
            "The young are positive less often than the curve allows. The force may be lower at "
            "their ages, or may have fallen in recent years."
        )
    if excess(ages >= np.quantile(ages, 0.85)) > 0:
        yield (
            "The oldest are positive more often than the curve allows. Infection may have been "
            "more common when they were young, or the force may be higher at their ages."
        )
    elif excess(ages >= np.quantile(ages, 2 / 3)) < 0:
        yield (
            "The oldest are negative more often than the curve allows. A lower force at their "
            "ages, people who are never exposed, fading antibodies or a test that misses positives "
            "can cause this."
        )


def about_reach(
    constant: Fit, ages: np.ndarray, shares: np.ndarray, never: float, life_years: float
) -> Iterator[str]:
    """Whether the ages tested show the rise. ``never`` is the share who escape infection."""
    low, high = constant.interval("force")
    if np.unique(ages).size < 4:
        yield "With fewer than four ages, the survey can hardly test a constant force."
    if not (low and high) or high > 2 * low:
        yield "The survey leaves the force uncertain by a factor of more than two."
    if shares.min() > 0.8:
        yield "Most of the youngest are already positive, so the survey misses the rise."
    elif np.diff(shares, prepend=0).max() > 0.4:
        yield (
            "Much of the rise falls within one step of age. If the groups are wide bands of age, "
            "taking each band at its middle makes the force too low."
        )
    if constant.estimates["force"] * life_years > _HIGHEST_R0:
        yield (
            f"R₀ comes out above {_HIGHEST_R0}, which is more than for measles. Check that the "
            "ages are in years, and that the antibodies do not come from mothers or from a vaccine."
        )
    if ages.max() > 110:
        yield f"The oldest age is {ages.max():g}. Check that the ages are not in months."
    if shares.max() < 0.5:
        yield (
            f"At this force, most people are still uninfected at {ages.max():g}, the oldest age "
            "tested. So the mean age at infection lies beyond the data."
        )
    if never > 0.1:
        yield (
            f"At this force, {never:.0%} of people are never infected in {life_years:g} years. The "
            "mean age 1/force ignores death, and so overstates the age of those who are infected."
        )
