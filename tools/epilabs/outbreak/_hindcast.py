"""How the forecast, and a naive one, would have done earlier in the same series."""

import numpy as np
import pandas as pd

from epilabs.outbreak._periods import FEWEST
from epilabs.outbreak._wave import Wave, fit_ill, fit_logistic, fit_sir, peak_row
from epilib.series import Counts

PHASES = ("Up to the peak", "After the peak")
FARTHEST = 10  # times the highest count: no forecast is given beyond it
_TRIALS = 4  # in each phase


def hindcast(wave: Wave, counts: Counts, steps: int, week: float) -> pd.DataFrame:
    """Cut the series at some rows in each phase, fit afresh, and predict ``steps`` more rows."""
    begin, end, cases = wave.periods.to_numpy().T
    shares, peak = cases.cumsum() / cases.sum(), peak_row(wave)
    cuts = np.arange(FEWEST, len(cases) if wave.fit.determined("r") else 0)
    cuts = cuts[(shares[cuts - 1] > shares[0] + 0.02) & (shares[cuts - 1] < 0.99)]
    rows = []
    for phase, own in zip(PHASES, (cuts[cuts <= peak + 1], cuts[cuts > peak + 1]), strict=True):
        for part in np.array_split(own, _TRIALS)[: own.size]:
            cut = part[part.size // 2]
            past, ahead = wave.periods[:cut], np.arange(cut, min(cut + steps, len(cases)))
            model = _refit(wave, past, counts).expected(begin[ahead], end[ahead])
            recent = past[np.isfinite(past["begin"]) & (past["end"] > end[cut - 1] - week)]
            level = recent["cases"].sum() / (recent["end"] - recent["begin"]).sum()
            errors = np.abs([model, level * (end - begin)[ahead]] - cases[ahead])
            given = np.logical_and.accumulate(model <= FARTHEST * cases[:cut].max())
            if total := cases[ahead][given].sum():
                rows.append([phase, *errors[:, given].sum(axis=1) / total])
    trials = pd.DataFrame(rows, columns=["phase", "model", "naive"]).groupby("phase", sort=False)
    return trials.median().assign(trials=trials.size())[["trials", "model", "naive"]]


def _refit(wave: Wave, past: pd.DataFrame, counts: Counts) -> Wave:
    likelihood = wave.fit.likelihood
    if counts.is_prevalence:
        return fit_ill(past, counts.population, likelihood, searches=1)
    logistic = fit_logistic(past, likelihood, searches=1)
    # Until the counts fall the two waves cannot be told apart, and the lab takes the logistic.
    if "R0" not in wave.fit.estimates or logistic.day_of_share(0.6) > past["end"].iloc[-1]:
        return logistic
    return choose(logistic, fit_sir(logistic, searches=1))


def choose(logistic: Wave, sir: Wave) -> Wave:
    """The SIR wave must earn its extra parameter."""
    return sir if sir.fit.aic < logistic.fit.aic - 2 else logistic
