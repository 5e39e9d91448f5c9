"""Run the three stages. When they stop, find all the options that the table needs."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from epilabs.reading._options import CHOICES, OPTIONS, check_options
from epilabs.reading._series import build_series
from epilabs.reading._table import Data, load_table
from epilabs.reading._table.columns import Table
from epilabs.reading._wording import Question, printable
from epilib.errors import InputError
from epilib.series import Counts, Survey

_MOST_QUESTIONS = 10
_OWN_PARAMETERS = ("place", "disease")  # A lab has these beside ``reading``.


@dataclass(frozen=True)
class Refusal:
    """Why the reading stopped. ``options`` were tried and do read the table, if any were found."""

    source: str
    reasons: list[str]
    table: Table | None
    options: dict[str, object] | None = None

    def for_notebook(self) -> str:
        message = f"{self.source}: {_name_keys(self.reasons[0])}"
        if self.options is None:
            return message
        settings = {key: self.options[key] for key in _OWN_PARAMETERS if key in self.options}
        if reading := {key: value for key, value in self.options.items() if key not in settings}:
            settings["reading"] = reading
        lines = (f"{key} = {json.dumps(to, ensure_ascii=False)}" for key, to in settings.items())
        return f"{message} For example, set {' and '.join(lines) or 'reading = {}'}."

    def for_shell(self, command: str) -> str:
        parts = [f"{self.source}: " + "\n".join(self.reasons)]
        if self.table is not None:
            parts.append(f"The first rows, as understood:\n{self.table.preview()}")
        if self.options is not None:
            parts.append(f"This command takes the likeliest choices; check them:\n  {command}")
        return "\n\n".join(parts)


def attempt(
    data: Data, given: Mapping[str, object], needed: str | None
) -> Counts | Survey | Refusal:
    """Read the data. After a question, go on with its likeliest answer to meet the next ones."""
    source, path = name_source(data), isinstance(data, str | Path)
    reasons: list[str] = []
    table = None
    while len(reasons) < _MOST_QUESTIONS:
        try:
            options = check_options(given)
            table = table or load_table(data, options)
            fresh = replace(table, options=options, notes=list(table.notes))
            series = build_series(fresh, needed)
        except InputError as error:
            if str(error) in reasons:
                break
            reasons.append(str(error))
            if not isinstance(error, Question):
                break
            given = {**given, **error.answer}
        else:
            if reasons:
                return Refusal(source, reasons, table, options.given())
            notes = fresh.notes if path else map(_name_keys, fresh.notes)
            return replace(series, notes=tuple(notes), source=source)
    return Refusal(source, reasons, table)


def name_source(data: Data) -> str:
    if isinstance(data, pd.DataFrame | pd.Series):
        return f"Your {type(data).__name__}"
    return printable(Path(data).name or str(data))


def _name_keys(message: str) -> str:
    """Turn the flags of a message into a notebook's keys, leaving the user's quoted text alone."""

    def rename(match: re.Match[str]) -> str:
        if (key := (match[1] or "").replace("-", "_")) not in OPTIONS:
            return match[0]
        name, word = key if key in _OWN_PARAMETERS else f"reading['{key}']", match[2] or ""
        return f"{name} = '{word[1:]}'" if word[1:] in (*CHOICES[key], "rows") else name + word

    return re.sub(r'"[^"]*"|--([a-z-]+)( \w+)?', rename, message)
