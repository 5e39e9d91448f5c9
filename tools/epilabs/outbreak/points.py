"""Equation (1) of the Ternopil article, fitted to points that a reader measured on its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares
from scipy.special import expit

from epilabs.reading import read_table
from epilib.errors import InputError
from epilib.page import table
from epilib.published import load_article
from epilib.verdicts import judge

__all__ = ["PointFit", "fit_points", "show_verdicts"]

_Array = NDArray[np.float64]
_LARGEST_DIP = 0.25  # of the highest point
_LARGEST_ERROR = 0.25  # standard error, as a share of the estimate, that still earns a verdict


@dataclass(frozen=True)
class PointFit:
    """One series of points, with its entries for ``results.json``."""

    name: str
    days: _Array
    patients: _Array
    best: _Array
    results: dict[str, Any]

    def draw(self, axes: Axes) -> None:
        """Add the points and their own curve to a panel."""
        days = np.linspace(self.days[0], self.days[-1], 100)
        axes.plot(self.days, self.patients, "o", color="black", label="reader's points")
        axes.plot(days, _curve(days, *self.best), "--", color="C1", label="fit to them")


def fit_points(data: str | Path, **reading: Any) -> dict[str, PointFit]:
    """Fit each of a file's columns ``all``, ``adults`` and ``children`` against its ``day``."""
    printed = load_article("ternopil")["logistic"]
    frame = read_table(data, numbers=["day", *printed], **reading)
    names = [name for name in printed if name in frame and frame[name].notna().any()]
    if "day" not in frame or not names:
        raise InputError(
            "The points need a column 'day', and numbers in one of 'all', 'adults' and 'children'. "
            f"The file's columns are: {', '.join(map(str, frame.columns))}."
        )
    fits = {}
    for name in names:
        days, patients = frame[["day", name]].dropna(subset=name).sort_values("day").to_numpy().T
        _check(name, days, patients)
        fits[name] = _fit(name, days, patients, printed[name])
    return fits


def show_verdicts(fits: Mapping[str, PointFit]) -> None:
    """Display the printed r and K beside those of the reader's points."""
    printed, rows, misses = load_article("ternopil")["logistic"], [], []
    for name, fit in fits.items():
        for symbol, spec in (("r", ".3f"), ("K", ",.0f")):
            value, verdict = (fit.results[f"points_{x}{symbol}_{name}"] for x in ("", "verdict_"))
            found = "the points do not fix it" if value is None else format(value, spec)
            rows.append([f"{symbol}, {name}", f"{printed[name][symbol]:,}", found, verdict])
        theirs, best = (fit.results[f"points_{key}_{name}"] for key in ("printed_miss", "miss"))
        misses.append([name, theirs, best])
    table(
        pd.DataFrame(rows, columns=["Parameter", "Printed", "From the points", "On these points"]),
        "**The points in this report are the reader's.** The book has not seen them, so its own "
        "verdicts on the fits stay not checkable.",
    )
    curves = ["Printed r and K", "Fitted r and K"]
    table(
        pd.DataFrame(misses, columns=["Patients", *curves]),
        "The typical miss of a point, in people. Each curve starts from its own best first size.",
        formats=dict.fromkeys(curves, ",.0f"),
    )


def _check(name: str, days: _Array, patients: _Array) -> None:
    highest, dips = patients.max(), np.maximum.accumulate(patients) - patients
    if not (np.abs(days) <= 100).all():
        fault = "needs a day for each point, counted from 26 October as day 0"
    elif len(set(days)) < 4:
        fault = f"needs points on four days or more, and has {len(set(days))}"
    elif not 100 <= highest < np.inf or patients.min() < -0.05 * highest:
        fault = "must count people: not thousands, not shares, and none below zero"
    elif dips.max() > _LARGEST_DIP * highest:
        fault = f"falls by {dips.max():,.0f} by day {days[dips.argmax()]:g}; give running totals"
    elif patients[-1] - patients[0] < 0.1 * highest:
        fault = "hardly rises, so no logistic curve can be fitted to it"
    else:
        return
    raise InputError(f"The column '{name}' {fault}.")


def _curve(days: ArrayLike, log_r: float, log_K: float, middle: float) -> _Array:
    return np.asarray(np.exp(log_K) * expit(np.exp(log_r) * (np.asarray(days) - middle)))


def _fit(name: str, days: _Array, patients: _Array, printed: Mapping[str, float]) -> PointFit:
    def misses(x: _Array) -> _Array:
        return _curve(days, *x) - patients

    top, halfway = np.log(patients.max()), days[np.abs(patients - patients.max() / 2).argmin()]
    bounds = ([-7, top - 1, -np.inf], [3, top + 7, np.inf])
    tries = [least_squares(misses, [log_r, top, halfway], bounds=bounds) for log_r in (-2, -1, 0)]
    best = min(tries, key=lambda found: found.cost)
    _, sizes, directions = np.linalg.svd(best.jac, full_matrices=False)
    scatter = np.sqrt(2 * best.cost / (len(days) - 3))
    errors = scatter * np.linalg.norm(directions.T / sizes.clip(1e-12), axis=1)
    # Points that end before the curve's middle hold no sign of its ceiling.
    fixed = {"r": errors[0] < _LARGEST_ERROR}
    fixed["K"] = errors[1] < _LARGEST_ERROR and best.x[2] < days[-1]
    held = np.log([printed["r"], printed["K"]])
    theirs = least_squares(lambda middle: misses(np.append(held, middle)), halfway)
    results: dict[str, Any] = {"I0": float(_curve(0, *best.x))}
    for n, symbol in enumerate("rK"):
        # The zeros of 44,000 are not significant digits.
        digits = np.format_float_scientific(printed[symbol], trim="-").replace("+", "")
        verdict = judge(digits, value := float(np.exp(best.x[n])))
        if verdict == "differs" and abs(best.x[n] - held[n]) < 2 * errors[n]:
            verdict = "close"  # the scatter of the points is not the authors' miss
        results[symbol] = value if fixed[symbol] else None
        results[f"verdict_{symbol}"] = verdict if fixed[symbol] else "not-checkable"
    for key, found in (("miss", best), ("printed_miss", theirs)):
        results[key] = float(np.sqrt(np.mean(found.fun**2)))
    keyed = {f"points_{key}_{name}": value for key, value in results.items()}
    return PointFit(name, days, patients, best.x, keyed)
