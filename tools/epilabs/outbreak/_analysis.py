"""The waves fitted to one series, and the results that follow from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilabs.fitting import Fit
from epilabs.outbreak import _causes as causes
from epilabs.outbreak._hindcast import FARTHEST, choose, hindcast
from epilabs.outbreak._periods import sound_totals
from epilabs.outbreak._reproduction import R_from_growth, R_of_series
from epilabs.outbreak._sir_wave import final_share
from epilabs.outbreak._wave import Wave, refit
from epilib.models._ode import Array
from epilib.series import Counts

Results = dict[str, float | str | None]

_FOR_EVER = 1e100
_SHARES = {"threshold_day": 0.05, "midpoint_day": 0.5, "saturation_day": 0.95}
_ESTIMATES = "R_from_growth doubling_time r K sir_r sir_K R0 beta infectious_days".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class Outbreak:
    """The waves fitted to one series, and what follows from them; made by :func:`fit_outbreak`.

    Attributes
    ----------
    counts : epilib.series.Counts
        The series, with the ``population`` and the ``serial_interval`` that were used.
    waves : dict
        The ``"logistic"`` and the ``"SIR"`` :class:`Wave`; only the second for the number ill.
    forecast_steps : int
        How many rows the forecast looks ahead.
    """

    counts: Counts = field(repr=False)
    waves: dict[str, Wave] = field(repr=False)
    forecast_steps: int
    _rows: Counts = field(repr=False)
    _weekdays: str = field(repr=False)

    @property
    def chosen(self) -> str:
        """The name of the wave that gives the answer: SIR if its AIC is lower by more than 2."""
        sir = self.waves["SIR"]
        return "SIR" if choose(self.waves.get("logistic", sir), sir) is sir else "logistic"

    @property
    def wave(self) -> Wave:
        """The chosen wave."""
        return self.waves[self.chosen]

    @property
    def unit(self) -> str:
        """``"day"``, or ``"time unit"`` if the series names none."""
        dated = self.counts.frame["time"].dtype.kind == "M"
        return "day" if dated or self.counts.step_days or self.counts.is_in_days else "time unit"

    @property
    def step(self) -> float:
        """The usual time from one row to the next."""
        return self.counts.step_days or float(np.median(np.diff(self.counts.days)))

    def own_time(self, days: ArrayLike) -> np.ndarray:
        """Turn times since the first row into the series' own dates or numbers."""
        time, days = self.counts.frame["time"].to_numpy(), np.asarray(days, dtype=float)
        if time.dtype.kind == "M":
            return time[0].astype("datetime64[s]") + (days * 86_400).astype("timedelta64[s]")
        return time[0] + days * (time[-1] - time[0]) / self.counts.days[-1]

    @property
    def clock(self) -> str:
        """What the series' own times are: ``"date"``, ``"day"``, ``"week"`` or just ``"time"``."""
        first, week_later = self.own_time([0, 7])
        if first.dtype.kind == "M":
            return "date"
        names = {7: "day", 1: "week"} if self.unit == "day" else {}
        return names.get(round(week_later - first, 6), "time")

    def name_time(self, day: float) -> str:
        """Write a time since the first row as the series would."""
        if self.clock == "date":
            return str(self.own_time(round(day)).astype("datetime64[D]"))
        first, second, time = self.own_time([0, self.step, day])
        places = 1 - math.floor(math.log10(min(round(second - first, 9), 1)))
        return f"{self.clock} {round(time, places):.10g}"

    @cached_property
    def R_by_day(self) -> pd.DataFrame:
        """:func:`R_over_time` for this series; empty if the series cannot give it."""
        serial = self.serial
        if not serial or serial["serial_mean"] <= 1 or self.counts.is_prevalence or self.step > 7:
            return pd.DataFrame()
        found = R_of_series(self._rows, serial)
        return found if found["R"].count() else pd.DataFrame()

    @cached_property
    def hindcast(self) -> pd.DataFrame:
        """The errors of earlier forecasts, up to the peak and after it.

        ``model`` and ``naive`` are the median absolute errors of the ``trials``, as a share of what
        was then counted. The naive forecast repeats the last week's mean, or the last number ill.
        """
        week = 7 if self.unit == "day" and not self.counts.is_prevalence else 1e-6
        return hindcast(self.wave, self.counts, self.forecast_steps, week)

    def forecast(self, *, seed: int = 0) -> tuple[pd.DataFrame, tuple[float, float]]:
        """Give the next rows as :meth:`Wave.forecast` does, and the final size's 95% interval.

        Rows that expect over ten times the highest count are left out.
        """
        begin, end = self._coming
        curve, ill = self.wave._curve, self.counts.is_prevalence

        def predict(**estimates: float) -> Array:
            return np.append(curve.expected(begin, end, **estimates), self._unseen(**estimates))

        replicates = self.wave.fit.bootstrap(200, seed=seed)
        low, high = np.maximum(replicates.band(predict), 0)
        cases = self.wave.expected(begin, end)
        rows = {"begin": begin, "end": end, "cases": cases, "low": low[:-1], "high": high[:-1]}
        least, most = replicates.interval(self._unseen) if ill else (low[-1], high[-1])
        return pd.DataFrame(rows), (self.counted + least, self.counted + most)

    @cached_property
    def results(self) -> Results:
        """The lab's results, apart from the forecast; None where the data give no sound value."""
        sir, logistic = self.waves["SIR"].fit, self.waves.get("logistic")
        found: Results = {
            f"{key}{end}": None for key in _ESTIMATES for end in ("", "_low", "_high")
        }
        found |= dict.fromkeys([*_SHARES, "final_size"])
        if self.wave.fit.determined("r") and self._shows_rise:
            r, low, high = self._rate(self.wave)
            found |= _triple("doubling_time", *(math.log(2) / rate for rate in (r, high, low)))
            if self.serial:
                rates = self._rate(self.waves[self.wave_for_R])
                found |= _triple("R_from_growth", *(R_from_growth(r, **self.serial) for r in rates))
        for prefix, wave in (("", logistic), ("sir_", self.waves["SIR"])):
            found |= self._rate_and_plateau(wave.fit, prefix) if wave else {}
        if logistic and logistic.fit.determined("K") and logistic.fit.determined("r"):
            found |= {key: logistic.day_of_share(share) for key, share in _SHARES.items()}
        if not self._contradicts(sir.estimates["R0"]):
            found |= sir.results("R0") | ({} if self._has_R0 else {"R0": None})
        if self._has_size and not self._exceeds_population:
            found["final_size"] = self.counted + self._unseen(**self.wave.fit.estimates)
        if self.counts.is_prevalence and self._has_R0:
            found |= self._rates_of_sir()
        return found | {
            "K_determined": logistic.fit.determined("K") if logistic else self._has_size,
            "time_unit": self.unit,
            "aic_logistic": logistic.fit.aic if logistic else None,
            "aic_sir": sir.aic,
            "forecast_model": self.chosen,
            "fits_badly": bool(self._faults or self._several_waves),
        }

    @property
    def wave_for_R(self) -> str:
        """Whose growth rate gives R: the logistic wave's, unless the chosen wave rules it out."""
        logistic = self.waves.get("logistic")
        if not (logistic and logistic.fit.determined("r") and self.wave.fit.determined("r")):
            return self.chosen
        (_, low, high), (_, least, most) = self._rate(logistic), self._rate(self.wave)
        return "logistic" if low < most and least < high else self.chosen

    @property
    def serial(self) -> dict[str, float]:
        """``serial_mean`` and ``serial_sd``; empty if the serial interval is unknown."""
        known = self.counts.serial_interval
        return {"serial_mean": known[0], "serial_sd": known[1]} if known else {}

    @cached_property
    def _faults(self) -> tuple[str, ...]:
        # Counts with next to no noise leave residuals in runs, however small those are.
        fit = self.wave.fit
        return () if fit.explained > 0.998 and fit.dispersion is not None else self.wave.faults

    @cached_property
    def _several_waves(self) -> str:
        return causes.several_waves(self.wave, self.name_time)

    @staticmethod
    def _rate(wave: Wave) -> tuple[float, float, float]:
        low, high = wave.fit.interval("r")
        return wave.fit.estimates["r"], low or math.nan, high or math.nan

    @property
    def _has_R0(self) -> bool:
        """New cases give no R₀ unless their wave is clearly lopsided."""
        fit = self.waves["SIR"].fit
        return fit.determined("R0") and (
            self.counts.is_prevalence or fit.interval("R0")[0] != 1.001
        )

    @property
    def _infectious_period(self) -> float:
        estimates = self.waves["SIR"].fit.estimates
        return (estimates["R0"] - 1) / estimates["r"]

    def _contradicts(self, R0: float) -> int:
        """1 if R₀ is too high for the serial interval, -1 if too low, and otherwise 0.

        In SIR the serial interval is the infectious period; a factor of 2 is allowed.
        """
        if not self.serial:
            return 0
        r, mean = self.waves["SIR"].fit.estimates["r"], self.serial["serial_mean"]
        most = 2 * max(r * mean, R_from_growth(r, **self.serial) - 1)
        return int(R0 - 1 > most) - int(R0 - 1 < r * mean / 2)

    def _rate_and_plateau(self, fit: Fit, prefix: str) -> Results:
        found = fit.results(*(name for name in ("r", "K") if name in fit.estimates))
        # A best value that has run off only shows where the search stopped.
        if fit.estimates.get("K", 0) > FARTHEST * self.counted and found["K_high"] is None:
            found["K"] = None
        return {prefix + key: value for key, value in found.items()}

    def _rates_of_sir(self) -> Results:
        fit, people, period = self.wave.fit, self.counts.population, self._infectious_period
        found: Results = {}
        found |= refit(self.wave, "infectious_days", period, lambda days, R0: (R0 - 1) / days)
        beta = fit.estimates["R0"] / period
        found |= refit(self.wave, "beta", beta, lambda beta, R0: beta * (1 - 1 / R0))
        if people:
            R0s = fit.results("R0").values()
            found |= _triple("sir_K", *(people * final_share(R0) for R0 in R0s))
        return found

    @cached_property
    def counted(self) -> float:
        """The sum of the known new cases, or the last running total; 0 for the number ill."""
        if (totals := sound_totals(self.counts)).empty:
            return 0.0 if self.counts.is_prevalence else float(self.counts.frame["cases"].sum())
        starts_again = totals.shift(-1) < totals / 2  # as the total of a year does
        return float(totals.iloc[-1] + totals[starts_again].sum())

    @property
    def _has_size(self) -> bool:
        fit = self.wave.fit
        return all(fit.determined(key) for key in fit.estimates.keys() & {"K", "people"}) and (
            self._has_R0 or not self.counts.is_prevalence
        )

    @property
    def _shows_rise(self) -> bool:
        return bool(self.wave._peak_row > np.isfinite(self.wave.periods["begin"]).argmax())

    @property
    def _is_rising(self) -> bool:
        return self.wave.day_of_share(0.6) > self.counts.days[-1]

    @property
    def _exceeds_population(self) -> bool:
        people = None if self.counts.is_rate else self.counts.population
        return self._has_size and self.wave.fit.estimates.get("K", 0) > 1.05 * (people or math.inf)

    def _unseen(self, **estimates: float) -> float:
        """The wave's cases that are not among those counted."""
        begin, end, cases = self.wave.periods.to_numpy().T
        between: Callable[..., Array] = partial(self.wave._curve.new_cases, **estimates)
        if self.counts.is_prevalence:
            return float(between(-np.inf, _FOR_EVER))
        later = between(self._rows.days[-1], _FOR_EVER)
        if self.counts.totals is not None:
            return float(later)
        # The first count is not fitted, and may hold some or all of the earlier cases.
        earlier = max(between(-np.inf, begin[0]) - (self.counted - cases.sum()), 0)
        gaps = between(end, np.append(begin[1:], self._rows.days[-1]))
        return float(earlier + gaps.clip(0).sum() + later)

    @cached_property
    def _coming(self) -> tuple[Array, Array]:
        edges = self.counts.days[-1] + self.step * np.arange(self.forecast_steps + 1)
        modest = (
            self.wave.expected(edges[:-1], edges[1:]) <= FARTHEST * self.counts.frame["cases"].max()
        )
        rows = np.logical_and.accumulate(modest)
        return edges[:-1][rows], edges[1:][rows]


def _triple(key: str, *values: float) -> Results:
    return dict(zip((key, f"{key}_low", f"{key}_high"), values, strict=True))
