"""Run the three stages. When they stop at a doubt, try each way on and say what it gives."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epilabs.reading._options import CHOICES, OPTIONS, check_options
from epilabs.reading._series import build_series
from epilabs.reading._table import Data, load_table
from epilabs.reading._table.columns import Table
from epilabs.reading._wording import Question, printable
from epilib.errors import InputError
from epilib.series import Counts, Survey

_MOST_QUESTIONS = 6
_MOST_READINGS = 24
_OWN_PARAMETERS = ("place", "disease")  # A lab has these beside ``reading``.
RECIPE = 'For any other shape, see the pandas recipe on the page "Your own data" (your_data.md).'


class Reading(NamedTuple):
    """Some options, when they are the right ones, and what they give."""

    options: dict[str, object]
    conditions: tuple[str, ...]
    outcome: Counts | Survey | InputError


@dataclass
class Refusal:
    """Why the reading stopped, and the readings from which the user may choose."""

    source: str
    reasons: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    table: Table | None = None

    def explain(self, spell: Callable[[dict[str, object]], str]) -> str:
        """The reasons, then a line for each reading: its total, its condition and its options."""
        text = f"{self.source}: {' '.join(dict.fromkeys(self.reasons))}"
        if not self.readings:
            is_shape = self.table and not self.reasons[-1].startswith(("Line ", "--"))
            return f"{text} {RECIPE}" if is_shape else text
        lines = [re.sub(r".* as [a-z ]+, |\.$", "", _taken(r.outcome)) for r in self.readings]
        totals = [line.rpartition(": ")[2] for line in lines]
        totals = totals if len(set(totals)) > 1 else lines  # Or the times tell them apart.
        ifs = ["if " * bool(r.conditions) + ", and ".join(r.conditions) for r in self.readings]
        widths = max(map(len, totals)), max(map(len, ifs))
        text += " Choose one:" if len(lines) > 1 else " One reading fits:"
        for total, condition, reading in zip(totals, ifs, self.readings, strict=True):
            cells = total.rjust(widths[0]), condition.ljust(widths[1]), spell(reading.options)
            text += "\n  " + "   ".join(filter(None, cells))
        return text

    def for_notebook(self) -> str:
        return _name_keys(self.explain(_spell_parameters))


def attempt(
    data: Data, given: Mapping[str, object], needed: str | None
) -> Counts | Survey | Refusal:
    refusal, tables = Refusal(name_source(data)), {}

    def read(wanted: dict[str, object], *conditions: str) -> Reading:
        try:
            options = check_options(wanted)
            if (key := (options.sheet, options.encoding)) not in tables:
                tables[key] = load_table(data, options)
                refusal.table = refusal.table or tables[key]
            table = replace(tables[key], options=options, notes=list(tables[key].notes))
            outcome = replace(build_series(table, needed), source=refusal.source)
            notes = table.notes if isinstance(data, str | Path) else map(_name_keys, table.notes)
            outcome = replace(outcome, notes=tuple(notes))
        except Question as question:
            return Reading(options.given(), conditions, question)
        except InputError as error:
            return Reading(wanted, conditions, error)
        return Reading(options.given(), conditions, outcome)

    def follow(reading: Reading) -> list[Reading]:
        options, conditions, outcome = reading
        if not isinstance(outcome, Question):
            return [reading]
        tried = (read(options | more, *conditions, *when) for when, more in outcome.choices)
        return [each for each in tried if each.options != options]

    if not isinstance((first := read(dict(given))).outcome, InputError):
        return first.outcome
    readings = [first]
    for _ in range(_MOST_QUESTIONS):
        asked = [r.outcome for r in readings if isinstance(r.outcome, Question)]
        if not asked or len(readings) + sum(len(q.choices) - 1 for q in asked) > _MOST_READINGS:
            break
        refusal.reasons += [str(asked[0])] * (2 * len(asked) > len(readings))
        readings = _sensible([new for reading in readings for new in follow(reading)])
    if readings and type(readings[0].outcome) is InputError:
        return replace(refusal, reasons=[*refusal.reasons, str(readings[0].outcome)])
    return replace(refusal, readings=readings)


def _sensible(readings: list[Reading]) -> list[Reading]:
    """Each reading once, without those that fail; but if all fail, the first of them."""
    sound = {str(r.options): r for r in readings if type(r.outcome) is not InputError}
    return list(sound.values()) or readings[:1]


def name_source(data: Data) -> str:
    if isinstance(data, pd.DataFrame | pd.Series):
        return f"Your {type(data).__name__}"
    return printable(Path(data).name or str(data))


def _taken(outcome: Counts | Survey | InputError) -> str:
    return "asks more" if isinstance(outcome, InputError) else outcome.taken


def _spell_parameters(options: dict[str, object]) -> str:
    settings = {key: options[key] for key in _OWN_PARAMETERS if key in options}
    if (reading := {k: v for k, v in options.items() if k not in settings}) or not settings:
        settings["reading"] = reading
    return "; ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in settings.items())


def _name_keys(message: str) -> str:
    """Turn the flags of a message into a notebook's keys, leaving the user's quoted text alone."""

    def rename(match: re.Match[str]) -> str:
        if (key := (match[1] or "").replace("-", "_")) not in OPTIONS:
            return match[0]
        name, word = key if key in _OWN_PARAMETERS else f"reading['{key}']", match[2] or ""
        return f"{name} = '{word[1:]}'" if word[1:] in (*CHOICES[key], "rows") else name + word

    return re.sub(r'"[^"]*"|--([a-z-]+)( \w+)?', rename, message)
