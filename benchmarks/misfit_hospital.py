"""How often the hospital lab is far off with no caution, when the truth is not its model.

Far off means that the most beds miss by more than a factor of two, or the cut by more than 0.15.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

from epilabs.hospital import align, burden, review
from epilabs.hospital.clinical import LAST_DAY, Parameters
from epilib.series import Counts

CITY = Parameters(
    population=1e6, initial_infected=10, R0=2.5, intervention_day=40, transmission_cut=0.7
)
DAYS = np.arange(LAST_DAY + 1)
DISPERSION = 0.05
SEED = 3


def sudden(day: float) -> float:
    return 1 - CITY.transmission_cut * (day > CITY.intervention_day)


def gradual(day: float) -> float:
    return 1 - CITY.transmission_cut * float(np.clip((day - CITY.intervention_day) / 14, 0, 1))


def eased(day: float) -> float:
    return sudden(day) if day < 70 else 0.6


def seasonal(day: float) -> float:
    return sudden(day) * (1 + 0.25 * np.sin(2 * np.pi * (day - CITY.intervention_day) / 365))


def late(cases: np.ndarray) -> np.ndarray:
    return np.append(np.zeros(7), cases[:-7])


def spread_out(cases: np.ndarray) -> np.ndarray:
    delays = np.diff(stats.gamma(3, scale=5 / 3).cdf(np.arange(-0.5, 30)))
    return np.convolve(cases, delays)[: cases.size]


def by_weekday(cases: np.ndarray) -> np.ndarray:
    return cases * np.resize([1.5, 1.3, 1.2, 1.1, 1.0, 0.5, 0.4], cases.size)


def a_quarter(cases: np.ndarray) -> np.ndarray:
    return cases / 4


@dataclass(frozen=True)
class Truth:
    """An epidemic, the way it is reported, and what the lab is told."""

    last_day: int = 63
    transmission: Callable[[float], float] = sudden
    stages: int = 1
    reported: Callable[[np.ndarray], np.ndarray] = np.asarray
    told: Parameters = CITY
    told_delay: float | None = None
    clean: bool = False


TRUTHS = {
    "The lab's model, 13 weeks": Truth(last_day=91, clean=True),
    "The lab's model, 9 weeks": Truth(clean=True),
    "Reports a week late, and the lab is told": Truth(
        last_day=70, reported=late, told_delay=7, clean=True
    ),
    "Reports a week late": Truth(reported=late),
    "Delays that vary about 5 days": Truth(reported=spread_out),
    "Three stages in E and in I": Truth(stages=3),
    "A cut that takes two weeks": Truth(last_day=77, transmission=gradual),
    "A second wave from day 70": Truth(last_day=91, transmission=eased),
    "Seasons": Truth(last_day=91, transmission=seasonal),
    "Weekday effects": Truth(reported=by_weekday),
    "A quarter reported, severity given per reported case": Truth(
        reported=a_quarter, told=replace(CITY, hospitalisation=0.8, fatality=0.08)
    ),
    "A quarter reported, and the lab is not told": Truth(reported=a_quarter),
}


def epidemic(truth: Truth) -> tuple[np.ndarray, float]:
    """The new cases of days 1 to 218 and the most beds, by a coding apart from the lab's."""
    p, k = CITY, truth.stages
    speeds = k / np.repeat([p.incubation_days, p.infectious_days], k)

    def slopes(day: float, state: np.ndarray) -> list[float]:
        S, *chain, _, waiting, severe, fatal = state
        flows = speeds * chain
        infections = truth.transmission(day) * p.R0 / p.infectious_days * sum(chain[k:]) * S
        admissions = waiting / p.days_to_hospital
        return [
            -infections / p.population,
            *(np.append(infections, flows[:-1]) - flows),
            flows[k - 1],
            p.hospitalisation * flows[-1] - admissions,
            admissions - severe / p.hospital_stay_days,
            p.fatality * flows[-1] - fatal / (p.days_to_death - p.infectious_days),
        ]

    start = np.zeros(2 * k + 5)
    start[[0, k + 1]] = 1, p.initial_infected
    *_, cases, _, severe, fatal = solve_ivp(
        slopes, (0, LAST_DAY), start, t_eval=DAYS, rtol=1e-7, max_step=0.5
    ).y
    return np.diff(cases), float((severe + fatal).max())


def study(trials: int) -> list[tuple[str, int, int, int, bool]]:
    """For each truth: its name, trials, silent misses, cautioned reports, and whether clean."""
    rows = []
    for number, (name, truth) in enumerate(TRUTHS.items()):
        rng = np.random.default_rng([SEED, number])
        cases, beds = epidemic(truth)
        mean = truth.reported(cases)[: truth.last_day]
        silent = cautioned = 0
        for trial in range(trials):
            step = 7 if trial % 2 else 1
            drawn = rng.poisson(rng.gamma(1 / DISPERSION, mean * DISPERSION))
            sums = drawn.reshape(-1, step).sum(axis=1)
            frame = pd.DataFrame({"time": np.arange(1, sums.size + 1), "cases": sums}, dtype=float)
            readings = align(Counts(frame, step), day_zero=0)
            found = review(readings, truth.told, report_delay_days=truth.told_delay)
            ratio = burden(found.scenario)["peak_hospitalised"] / beds
            shift = abs(found.scenario.transmission_cut - CITY.transmission_cut)
            silent += not found.cautions and (not 0.5 <= ratio <= 2 or shift > 0.15)
            cautioned += bool(found.cautions)
        rows.append((name, trials, silent, cautioned, truth.clean))
    return rows


if __name__ == "__main__":
    columns = ["Truth", "Trials", "Far off, no caution", "Any caution", "Clean"]
    results = study(int(sys.argv[1]) if sys.argv[1:] else 20)
    print(pd.DataFrame(results, columns=columns).to_string(index=False))
