"""Match a name as a user spells it."""

import difflib
import re
from collections.abc import Iterable, Mapping

from epilib.errors import InputError


def choose(
    what: str, given: object, names: Iterable[str], aliases: Mapping[str, str] | None = None
) -> str:
    """Return the name that ``given`` means, whatever its case, spaces and punctuation."""
    spellings = {_fold(name): name for name in names}
    spellings |= {_fold(alias): name for alias, name in (aliases or {}).items()}
    if (name := spellings.get(_fold(given))) is None:
        closest = dict.fromkeys(spellings[key] for key in closest_first(given, spellings))
        raise InputError(
            f"There is no {what} {str(given)!r}. Choose from (closest first): {', '.join(closest)}."
        )
    return name


def closest_first(given: object, names: Iterable[str]) -> list[str]:
    wanted = _fold(given)[:100]

    def likeness(name: str) -> tuple[bool, float]:
        return wanted in _fold(name), difflib.SequenceMatcher(None, wanted, _fold(name)).ratio()

    return sorted(names, key=likeness, reverse=True)


def _fold(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())
