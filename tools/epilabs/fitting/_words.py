"""Sentences that read an interval, and the quality of a fit."""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from epilib._markdown import format_value

_RARE = 0.01  # a departure is reported when chance alone would seldom give it


def interval_sentence(
    label: str,
    unit: str,
    estimate: float,
    ends: tuple[float | None, float | None],
    determined: bool,
) -> str:
    low, high = ends
    unit = f" {unit}" if unit else ""
    if determined:
        digits = 3
        while digits < 10 and format_value(low, digits) == format_value(high, digits):
            digits += 1
        middle, first, last = (format_value(value, digits) for value in (estimate, low, high))
        return f"{label} is {middle}{unit} (95% interval {first} to {last})."
    if low is not None and high is None and low != 0:
        reason = f"put it above {format_value(low, 3)}{unit} but give no upper bound"
    elif low is None and high is not None:
        reason = f"put it below {format_value(high, 3)}{unit} but give no lower bound"
    else:
        reason = "rule out none of the values tried"
    return f"{label} is not determined: the data {reason}."


def serial_correlation(residuals: np.ndarray) -> float:
    centred = residuals - residuals.mean()
    total = centred @ centred
    return float(centred[1:] @ centred[:-1] / total) if total > 1e-6 else 0.0


def _spreading(residuals: np.ndarray, fitted: np.ndarray) -> float:
    # By pandas, since importing scipy.stats takes longer than most fits.
    pairs = pd.DataFrame({"size": np.abs(residuals), "fitted": fitted})
    return float(pairs.corr("spearman").fillna(0).iloc[0, 1])


def faults(
    likelihood: str,
    residuals: np.ndarray,
    fitted: np.ndarray,
    freedom: int,
    dispersion: float,
    baseline: float,
) -> tuple[str, ...]:
    """``baseline`` is the deviance of a constant."""
    found = []
    deviance = float(residuals @ residuals)
    fixed_variance = likelihood in ("poisson", "binomial")
    if fixed_variance and freedom and chdtrc(freedom, deviance) < _RARE:
        law = "Poisson" if likelihood == "poisson" else likelihood
        found.append(
            f"The data scatter more than {law} errors allow (deviance {format_value(deviance, 3)} "
            f"on {freedom} degrees of freedom), so the intervals are too narrow."
        )
    correlation = serial_correlation(residuals)
    exact, notable = deviance <= 1e-9 * baseline, max(0.3, 2.33 / math.sqrt(residuals.size))
    if not exact and correlation > notable:
        found.append(
            f"The residuals come in runs (correlation {correlation:.2f} between neighbours): the "
            "model misses part of the shape, and the intervals are too narrow."
        )
    if likelihood == "negative-binomial" and dispersion > 0.5:
        found.append(
            f"The counts stray from the curve by {math.sqrt(dispersion):.0%} of its height or "
            "more, so it describes them only loosely."
        )
    if likelihood == "least-squares" and not exact and _spreading(residuals, fitted) > notable:
        found.append(
            "The scatter grows with the curve, but least squares takes it to be the same "
            "everywhere, so the intervals cannot be trusted."
        )
    if deviance - baseline > 4:
        found.append("A constant would describe the data better than this model does.")
    return tuple(found)
