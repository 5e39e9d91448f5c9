"""The coordinates in which the optimiser moves, and the bounds on them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from epilib.errors import InputError
from epilib.inputs import check_choice, check_range

_FARTHEST = 40.0  # in place of an infinite bound: a factor of e⁴⁰ beyond the starts


class Space:
    """Named parameters as a vector whose every coordinate has a natural step of about 1.

    A parameter with a positive lower bound is taken by its logarithm. Any other is taken by an
    inverse hyperbolic sine, which is logarithmic for large values but can reach and cross zero.
    """

    def __init__(
        self,
        starts: Sequence[Mapping[str, float]],
        bounds: Mapping[str, tuple[float, float]],
        natural: Mapping[str, str],
    ) -> None:
        self.names = list(starts[0])
        _check(self.names, starts, bounds, natural)
        values = np.array([[start[name] for name in self.names] for start in starts], dtype=float)
        self.limits = np.array([bounds.get(name, (-np.inf, np.inf)) for name in self.names], float)
        low, high = self.limits.T
        values = values.clip(low, high)
        self._log = low > 0
        typical, unit = np.abs(values).mean(axis=0), np.minimum(1, high - low)
        self._scale = np.where((low == 0) & (typical > 0), typical, np.maximum(typical, unit))
        self.starts = self.encode(values)
        self.low = np.where(np.isinf(low), self.starts.min(axis=0) - _FARTHEST, self.encode(low))
        self.high = np.where(np.isinf(high), self.starts.max(axis=0) + _FARTHEST, self.encode(high))
        sides = [natural.get(name) for name in self.names]
        named = np.array([[side in (end, "both") for end in ("low", "high")] for side in sides])
        self.natural = (named | (self.limits == 0)) & np.isfinite(self.limits)
        self._rows = list(
            zip(self.names, self._log.tolist(), self._scale.tolist(), *self.limits.T.tolist())  # noqa: B905
        )

    def encode(self, values: np.ndarray) -> np.ndarray:
        logarithm = np.log(np.where(self._log, values, 1))
        return np.where(self._log, logarithm, np.arcsinh(values / self._scale))

    def decode(self, point: np.ndarray) -> dict[str, float]:
        # Clipped, so that rounding never hands a model a value just outside its range.
        return {
            name: min(max(math.exp(x) if log else scale * math.sinh(x), low), high)
            for (name, log, scale, low, high), x in zip(self._rows, point.tolist(), strict=True)
        }


def _check(
    names: list[str],
    starts: Sequence[Mapping[str, float]],
    bounds: Mapping[str, tuple[float, float]],
    natural: Mapping[str, str],
) -> None:
    if not names or any(set(start) != set(names) for start in starts):
        raise InputError("Every start must give the same parameters, and at least one.")
    for name in names:
        check_range(f"the start of {name}", [start[name] for start in starts])
    for name, (low, high) in bounds.items():
        check_choice("a name in bounds", name, names)
        if not low < high:
            raise InputError(f"The bounds of {name} must be (low, high); got ({low}, {high}).")
    for name, side in natural.items():
        check_choice("a name in natural", name, bounds)
        check_choice(f"the natural bound of {name}", side, ("low", "high", "both"))
