"""The roster and the key, and students' names as text in tables and in paths."""

import csv
import hashlib
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from epilabs.reading import read_table
from epilib.errors import InputError

_FORMULA = r"'*[=+\-@]"  # how a cell starts that a spreadsheet would run
_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^[.\-]|\.$|^(?=(con|prn|aux|nul|com\d|lpt\d)\b)', re.I)
_LONGEST_NAME = 60  # characters, of up to four bytes each


class KeyRow(NamedTuple):
    student: str
    page: str
    answer: str
    value: float
    points: float


def read_roster(path: Path) -> list[str]:
    (names,) = _read_columns(path, ["student"])
    students = [name for name in map(tidy_name, names) if name]
    if not students:
        raise InputError(f"{path} names no student.")
    counts = Counter(name.casefold() for name in students)
    if twice := [name for name in students if counts[name.casefold()] > 1]:
        raise InputError(f"{path} has {twice[0]!r} twice. Add an initial or a number to one.")
    return students


def read_key(path: Path) -> list[KeyRow]:
    rows = map(KeyRow, *_read_columns(path, KeyRow._fields, numbers=["value", "points"]))
    key = [row._replace(student=tidy_name(re.sub(f"^'(?={_FORMULA})", "", row[0]))) for row in rows]
    for row in key:
        if math.isnan(row.value + row.points):
            raise InputError(f"{path} lacks the value or the points of {row.answer}, {row[0]!r}.")
    return key


def write_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def spell(cell: str | float) -> str:
        return re.sub(f"^(?={_FORMULA})", "'", cell) if isinstance(cell, str) else f"{cell:.8g}"

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(spell, row) for row in rows)])
    table = text.getvalue()
    return table if table.isascii() else f"\ufeff{table}"  # or Excel garbles the names


def tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def file_name(student: str) -> str:
    """The name itself if every system allows it; else a likeness, made unique."""
    likeness = _UNSAFE.sub("_", student)[:_LONGEST_NAME]
    mark = hashlib.sha256(student.encode()).hexdigest()[:6]
    return student if likeness == student else f"{likeness}-{mark}"


def _read_columns(path: Path, names: Sequence[str], numbers: Sequence[str] = ()) -> list[list]:
    frame = read_table(path, numbers=numbers)
    for name in names:
        if name not in frame:
            raise InputError(f"{path} needs a column {name!r}; it has {', '.join(frame)}.")
    return [frame[name].tolist() for name in names]
