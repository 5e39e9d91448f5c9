"""Running a chapter's model on SymPy's symbols, to check algebra against the very same cell."""

from collections.abc import Callable
from typing import Any

__all__ = ["on_symbols"]


def on_symbols(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return ``function(*arguments)``, or None if the function takes numbers only.

    A student's edit may use NumPy or an ``if``, which SymPy's symbols cannot pass through.
    """
    try:
        return function(*arguments)
    except (TypeError, AttributeError):
        return None
