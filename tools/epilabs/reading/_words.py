"""What headings and labels mean. The words themselves are in ``words.toml``."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path

_WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def _compile(section: str) -> dict[str, re.Pattern[str]]:
    lists = {name: words.replace("*", r"\w*").split() for name, words in _WORDS[section].items()}
    return {name: re.compile(rf"\b(?:{'|'.join(words)})\b") for name, words in lists.items()}


_PATTERNS, RESULTS = _compile("headings"), _compile("results")
_TIME_MEANINGS = ("date", "day", "week", "month", "year", "time")
_COUNTED = {"cases", "new", "periodic", "cumulative", "total", "outcome", "measure", "smoothed"}
_COUNTED |= {"rate", "age"}
_TIME_START = re.compile("|".join([r"\d\d", r"\d \w+ \d", *_WORDS["other_months"].split()]))
_LONGEST_HEADING = 200

MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_WORDS["months"], start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Reduce a name to lower-case words, so that ``New_Cases`` and ``newCases`` are equal."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADING]).replace("%", " percent ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("ё", "е")
    return " ".join(re.findall(r"[^\W_]+", text))


@lru_cache(maxsize=4096)
def meanings(heading: str) -> frozenset[str]:
    folded = fold(heading)
    return frozenset(name for name, pattern in _PATTERNS.items() if pattern.search(folded))


def time_meaning(heading: str) -> str | None:
    """The kind of time that a heading names: "week" for "Week no.", none for "Cases per week"."""
    found = meanings(heading)
    words = fold(heading).split() or [""]
    if meanings(words[0]).isdisjoint(_TIME_MEANINGS) and found & _COUNTED and "onset" not in words:
        return None
    return next((meaning for meaning in _TIME_MEANINGS if meaning in found), None)


def starts_like_time(folded: str) -> bool:
    """Whether a name starts with a day, a year or a month, even in a language that we lack."""
    return folded[:3] in MONTH_NUMBERS or bool(_TIME_START.match(folded))


def names_key(heading: str) -> bool:
    """Whether this is the heading of the times or of the ages."""
    return time_meaning(heading) is not None or "age" in meanings(heading)
