"""A chapter's homework problems, with the numbers of one student."""

import functools
import random
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from epilib._paths import DATA

_FOLDER = DATA / "homework"


@dataclass(frozen=True)
class Problem:
    answer: str
    ask: str
    value: float
    points: float


def list_pages() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


@functools.cache
def load_page(page: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{page}.toml").read_text(encoding="utf-8"))


def draw_problems(page: str, student: str, seed: str) -> list[Problem]:
    return [
        _draw(entry, _solver(page), random.Random(f"{seed}/{student}/{entry['answer']}"))
        for entry in load_page(page)["problem"]
    ]


@functools.cache
def _solver(page: str) -> dict[str, Any]:
    """The names that the book's own code for this page defines."""
    names: dict[str, Any] = {}
    exec(f"{load_page(page)['given']}\n{load_page(page).get('solved', '')}", names)
    return names


def _draw(entry: Mapping[str, Any], solver: dict[str, Any], dice: random.Random) -> Problem:
    # Only random() is promised to give the same numbers in every version of Python.
    numbers = {
        name: round(first + step * int(dice.random() * round((last - first) / step + 1)), 12)
        for name, (first, last, step) in entry["draw"].items()
    }
    ask = re.sub(r"\{\{ (\w+) \}\}", lambda match: f"{numbers[match[1]]:.12g}", entry["ask"])
    value = float(eval(entry["value"], solver | numbers))
    return Problem(entry["answer"], ask.strip(), float(f"{value:.8g}"), entry["points"])
