"""How often the alarm lab is far off without a caution, and how its seasonal baseline does.

A report is far off if the band's first alarm is not in the first four weeks of the outbreak, or if
there is one with no outbreak; if the forecast for the next week is more than twice or less than
half of the count that came; or if the seasonal baseline misses the outbreak or rings in over 5% of
the other weeks.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epilabs.alarm import fit_alarm
from epilabs.alarm._seasonal import judge_weeks, predict_weeks
from epilib.series import Counts

Random = np.random.Generator
SEED = 7301


class Truth(NamedTuple):
    counts: np.ndarray
    quiet_weeks: int | None = 26
    onset: int | None = 35  # the outbreak's first week, from 1
    step_days: int = 7


def scatter(rng: Random, mean: np.ndarray) -> np.ndarray:
    """Counts whose variance is twice their mean."""
    return rng.negative_binomial(mean, 0.5).astype(float)


def season(weeks: int, strength: float = 0.6) -> np.ndarray:
    return 50 * np.exp(strength * np.cos(2 * np.pi * (np.arange(1, weeks + 1) - 30) / 52))


def with_outbreak(mean: np.ndarray, onset: int) -> np.ndarray:
    """Add six weeks of 4 to 8 standard deviations."""
    weeks, mean = slice(onset - 1, onset + 5), mean.copy()
    mean[weeks] += np.array([4, 8, 8, 8, 6, 4]) * np.sqrt(2 * mean[weeks])
    return mean


def recurrence(rng: Random, sources: Sequence[float]) -> np.ndarray:
    I, cases = 750.0, []
    for source in sources:
        cases.append(rng.poisson(2 / 3 * I + source))
        I = I / 3 + cases[-1]
    return np.array(cases, float)


def own_model(rng: Random) -> Truth:
    return Truth(recurrence(rng, [0] * 28 + [400] * 8), onset=29)


def own_model_quiet(rng: Random) -> Truth:
    return Truth(recurrence(rng, [0] * 36), onset=None)


def seir(rng: Random) -> Truth:
    """An epidemic with R0 = 2, reported a week late, on top of unrelated cases."""
    S, E, I, onsets = 20_000, 40, 0, []
    for _ in range(70):
        infected, ill = rng.binomial(S, 1 - np.exp(-0.5 * I / 20_000)), rng.binomial(E, 1 / 3)
        S, E, I = S - infected, E + infected - ill, I + ill - rng.binomial(I, 1 / 4)
        onsets.append(ill)
    wave = np.reshape(onsets, (10, 7)).sum(axis=1)
    return Truth(scatter(rng, np.full(44, 50)) + np.pad(wave, (34, 0)))


def two_waves(rng: Random) -> Truth:
    """The first wave lies inside the default quiet interval."""
    return Truth(scatter(rng, with_outbreak(with_outbreak(np.full(44, 50.0), 8), 35)), None)


def weekdays(rng: Random) -> Truth:
    weekly = with_outbreak(np.full(44, 50.0), 35)
    return Truth(
        scatter(rng, np.outer(weekly, [3, 2, 2, 1, 1, 0.5, 0.5]).ravel() / 10), step_days=1
    )


def better_reporting(rng: Random) -> Truth:
    """No outbreak, but the share of cases that is reported climbs from 30% to 70%."""
    return Truth(
        rng.binomial(recurrence(rng, [0] * 44).astype(int), np.linspace(0.3, 0.7, 44)), 14, None
    )


def lost_reports(rng: Random) -> Truth:
    counts = recurrence(rng, [0] * 28 + [400] * 8)
    counts[10:15] = 0
    return Truth(counts, onset=29)


def one_season(rng: Random) -> Truth:
    return Truth(scatter(rng, season(52)), 14, None)


def sharp_winters(rng: Random) -> Truth:
    """Five years of narrow peaks, which no pair of sine waves draws, and an outbreak between."""
    mean = 20 + 200 * np.exp(-(((np.arange(260) % 52 - 26) / 4) ** 2) / 2)
    return Truth(scatter(rng, with_outbreak(mean, 250)), None, 250)


CLEAN = (own_model, own_model_quiet)
TRUTHS: dict[str, Callable[[Random], Truth]] = {
    "The recurrence, with a source": own_model,
    "The recurrence, with no source": own_model_quiet,
    "SEIR, reported a week late": seir,
    "Two waves, one in the quiet interval": two_waves,
    "Daily counts with a weekday pattern": weekdays,
    "Reporting that improves, no outbreak": better_reporting,
    "Five weeks of lost reports": lost_reports,
    "One seasonal year, no outbreak": one_season,
    "Five years of sharp peaks": sharp_winters,
}


def judge(truth: Truth) -> tuple[bool, bool]:
    """Whether the report is far off, and whether it has a caution."""
    frame = pd.DataFrame({"time": np.arange(len(truth.counts)), "cases": truth.counts * 1.0})
    alarm = fit_alarm(Counts(frame, truth.step_days), baseline_weeks=truth.quiet_weeks)
    forecast = alarm.forecast(replicates=20)  # a rough band, to save time
    timely = range(truth.onset, truth.onset + 4) if truth.onset else [None]
    ratio = (alarm.credible(forecast)["cases"] / alarm.weeks["cases"]).dropna().head(1)
    far_off = alarm.first_alarm not in timely or not ratio.between(0.5, 2).all()
    rang = alarm.seasonal.dropna()["alarm"]
    if len(rang) and truth.onset:
        others = rang.drop(range(truth.onset, truth.onset + 6))
        far_off |= not rang[timely].any() or others.mean() > 0.05
    return far_off, bool(alarm.cautions(forecast))


def study(trials: int) -> list[tuple[str, int, int, int, bool]]:
    """For each truth: name, trials, far off with no caution, cautioned, and whether it is clean."""
    return [
        (name, trials, int(sum(far_off & ~cautioned)), int(sum(cautioned)), TRUTHS[name] in CLEAN)
        for name, (far_off, cautioned) in outcomes(trials).items()
    ]


def outcomes(trials: int) -> dict[str, np.ndarray]:
    """For each truth, two rows: whether each report is far off, and whether it has a caution."""
    rng = np.random.default_rng(SEED)
    return {
        name: np.transpose([judge(make(rng)) for _ in range(trials)])
        for name, make in TRUTHS.items()
    }


def detection(series: int, strength: float, seed: int) -> tuple[int, float]:
    """Outbreaks found by the seasonal baseline, of four a series, and its share of false weeks.

    Each lasts four weeks in one quarter of year 6, and adds 2, 4, 4 and 2 standard deviations.
    """
    rng, mean, found, false = np.random.default_rng(seed), season(312, strength), 0, []
    for _ in range(series):
        counts = scatter(rng, mean)
        # A prediction leaves out the latest 26 weeks, so an outbreak does not move its own.
        predicted = predict_weeks(counts)
        false.append(judge_weeks(pd.Series(counts), predicted)["alarm"][260:])
        for start in 260 + 13 * np.arange(4) + rng.integers(0, 10, 4):
            weeks, raised = slice(start, start + 4), counts.copy()
            raised[weeks] += rng.poisson(np.array([2, 4, 4, 2]) * np.sqrt(2 * mean[weeks]))
            found += int(judge_weeks(pd.Series(raised), predicted)["alarm"][weeks].any())
    return found, float(np.mean(false))


if __name__ == "__main__":
    print("Of 30 reports: far off, far off with no caution, any caution")
    for name, (far_off, cautioned) in outcomes(30).items():
        print(f"{name}: {sum(far_off)}, {sum(far_off & ~cautioned)}, {sum(cautioned)}")
    for name, strength in [("Seasonal", 0.6), ("Flat", 0.0)]:
        found, false = detection(100, strength, SEED)
        print(f"{name}: {found} of 400 outbreaks found, {false:.2%} false weeks")
