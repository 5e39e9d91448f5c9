"""The reasons to distrust the clinical model's own forecast, which runs to day 218."""

from collections.abc import Iterator

import pandas as pd

from epilabs.fitting import Fit
from epilabs.hospital.clinical import LAST_DAY, Parameters, cumulative_cases, simulate


def missed_cases(rows: pd.DataFrame) -> str:
    for when, part in [("In all", rows), ("Lately", rows[rows["day"] > rows["day"].max() - 21])]:
        counted, modelled = part[["cases", "expected"]].sum()
        if not 0.5 <= (modelled + 10) / (counted + 10) <= 2:
            return f"{when} the model has {modelled:,.0f} cases where {counted:,.0f} were reported."
    return ""


def reach(scenario: Parameters, last_day: float) -> str:
    so_far, in_the_end = cumulative_cases(scenario, [last_day, LAST_DAY])
    text = f"By day {LAST_DAY} the model has over ten times the cases so far, as if nobody reacted."
    return text if in_the_end > 10 * so_far else ""


def of_fit(fitted: Fit, looser: Fit, by_delay: pd.DataFrame, cutoff: float) -> Iterator[str]:
    """Whether the counts reject the delay or R₀, fit badly, or leave an input open."""
    delay_gain = by_delay["gain"].max() if len(by_delay) else 0
    R0_gain = 2 * (looser.log_likelihood - fitted.log_likelihood)
    if delay_gain > max(cutoff, R0_gain):  # the two mimic each other, so name only the likelier
        delay = by_delay["gain"].idxmax()
        yield f"The counts fit much better if reports are about {delay:g} days late."
    elif R0_gain > cutoff:
        yield f"The counts fit much better with R₀ = {looser.estimates['R0']:.2g}."
    if fitted.faults:
        yield f"The model fits these counts badly. {' '.join(fitted.faults)}"
    if loose := [name for name in fitted.estimates if not fitted.determined(name)]:
        yield f"The counts do not determine {' or '.join(loose)}."


def late_peak(scenario: Parameters) -> Iterator[str]:
    beds = simulate(scenario, range(5 * 365))["hospitalised"]
    if (day := beds.idxmax()) > LAST_DAY:
        later = f"on day {day:.0f}" if day < beds.index[-1] else "after five years"
        yield f"The model's peak lies beyond day {LAST_DAY}, {later}, and needs more beds."
