"""Equation (1) of the Ternopil article, fitted to points that a reader measured on its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import expit, stdtrit

from epilabs.reading import read_table
from epilib.errors import InputError
from epilib.published import load_article
from epilib.verdicts import judge

_Array = NDArray[np.float64]
_LARGEST_DIP = 0.25  # of the highest point
_WIDEST_MARGIN = 0.5  # of a 95% interval that still earns a verdict, as a share of the estimate


@dataclass(frozen=True)
class PointFit:
    """One series of points, its fit, its rows of the table and its entries of ``results.json``."""

    days: _Array
    patients: _Array
    fitted: tuple[_Array, _Array]  # the days and patients of a smooth curve
    printed_start: float  # the first size with which the printed r and K fit best
    rows: list[list[str]]
    results: dict[str, Any]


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
    return {name: _fit(name, *_series(frame, name), printed[name]) for name in names}


def verdict_table(fits: Mapping[str, PointFit]) -> pd.DataFrame:
    """The printed r and K beside those of the reader's points."""
    rows = [row for fit in fits.values() for row in fit.rows]
    return pd.DataFrame(rows, columns=["Quantity", "Printed", "Fitted (95%)", "On these points"])


def _series(frame: pd.DataFrame, name: str) -> tuple[_Array, _Array]:
    days, patients = frame[["day", name]].dropna(subset=name).sort_values("day").to_numpy().T
    highest, dips = patients.max(), np.maximum.accumulate(patients) - patients
    if not (np.abs(days) <= 100).all():
        fault = "needs a day for each point, counted from 26 October as day 0"
    elif len(set(days)) < 4:
        fault = f"needs points on four days or more, and has {len(set(days))}"
    elif not 100 <= highest < np.inf or patients.min() < -0.05 * highest:
        fault = "must count people: not thousands, not shares, and none below zero"
    elif dips.max() > _LARGEST_DIP * highest:
        fault = f"falls by {dips.max():,.0f} by day {days[dips.argmax()]:g}. Give running totals, "
        fault += "and count the days from 26 October as day 0"
    elif patients[-1] - patients[0] < 0.1 * highest:
        fault = "hardly rises, so no logistic curve can be fitted to it"
    else:
        return days, patients
    raise InputError(f"The column '{name}' {fault}.")


def _fit(name: str, days: _Array, patients: _Array, printed: Mapping[str, float]) -> PointFit:
    def curve(x: Any, at: Any = days) -> Any:  # x is log r, log K and the day of K/2
        return np.exp(x[1]) * expit(np.exp(x[0]) * (at - x[2]))

    top, halfway = np.log(patients.max()), days[np.abs(patients - patients.max() / 2).argmin()]
    bounds = ([-7, top - 1, -np.inf], [3, top + 7, np.inf])
    best = least_squares(lambda x: curve(x) - patients, [-1, top, halfway], bounds=bounds)
    held = np.log([printed["r"], printed["K"]])
    theirs = least_squares(lambda middle: curve([*held, *middle]) - patients, halfway)
    _, sizes, directions = np.linalg.svd(best.jac, full_matrices=False)
    scatter = stdtrit(len(days) - 3, 0.975) * np.sqrt(2 * best.cost / (len(days) - 3))
    margins = scatter * np.linalg.norm(directions.T / sizes.clip(1e-12), axis=1)
    if best.x[2] > days[-1]:  # points that end before the middle hold no sign of the ceiling
        margins[1] = np.inf
    results, rows = {"I0": curve(best.x, 0).item()}, []
    for n, (symbol, spec) in enumerate((("r", ".3f"), ("K", ",.0f"))):
        value, verdict, shown = None, "not-checkable", "the points do not fix it"
        if margins[n] < _WIDEST_MARGIN:
            value = float(np.exp(best.x[n]))
            shown = f"{value:{spec}} ± {value * margins[n]:{spec}}"
            # The zeros of 44,000 are not significant digits.
            digits = np.format_float_scientific(printed[symbol], trim="-").replace("+", "")
            verdict = judge(digits, value)
            if verdict == "differs" and abs(value - printed[symbol]) < value * margins[n]:
                verdict = "close"  # the scatter of the points is not the authors' miss
        results |= {symbol: value, f"verdict_{symbol}": verdict}
        rows.append([f"{symbol}, {name}", f"{printed[symbol]:,}", shown, verdict])
    misses = [float(np.sqrt(np.mean(found.fun**2))) for found in (theirs, best)]
    results["printed_miss"], results["miss"] = misses
    rows.append([f"Typical miss, {name}", *(f"{miss:,.0f} people" for miss in misses), ""])
    keyed = {f"points_{key}_{name}": value for key, value in results.items()}
    fine, start = np.linspace(days[0], days[-1]), curve([*held, *theirs.x], 0)
    return PointFit(days, patients, (fine, curve(best.x, fine)), start, rows, keyed)
