"""What a student has changed in a chapter: its inputs, or its equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from epilib.errors import InputError


@dataclass
class Changes:
    """Compares a running notebook with ``[inputs]``, ``[assumed]`` and ``[[equation]]``."""

    article: Mapping[str, Any] = field(default_factory=dict)
    given: Mapping[str, float] = field(default_factory=dict)
    namespace: dict[str, Any] = field(default_factory=dict)
    #: Claims whose verdict is not the book's, which only a change can cause.
    moved: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.usual = self.article.get("inputs", {}) | self.article.get("assumed", {})
        if not self.given.keys() <= self.usual.keys():
            raise InputError(f"The ledger knows only these inputs: {', '.join(self.usual)}.")

    def inputs(self) -> dict[str, list[float]]:
        """The usual and the present value of each input that has changed."""
        now = {name: self.namespace.get(name, value) for name, value in self.given.items()}
        return {
            name: [self.usual[name], float(value)]
            for name, value in now.items()
            if isinstance(value, Real) and not math.isclose(value, self.usual[name])
        }

    def equations(self) -> list[str]:
        """The functions, of those defined so far, that give other values than the book's."""
        trials = [(e["call"].partition("(")[0], e) for e in self.article.get("equation", [])]
        edited = (name for name, e in trials if name in self.namespace and not self._agrees(e))
        return list(dict.fromkeys(edited))

    def _agrees(self, equation: Mapping[str, Any]) -> bool:
        try:
            value = np.asarray(eval(equation["call"], self.namespace), float)
            return bool(np.allclose(value, equation["gives"], rtol=1e-6, atol=1e-12))
        except NameError:  # the call needs a cell that has yet to run
            return True
        except Exception:
            return False

    def names(self) -> str:
        """All that has changed, as words for a sentence; empty if nothing has."""
        names = ", ".join(f"`{name}`" for name in [*self.inputs(), *self.equations()])
        return names or ("the code" if self.moved else "")


#: That of the notebook's ledger, by which a figure knows whose model it shows.
current = Changes()
