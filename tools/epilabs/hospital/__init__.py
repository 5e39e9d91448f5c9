"""Hospital beds from reported cases: by their recent trend, and by the clinical model.

The model takes a reported case to be a person who has become infectious, counted without fail. It
is fitted to the new cases between readings, never to their running total.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from epilabs.fitting import Fit, fit
from epilabs.hospital._beds import Outlook, forecast_beds
from epilabs.hospital._clock import Readings, align
from epilabs.hospital.clinical import LAST_DAY, Parameters, cumulative_cases, simulate
from epilib.errors import InputError
from epilib.inputs import check_choice

__all__ = [
    "Outlook",
    "Readings",
    "Review",
    "align",
    "burden",
    "expected_cases",
    "fit_cases",
    "forecast_beds",
    "review",
]

_SEEDING, _CUT = "initial_infected", "transmission_cut"
_DELAYS = (3, 7, 14)
_R0_FACTORS = (0.6, 0.8, 1.2)
_RUNS_AWAY = f"By day {LAST_DAY} the model has over ten times the cases so far."


def expected_cases(parameters: Parameters, readings: Readings) -> np.ndarray:
    """Return the model's new cases for each reading."""
    return _new_cases(parameters, *readings.frame[["since", "day"]].to_numpy().T)


def _new_cases(parameters: Parameters, since: np.ndarray, day: np.ndarray) -> np.ndarray:
    times = np.union1d(since[~np.isnan(since)], day)
    totals = cumulative_cases(parameters, times)
    before = np.where(np.isnan(since), 0, np.interp(since, times, totals))
    return np.maximum(np.interp(day, times, totals) - before, 0)


def fit_cases(
    readings: Readings,
    parameters: Parameters,
    *,
    free: Sequence[str] = ("initial_infected", "transmission_cut"),
    likelihood: str = "negative-binomial",
) -> Fit:
    """Fit the seeding and the cut to new cases, with no starting values.

    ``free`` may also name ``"R0"``, and ``likelihood`` may be ``"poisson"`` or ``"least-squares"``.
    The fitted scenario is ``dataclasses.replace(parameters, **fit.estimates)``.

    Examples
    --------
    >>> from epilabs.datasets import load_counts
    >>> readings = align(load_counts("astana-covid"), day_zero="2020-03-13")
    >>> astana = Parameters(population=1_142_875, R0=2.5, intervention_day=17)
    >>> round(fit_cases(readings, astana).estimates["transmission_cut"], 2)
    0.54
    """
    check_choice("likelihood", likelihood, ("negative-binomial", "poisson", "least-squares"))
    total, population = readings.frame["cases"].sum(), parameters.population
    if total == 0:
        raise InputError(f"There is no case to fit between day 0 and day {LAST_DAY}.")
    if total > population:
        raise InputError(
            f"population must be at least the {total:,.0f} cases to be fitted; "
            f"got {population:,.0f}."
        )
    starts: dict[str, Sequence[float]] = {
        _SEEDING: np.geomspace(1e-3, max(total, 10), 7).tolist(),
        _CUT: (0.2, 0.55, 0.9),
        "R0": (1.2, 2.5, 6.0),
    }
    for name in free:
        check_choice("each name in free", name, starts)
    return _climb(readings, parameters, {name: starts[name] for name in free}, likelihood, 3)


def _climb(
    readings: Readings,
    parameters: Parameters,
    starts: Mapping[str, Sequence[float]],
    likelihood: str,
    searches: int,
) -> Fit:
    since, day, cases = readings.frame[["since", "day", "cases"]].to_numpy().T
    bounds = {_SEEDING: (1e-12, parameters.population), _CUT: (0, 1), "R0": (0, 100)}
    natural = {_SEEDING: "high", _CUT: "both"}
    return fit(
        lambda **values: _new_cases(replace(parameters, **values), since, day),
        cases,
        [dict(zip(starts, values, strict=True)) for values in itertools.product(*starts.values())],
        {name: bounds[name] for name in starts},
        likelihood=likelihood,
        natural={name: side for name, side in natural.items() if name in starts},
        searches=searches,
    )


def burden(parameters: Parameters) -> dict[str, float]:
    """Return ``peak_hospitalised``, its ``peak_day``, and ``deaths``, over the days 0 to 218.

    Examples
    --------
    >>> {name: round(value, 1) for name, value in burden(Parameters()).items()}
    {'peak_hospitalised': 74677.1, 'peak_day': 127.0, 'deaths': 16466.3}
    """
    run = simulate(parameters)
    return {
        "peak_hospitalised": float(run["hospitalised"].max()),
        "peak_day": float(run["hospitalised"].idxmax()),
        "deaths": float(run["dead"].iloc[-1]),
    }


@dataclass(frozen=True, eq=False)
class Review:
    """A fitted scenario, and how far other assumptions move it; made by :func:`review`.

    Attributes
    ----------
    scenario : epilabs.hospital.clinical.Parameters
        The inputs, with the fitted ones at their estimates.
    fitted, with_free_R0 : Fit or None
        The fit, and the same with R₀ fitted too. None if no input was free.
    by_delay, by_R0 : pandas.DataFrame
        The fit again under each reporting delay, or each R₀: its ``cut``, the most ``beds`` up to
        day 218, and the ``gain``, twice the rise in log-likelihood over the fit above on the same
        readings. ``allowed`` says whether the counts permit that row, at 95%, beside the best one.
        The cut and the beds are NaN if the delay leaves no reading after the intervention.
    cautions : tuple of str
        Each reason to distrust the model's forecast, in plain text.
    describes_counts : bool
        False if the fit has a fault, or misses the total or the last three weeks twofold.
    no_forecast_because : str
        Why the counts give no support to the model's beds and deaths; empty if they give some.
    """

    scenario: Parameters
    fitted: Fit | None
    with_free_R0: Fit | None
    by_delay: pd.DataFrame
    by_R0: pd.DataFrame
    cautions: tuple[str, ...]
    describes_counts: bool = True
    no_forecast_because: str = ""


def review(
    readings: Readings | None,
    parameters: Parameters,
    *,
    free: Sequence[str] = (_SEEDING, _CUT),
    likelihood: str = "negative-binomial",
    report_delay_days: float | None = None,
) -> Review:
    """Fit the seeding and the cut, try other delays and values of R₀, and collect the cautions.

    The arguments are those of :func:`fit_cases`, without R₀. The cut is fitted only if a reading
    follows it, and nothing is if ``readings`` is None. If ``report_delay_days`` is None, the fit
    takes it to be 0, and delays of up to two weeks are tried beside it.
    """
    for name in free:
        check_choice("each name in free", name, (_SEEDING, _CUT))
    nothing = pd.DataFrame(columns=["cut", "beds", "gain", "allowed"])
    if readings is None:
        return Review(parameters, None, None, nothing, nothing, _late_peak(parameters))
    onsets = readings.backdated(0 if report_delay_days is None else report_delay_days)
    seen = _seen(onsets, parameters, free)
    fitted = fit_cases(onsets, parameters, free=seen, likelihood=likelihood) if seen else None
    scenario = replace(parameters, **fitted.estimates) if fitted else parameters
    missed = _missed_cases(scenario, onsets)
    so_far, in_the_end = cumulative_cases(scenario, [onsets.frame["day"].max(), LAST_DAY])
    far = missed or (_RUNS_AWAY if in_the_end > 10 * so_far else "")
    faults = fitted.faults if fitted else ()
    doubts = [*faults, far] if far else [*faults]
    if loose := [n for n in free if not (fitted and n in seen and fitted.determined(n))]:
        doubts.append(f"The counts do not determine {' or '.join(loose)}.")
    looser, by_delay, by_R0 = None, nothing, nothing
    if fitted:
        trials = _Trials(onsets, scenario, fitted)
        looser = trials.refit(onsets, scenario, [*seen, "R0"])
        by_delay = trials.by_delay() if report_delay_days is None else nothing
        by_R0 = trials.by_R0(looser)
    fits = not (missed or faults)
    return Review(scenario, fitted, looser, by_delay, by_R0, tuple(doubts), fits, far)


def _late_peak(scenario: Parameters) -> tuple[str, ...]:
    day = simulate(scenario, range(5 * 365))["hospitalised"].idxmax()
    text = f"The model's peak lies beyond day {LAST_DAY}, and needs more beds."
    return (text,) if day > LAST_DAY else ()


def _missed_cases(scenario: Parameters, readings: Readings) -> str:
    rows = readings.frame.assign(expected=expected_cases(scenario, readings)).dropna(subset="cases")
    for when, part in [("In all", rows), ("Lately", rows[rows["day"] > rows["day"].max() - 21])]:
        counted, modelled = part[["cases", "expected"]].sum()
        if not 0.5 <= (modelled + 10) / (counted + 10) <= 2:
            return f"{when} the model has {modelled:,.0f} cases where {counted:,.0f} were reported."
    return ""


def _seen(readings: Readings, parameters: Parameters, free: Sequence[str]) -> list[str]:
    """The free inputs about which the readings can say something."""
    last_day = readings.frame.dropna(subset="cases")["day"].max()
    return [name for name in free if name != _CUT or last_day > parameters.intervention_day]


@dataclass(frozen=True)
class _Trials:
    """A fit, repeated with one assumption changed at a time."""

    readings: Readings
    scenario: Parameters
    fitted: Fit

    def by_delay(self) -> pd.DataFrame:
        rows = {0.0: self._row(self.scenario, self.fitted, self.fitted)}
        for delay in _DELAYS:
            with suppress(InputError):  # the delay leaves too few readings
                moved = self.readings.backdated(delay)
                # A delay drops the first readings, so the fit without one must drop them too.
                kept = replace(moved, frame=self.readings.frame.assign(cases=moved.frame["cases"]))
                baseline = self.fitted
                if not kept.frame.equals(self.readings.frame):
                    baseline = self.refit(kept, self.scenario)
                rows[delay] = self._row(self.scenario, self.refit(moved, self.scenario), baseline)
                if _CUT in self.fitted.estimates and not _seen(moved, self.scenario, [_CUT]):
                    rows[delay] |= {"cut": np.nan, "beds": np.nan}
        return self._table(rows, 0)

    def by_R0(self, looser: Fit) -> pd.DataFrame:
        rows = {self.scenario.R0: self._row(self.scenario, self.fitted, self.fitted)}
        for factor in _R0_FACTORS:
            other = replace(self.scenario, R0=factor * self.scenario.R0)
            rows[other.R0] = self._row(other, self.refit(self.readings, other), self.fitted)
        return self._table(rows, 2 * (looser.log_likelihood - self.fitted.log_likelihood))

    def refit(self, readings: Readings, inputs: Parameters, free: Sequence[str] = ()) -> Fit:
        """Fit again, starting near the values in ``inputs``."""
        starts = {name: [getattr(inputs, name)] for name in free or self.fitted.estimates}
        for name, factors in [(_SEEDING, (1 / 20, 20)), ("R0", (0.6, 1.5))]:
            if name in starts:
                starts[name] += [factor * starts[name][0] for factor in factors]
        return _climb(readings, inputs, starts, self.fitted.likelihood, 1)

    def _row(self, inputs: Parameters, found: Fit, baseline: Fit) -> dict[str, float]:
        inputs = replace(inputs, **found.estimates)
        return {
            "cut": inputs.transmission_cut,
            "beds": burden(inputs)["peak_hospitalised"],
            "gain": 2 * (found.log_likelihood - baseline.log_likelihood),
        }

    def _table(self, rows: dict[float, dict[str, float]], best_gain: float) -> pd.DataFrame:
        frame = pd.DataFrame.from_dict(rows, orient="index").sort_index()
        shortfall = max(frame["gain"].max(), best_gain) - frame["gain"]
        count = np.isfinite(self.fitted.observed).sum()
        freedom = count - len(self.fitted.estimates)
        # The gain that one more parameter seldom gives by chance, as for an interval's ends.
        cutoff = stdtrit(np.inf, 0.975) ** 2
        if self.fitted.dispersion is not None:
            cutoff = count * math.log1p(stdtrit(freedom, 0.975) ** 2 / freedom)
        return frame.assign(allowed=shortfall < cutoff)
