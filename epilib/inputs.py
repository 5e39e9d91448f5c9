"""Checks of a page's inputs, whose messages name the input and its allowed range."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from epilib.errors import InputError

__all__ = ["check_choice", "check_positive", "check_range", "check_seed", "check_whole"]


def check_range(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    open_low: bool = False,
    open_high: bool = False,
) -> None:
    """Require a finite number, or an array of them, between ``low`` and ``high``."""
    left = "(" if open_low or math.isinf(low) else "["
    right = ")" if open_high or math.isinf(high) else "]"
    allowed = f"{name} must be a number in {left}{low:.10g}, {high:.10g}{right}"
    values = np.asarray(value)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{allowed}; got {value!r}.")
    inside = np.isfinite(values)
    inside &= values > low if open_low else values >= low
    inside &= values < high if open_high else values <= high
    if not inside.all():
        raise InputError(f"{allowed}; got {values[~inside].flat[0]:.10g}.")


def check_positive(name: str, value: Any) -> None:
    """Require a number above 0."""
    check_range(name, value, 0, open_low=True)


def check_whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> None:
    """Require a whole number between ``low`` and ``high``."""
    check_range(name, value, low, high)
    if np.any(np.asarray(value) % 1):
        raise InputError(f"{name} must be a whole number; got {value!r}.")


def check_seed(seed: Any) -> int:
    """Require a seed that NumPy takes, and return it as an integer."""
    check_whole("seed", seed)
    return int(seed)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Require one of ``choices``."""
    if value not in list(choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}; got {value!r}.")
