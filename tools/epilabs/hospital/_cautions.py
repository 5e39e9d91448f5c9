"""The reasons to distrust a forecast of beds. Each function gives its sentences, or none."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilabs.fitting import Fit, fit
from epilabs.fitting._profile import cutoff
from epilabs.hospital._clock import Readings
from epilabs.hospital.clinical import LAST_DAY, Parameters, cumulative_cases, simulate
from epilabs.outbreak._weekdays import even_out_weekdays
from epilib.series import Counts

# A change of this size in the beds or in the cut would change a plan.
_BEDS_FACTOR = 2
_CUT_SHIFT = 0.15
_LATELY = 21  # days
_LEAST_BEFORE = 5  # readings


def notable_gain(fitted: Fit, level: float) -> float:
    """The rise in twice the log-likelihood that one more parameter seldom gives by chance."""
    return cutoff(fitted._problem, level)


def assumptions(
    scenario: Parameters,
    readings: Readings,
    fitted: Fit,
    looser: Fit,
    by_delay: pd.DataFrame,
    by_R0: pd.DataFrame,
) -> Iterator[str]:
    """Whether the counts reject an assumption, or allow others that move the forecast."""
    strong, clear = notable_gain(fitted, 0.99), notable_gain(fitted, 0.95)
    delay_gain = by_delay["gain"].max() if len(by_delay) else 0
    R0_gain = 2 * (looser.log_likelihood - fitted.log_likelihood)
    stated = by_R0.loc[scenario.R0]
    turn_gain, turn = _late_turn(scenario, readings, fitted)
    # These causes can mimic each other. Where one fits clearly better, name it alone.
    needed = max(strong, max(delay_gain, R0_gain, turn_gain) - clear)
    if turn_gain > needed:
        yield (
            f"In the last three weeks the counts turn {'up' if turn > 0 else 'down'}wards, away "
            "from the curve. Transmission or reporting may have changed again, but the model "
            "allows only one change, so the forecast does not follow that turn."
        )
    if delay_gain > needed:
        best = by_delay.loc[by_delay["gain"].idxmax()]
        outcome = f"The cut is then {best.cut:.2f}, and the most beds are {best.beds:,.0f}."
        yield (
            f"The counts fit much better if reports are about {best.name:g} days late, or if the "
            f"intervention acted that much later. {outcome if best.notna().all() else ''} "
            "Set report_delay_days before you use this forecast."
        )
    if R0_gain > needed:
        yield (
            f"The counts do not support R₀ = {scenario.R0:g}: with the other inputs as they are, "
            f"the best value is {looser.estimates['R0']:.3g}. Check R0, the two periods and the "
            "intervention day."
        )
    if max(delay_gain, R0_gain, turn_gain) > needed:
        return
    if spread := _spread(by_delay, stated, " days"):
        yield (
            f"The forecast takes reports to be immediate. Of the delays tried, {spread} "
            "Set report_delay_days if you know it."
        )
    if spread := _spread(by_R0, stated):
        yield (
            f"The forecast and its intervals take R₀ = {scenario.R0:g} as known. Of the values "
            f"tried, {spread}"
        )


def _late_turn(scenario: Parameters, readings: Readings, fitted: Fit) -> tuple[float, float]:
    """The gain from letting the growth rate change in the last weeks, and that change."""
    day = readings.frame["day"].to_numpy()
    known = day[~np.isnan(fitted.observed)]
    begin = known[-1] - _LATELY
    near_the_cut = begin - 7 < scenario.intervention_day < known[-1]  # would mimic a delay
    if near_the_cut or (known <= begin).sum() < _LEAST_BEFORE:
        return 0, 0
    after, lately = ((day - start).clip(0) for start in (scenario.intervention_day, begin))

    # Rescaling the curve and tilting it after the cut stand in for fitting both inputs again.
    def bent(level: float, tilt: float, turn: float = 0) -> np.ndarray:
        return fitted.fitted * np.exp(level + (tilt * after + turn * lately) / _LATELY)

    straight, turned = (
        fit(bent, fitted.observed, dict.fromkeys(names, 0.0), likelihood=fitted.likelihood)
        for names in (["level", "tilt"], ["level", "tilt", "turn"])
    )
    return 2 * (turned.log_likelihood - straight.log_likelihood), turned.estimates["turn"]


def _spread(trials: pd.DataFrame, stated: pd.Series, unit: str = "") -> str:
    """The range of the allowed trials, if one of them is far from the stated forecast."""
    rows = trials[trials["allowed"].astype(bool)]
    if not any(
        not abs(cut - stated["cut"]) <= _CUT_SHIFT or _far(beds, stated["beds"])
        for cut, beds in zip(rows["cut"], rows["beds"], strict=True)
    ):
        return ""
    span = f"the counts allow {rows.index.min():.3g} to {rows.index.max():.3g}{unit}"
    if rows["cut"].isna().any():
        return f"{span}, and the longest leaves no reading after the intervention."
    cuts, beds = [*rows["cut"], stated["cut"]], [*rows["beds"], stated["beds"]]
    moves = []
    if np.ptp(beds) >= 1:
        moves.append(f"the most beds from {min(beds):,.0f} to {max(beds):,.0f}")
    if np.ptp(cuts) > 0.01:
        moves.append(f"the cut from {min(cuts):.2f} to {max(cuts):.2f}")
    return f"{span}. That range moves {', and '.join(moves)}."


def _far(people: float, other: float) -> bool:
    return abs(math.log(max(people, 1) / max(other, 1))) > math.log(_BEDS_FACTOR)


def misfit(fitted: Fit, readings: Readings) -> Iterator[str]:
    """The fit's faults, and a weekday pattern in the counts."""
    if fitted.faults:
        yield f"The model fits these counts badly. {' '.join(fitted.faults)}"
    daily = readings.frame.query("abs(day - since - 1) < 1e-6").rename(columns={"day": "time"})
    if len(daily) > 7 and even_out_weekdays(Counts(daily.reset_index()[["time", "cases"]], 1))[1]:
        yield (
            "The counts follow the day of the week, which the model takes for random scatter. "
            "Weekly sums would suit it better."
        )


def doubt(fitted: Fit, beds: float, ends: list[float]) -> Iterator[str]:
    """Whether the counts leave the forecast open, even if every assumption is right."""
    if loose := [name for name in fitted.estimates if not fitted.determined(name)]:
        yield (
            f"The counts do not determine {' or '.join(loose)}, so the beds and the deaths are not "
            "determined either, and get no interval."
        )
    elif any(_far(end, beds) for end in ends):
        yield (
            "Even if every assumption is right, the counts do not fix the beds within a factor of "
            "two, so the interval says more than the best estimate does."
        )


def unseen_cut(scenario: Parameters) -> Iterator[str]:
    yield (
        "The cut is not determined, because no reading counts cases from after the intervention on "
        f"day {scenario.intervention_day:g}. The forecast assumes a cut of "
        f"{scenario.transmission_cut:.2f}, and its intervals allow for no doubt about that."
    )


def missed_total(readings: Readings, expected: np.ndarray) -> Iterator[str]:
    """Whether the model has over twice, or under half, the cases that were counted."""
    cases = readings.frame["cases"]
    counted, modelled = cases.sum(), expected[cases.notna()].sum()
    if _far(modelled, counted):
        yield f"The model has {modelled:,.0f} cases where {counted:,.0f} were reported."


def reach(scenario: Parameters, readings: Readings) -> Iterator[str]:
    """Whether the forecast runs far beyond the cases counted."""
    so_far, in_the_end = cumulative_cases(scenario, [readings.frame["day"].max(), LAST_DAY])
    if in_the_end > 10 * so_far:
        yield (
            f"The forecast goes far beyond the data: it has {in_the_end:,.0f} cases by day "
            f"{LAST_DAY}, against {so_far:,.0f} up to the last reading. It assumes that nobody "
            "reacts to that growth."
        )


def peak(scenario: Parameters) -> Iterator[str]:
    beds = simulate(scenario, range(5 * 365))["hospitalised"]
    if beds.idxmax() <= LAST_DAY:
        return
    later = f"on day {beds.idxmax():.0f}" if beds.idxmax() < beds.index[-1] else "after five years"
    yield (
        f"The peak lies beyond day {LAST_DAY}, the last day of the forecast, so more beds would be "
        f"needed later. If nothing changed, the peak would come {later}."
    )
