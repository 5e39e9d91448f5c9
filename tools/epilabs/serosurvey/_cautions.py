"""Why a constant force of infection may mislead, or cannot be read from a survey at all."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.stats import binom, binomtest

from epilabs.fitting import Fit
from epilib.inputs import check_range
from epilib.series import Survey

if TYPE_CHECKING:
    from epilabs.serosurvey import SurveyFit

CLEAR_GAP = 4  # of AIC; chance seldom lets a needless model win by so much
_HIGHEST_R0 = 25  # well above the 12 to 18 that textbooks give for measles
# The misfits that can move the force far: in which third, by what share at least, and why.
_MISFITS = (
    ("oldest", -0.03, "antibodies fade, the test misses some, or children are vaccinated"),
    ("youngest", 0.1, "children are vaccinated, an epidemic has just passed, or antibodies fade"),
    ("oldest", 0.03, "infection used to be more common"),
)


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
    return (
        "The share with antibodies does not rise with age. Check that positives and negatives are "
        "not swapped. Vaccination, one recent epidemic or a rise in infancy can also cause this."
    )


def find_cautions(
    survey: Survey, models: Mapping[str, "SurveyFit"], life_years: float = 75
) -> list[str]:
    """Give at most two reasons why the constant force, and the R₀ read from it, may be far off.

    ``models["constant"]`` is the fit to ``survey``. Everyone is taken to live ``life_years``.

    Examples
    --------
    >>> from epilabs.datasets import load_survey
    >>> from epilabs.serosurvey import fit_survey
    >>> taiga = load_survey("taiga-encephalitis")
    >>> find_cautions(taiga, {"constant": fit_survey(taiga)})[0][:41]
    'A constant force does not fit this survey'
    """
    check_range("life_years", life_years, 1, 150)
    constant, groups = models["constant"], survey.frame.query("age > 0 and tested > 0")
    if constant.obstacle:
        return [f"{constant.obstacle} R₀, the critical coverage and the mean age are withheld."]
    found: list[str] = []
    age = groups["age"]
    thirds = {"youngest": age <= age.quantile(1 / 3), "oldest": age >= age.quantile(2 / 3)}
    for who, gap, cause in _MISFITS:
        part = groups[thirds[who]]
        tested, positive = part[["tested", "positive"]].sum()
        expected = np.average(constant.share_positive(part["age"]), weights=part["tested"])
        test = binomtest(int(positive), int(tested), expected, "greater" if gap > 0 else "less")
        # The curve was fitted to these people too, so chance passes 0.1 far less than once in ten.
        if not found and (test.statistic - expected) / gap > 1 and test.pvalue < 0.1:
            found.append(
                f"A constant force does not fit this survey: {test.statistic:.0%} of the {who} are "
                f"positive, not {expected:.0%}. If {cause}, the force may be far off. If you can "
                "rule that out, use the piecewise forces."
            )
    if constant.share_positive(age.min()) > 0.8:
        found.append("The survey misses the rise, so the force may be higher. Test younger people.")
    elif constant.fit.estimates["force"] * life_years > _HIGHEST_R0:
        found.append("R₀ is more than for measles. Check for vaccination, and for ages in years.")
    return found
