"""Why one wave may not describe a series. Each check gives a plain sentence, or nothing."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from epilabs.outbreak._periods import FEWEST
from epilabs.outbreak._reproduction import pressure
from epilabs.outbreak._wave import Wave, fit_ill, fit_logistic, fit_with_background
from epilib._markdown import format_value
from epilib.models._ode import Array

NameTime = Callable[[float], str]


def several_waves(wave: Wave, name_time: NameTime) -> str:
    """Look for peaks of the smoothed counts with a trough that the noise cannot explain."""
    begin, end, cases = wave.periods[np.isfinite(wave.periods["begin"])].to_numpy().T
    levels = cases / (end - begin) * np.median(end - begin)
    floor = max(0.05 * levels.max(), 0 if (cases % 1).any() else 3)  # hides stray cases
    logs, width = np.log(levels + floor), min(max(len(levels) / 40, 0.7), 3)
    busy = levels[1:-1] > 0
    noise = np.median(np.abs(np.diff(logs, 2))[busy]) / 1.65 if busy.any() else 0
    smooth = gaussian_filter1d(median_filter(logs, 3, mode="nearest"), width, mode="nearest")
    left, right = np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1]
    depths = np.minimum(left, right) - smooth
    if depths.max() < max(math.log(1.4), 3.2 * noise / math.sqrt(width)):
        return ""
    trough = depths.argmax()
    first, second = end[smooth[:trough].argmax()], end[trough + smooth[trough:].argmax()]
    return (
        f"The series holds several waves: a trough near {name_time(end[trough])} parts the peaks "
        f"near {name_time(first)} and {name_time(second)}. Choose one wave with the parameters "
        "start and end."
    )


def background(wave: Wave, unit: str) -> str:
    if len(wave.periods) < FEWEST + 4 or not wave.fit.explained > 0:
        return ""
    found = fit_with_background(wave)
    r = found.estimates["r"]
    peak = (wave.fit.fitted / (wave.periods["end"] - wave.periods["begin"])).max()
    slight = found.aic > wave.fit.aic - 8 or found.estimates["level"] < 0.01 * peak
    if slight or _near(r, wave.fit.estimates["r"]):
        return ""
    return (
        "The wave seems to stand on a steady background. With that allowed for, the doubling "
        f"time is {math.log(2) / r:.3g} {unit}s. Subtract the background, or cut off the flat ends "
        "with the parameters start and end."
    )


def uneven_rise(wave: Wave, unit: str) -> str:
    """Compare the growth rate of the whole wave with that of its rise alone."""
    rise = wave.periods[: wave._peak_row + 1]
    if len(rise) <= FEWEST or not rise["cases"][1:].any():
        return ""
    alone, r = fit_logistic(rise, wave.fit.likelihood, searches=1).fit, wave.fit.estimates["r"]
    if _near(alone.estimates["r"], r):
        return ""
    low, high = alone.interval("r", level=0.99)
    if (low or 0) < r < (high or math.inf):
        return ""
    return (
        f"The rise alone gives a doubling time of {math.log(2) / alone.estimates['r']:.3g} "
        f"{unit}s, and the whole wave {math.log(2) / r:.3g}. Control measures or a change in "
        "reporting can do that. For the early growth, set the parameter end before the change."
    )


def sudden_drop(wave: Wave, serial: tuple[float, float] | None, name_time: NameTime) -> str:
    """Ask whether R falls in one step. Immunity would lower it in line with the running total."""
    _, end, cases = wave.periods[np.isfinite(wave.periods["begin"])].to_numpy().T
    if not serial or serial[0] <= 1 or (np.diff(end) != 1).any():
        return ""
    about, mean = pressure(cases, *serial), wave.fit.fitted[-len(cases) :]
    used = (end - end[0] > sum(serial)) & (about > 1e-6 * about.max())
    if used.sum() < 14 or cases[used][1:-1].sum() < 100:
        return ""
    dispersion = wave.fit.dispersion if wave.fit.likelihood == "negative-binomial" else 0
    weight = (about / np.sqrt(0.5 + mean + (dispersion or 0) * mean**2))[used]
    R, days, earlier = cases[used] / about[used], end[used], (cases.cumsum() - cases)[used]

    def misfit(term: Array) -> float:
        line = np.polyfit(term, R, 1, w=weight)
        return float(np.square(weight * (R - np.polyval(line, term))).sum())

    day = min(days[3:-2], key=lambda day: misfit(days >= day))
    step, before = np.polyfit(days >= day, R, 1, w=weight)
    if step > -0.3 * before or misfit(days >= day) > misfit(earlier) * math.exp(-5 / R.size):
        return ""
    return (
        f"R drops suddenly near {name_time(day)}, from about {before:.2g} to {before + step:.2g}. "
        "Control measures can do that, but both waves assume a gradual fall. For the early growth "
        "and R, set the parameter end before the drop."
    )


def spike(wave: Wave, name_time: NameTime) -> str:
    row = np.abs(wave.fit.residuals).argmax()
    seen, expected = wave.fit.observed[row], wave.fit.fitted[row]
    others = np.delete(wave.fit.residuals, row)
    if (
        abs(wave.fit.residuals[row]) < max(4 * others.std(), 2.5)
        or expected / 2 < seen < 2 * expected
    ):
        return ""
    return (
        f"The count at {name_time(wave.periods['end'].iloc[row])} is {format_value(seen)}, "
        "far from the curve. Check it for a backlog of reports or a typing error."
    )


def population(wave: Wave, people: float | None) -> str:
    """Check the population of a wave of the number ill."""
    if not people:
        return (
            "No population was given, so its size is estimated from the wave's shape, which is "
            "weak evidence. Give the number of people at risk in the parameter population."
        )
    free = fit_ill(wave.periods, None, wave.fit.likelihood, searches=2).fit
    if free.aic > wave.fit.aic - 4 or _near(free.estimates["R0"], wave.fit.estimates["R0"]):
        return ""
    return (
        f"The counts fit clearly better if {free.estimates['people']:,.0f} people are at risk, and "
        f"not {people:,.0f}; R₀ is then {free.estimates['R0']:.3g}. Check the population. Earlier "
        "immunity, uncounted illness or a latent period can have the same effect."
    )


def _near(one: float, other: float) -> bool:
    return abs(math.log(one / other)) < math.log(1.15)
