"""Why a period, a fit or a forecast of the cycles lab should not be taken at its word."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epilib.cycles import Cycle

Interval = tuple[float | None, float | None]


def about_cycle(cycle: Cycle, expected_years: float, is_confirmed: bool) -> Iterator[str]:
    """A fit that later years confirm is evidence of its own, however faint the cycle."""
    if cycle.longest < expected_years:
        yield (
            f"The series is too short to show a cycle of {expected_years:.1f} years, which would "
            f"need about {np.ceil(2.5 * expected_years):.0f} years of counts."
        )
    if is_confirmed:
        return
    if cycle.years is None:
        yield (
            "No cycle longer than a year was found. The model reads R₀ mostly from such a cycle, "
            "so do not rely on its R₀ here."
        )
    elif cycle.chance > 0.1:
        yield (
            f"The cycle of {cycle.years:.1f} years is irregular, or was seen only a few times. "
            "Years that are high or low by chance could look the same."
        )


def about_fit(window: pd.DataFrame, explained: float) -> Iterator[str]:
    """``window`` is from ``CycleFit.predict``."""
    observed = window["observed"].dropna()
    if explained < 0.5:
        yield (
            f"The model fits badly: it explains {max(explained, 0):.0%} of the variance in the "
            "fitted years, so its parameters mean little."
        )
    if (silent := (observed == 0).mean()) > 0.25:
        yield (
            f"{silent:.0%} of the fitted rows have no case. The infection may die out and be "
            "brought back, which the model cannot follow. Add neighbouring places together."
        )
    if window["years"].diff().median() > 0.5:
        yield "Rows this long cannot show the seasons, so the seasonal swing means little."


def about_level(rows: pd.DataFrame, cycle: Cycle) -> Iterator[str]:
    """Compare stretches of whole cycles, so that one epidemic more or less is no trend."""
    known = rows.dropna(subset="observed")
    years, period = known["years"] - known["years"].min(), cycle.years or 1
    stretch = period * (years.max() / 2 // period)
    first = known["observed"][years < stretch].mean()
    last = known["observed"][years > years.max() - stretch].mean()
    if last > 1.5 * first or first > 1.5 * last:
        yield (
            f"The weekly mean moves from {first:,.1f} in the first {stretch:.1f} years to "
            f"{last:,.1f} in the last. The model assumes that births, vaccination and reporting "
            "stay the same. If one of them changed, use start and end to keep a steady stretch."
        )


def about_R0(valleys: pd.DataFrame, intervals: Mapping[str, Interval]) -> Iterator[str]:
    low, high = intervals["R0"]
    if low is None or high is None:
        yield "R₀ is not determined: its interval runs out of the range searched, 1.1 to 50."
        return
    if high > 4 * low:
        yield f"R₀ is poorly determined: its interval runs from {low:.1f} to {high:.1f}."
    rivals = valleys["R0"][valleys["Q"] <= 1.05 * valleys["Q"].min()]
    if rivals.max() > 1.25 * rivals.min():
        yield (
            f"Separate fits with R₀ from {rivals.min():.1f} to {rivals.max():.1f} are almost "
            "equally good, with Q within 5% of the least."
        )


def about_forecast(window: pd.DataFrame, later: pd.DataFrame, skill: float) -> Iterator[str]:
    if np.isnan(skill):
        yield "The forecast is untested. To keep later counts for a test, set an earlier end."
    elif skill < 0:
        yield (
            f"The model forecasts worse than the seasonal average (skill {skill:.2f}), so do not "
            "plan by its forecast."
        )
    if (excess := later["model"].max() / window["observed"].max()) > 3:
        yield f"The forecast rises to {excess:.0f} times the highest count of the fitted years."
