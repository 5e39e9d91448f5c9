"""Decide which columns hold the times, and which holds the counts."""

import re
from dataclasses import replace

import numpy as np

from epilabs.reading._cells.values import has_value, parse_stamp
from epilabs.reading._series.line_list import holds_people
from epilabs.reading._series.totals import is_running_total
from epilabs.reading._table.columns import Column, Table
from epilabs.reading._table.wide import refuse_unknown_months
from epilabs.reading._wording import Question, listing
from epilabs.reading._words import fold, meanings, time_meaning
from epilib.errors import InputError

_YEAR_AND_WEEK = re.compile(r"(?:19|20)\d\d(?:0[1-9]|[1-4]\d|5[0-3])")
_ROLES = ("cases", "number", "unnamed", "prevalence", "outcome", "rate")  # The likeliest first.
_GENERIC = {"new", "periodic", "cumulative", "number"}
_SERIAL = re.compile(r"(?:case|patient|n|x)? ?(?:no|nr|num|number|номер)?")
_ROWS_OR_COLUMN = "If each row is one case, give --counts rows; if not, give --column."


def choose_time(table: Table) -> list[Column]:
    """The columns that give the time, coarsest first; none if the rows are to be numbered."""
    options = table.options
    if (name := options.time_column) is not None:
        if any(column.heading == name for column in table.columns):
            return [table.find(name, "time_column")]
        parts = [] if name.lower() == "rows" else name.split("+", 2)
        return [table.find(part.strip(), "time_column") for part in parts]
    taken = options.column and table.find(options.column, "column")
    columns = [c for c in table.columns if c.sample and c != taken]
    for pool in ([column for column in columns if not column.means("aside")], columns):
        if keys := _dated_time(table, pool) or _headed_time(pool):
            return keys
    numeric = [column for column in columns if column.is_numeric]
    if table.meaning("age", "person") and (onsets := [c for c in numeric if c.means("onset")]):
        return onsets[:1]
    is_too_few = len(numeric) < (1 if taken else 2)
    if is_too_few or numeric[0].means("cases", "cumulative", "total", "new"):
        table.notes.append(
            "No column gives the time, so the rows were numbered; see --time-column."
        )
        return []
    first, *others = numeric
    if _is_ordered(first) and not table.meaning("age"):
        table.notes.append(f"Took column {first} as the time; --time-column names another.")
        return [first]
    problem = f"No column is headed as a date, week or day among {listing(table.columns)}."
    if others and np.all((np.abs(first.rough - 1900) < 200) & (others[0].rough <= 53)):
        advice = "Two look like a year and its week or month; join them with --time-column."
        raise Question(f"{problem} {advice}", time_column=f"{first.number}+{others[0].number}")
    message = f"{problem} Name one with --time-column, or number the rows: --time-column rows."
    raise Question(message, time_column="rows") if first.heading else InputError(message)


def _dated_time(table: Table, columns: list[Column]) -> list[Column]:
    """The column whose cells are the finest times: dates, or else weeks or months of a year."""
    if not (dated := [column for column in columns if column.precision]):
        return []
    dated = [column for column in dated if len(set(column.sample)) > 1] or dated
    finest = max(column.precision for column in dated)
    dated = [column for column in dated if column.precision == finest]
    first, *others = sorted(dated, key=lambda c: (not c.means("onset"), c.means("upper")))
    if rivals := [column for column in others if column.cells != first.cells]:
        if not all(column.means("upper") for column in rivals):
            raise table.which([first, *rivals], "the dates", "time_column")
        table.notes.append(f"Took column {first} as the time; --time-column names another.")
    return [first]


def _headed_time(columns: list[Column]) -> list[Column]:
    """The columns whose headings say that they are times."""
    headed = [column for column in columns if time_meaning(column.heading)]
    for column in headed + [c for c in columns if meanings(c.heading) <= {"mmwr"}]:
        if all(map(_YEAR_AND_WEEK.fullmatch, column.sample)) and len(set(column.sample)) > 1:
            return [column]
    usable = [c for c in columns if c.is_numeric or parse_stamp(c.sample[0])]
    parts = {time_meaning(c.heading): c for c in reversed(usable) if c in headed}
    if "date" in parts and _is_ordered(parts["date"]):
        return [parts["date"]]
    for units in (("year", "month", "day"), ("year", "week"), ("year", "month"), ("year", "day")):
        if all(unit in parts for unit in units):
            keys = [parts[unit] for unit in units]
            too_large = np.sum(keys[-1].rough > {"week": 53, "month": 12, "day": 366}[units[-1]])
            # Weeks may be counted straight on; but one odd number is a slip, to be reported.
            if too_large < 2 and not (too_large and _is_ordered(keys[-1])):
                return keys
    if headed:
        return [max(list(parts.values()) or headed, key=lambda column: len(column.distinct))]
    return [column for column in usable if not column.is_numeric][:1]  # As in "Week 1" or "May".


def _is_ordered(column: Column) -> bool:
    plain = (cell.replace(",", ".", 1) for cell in column.sample)
    steps = np.diff([float(text) for text in plain if re.fullmatch(r"-?\d{1,15}\.?\d*", text)])
    return len(set(np.sign(steps)) - {0}) <= 1 and 2 * len(steps[steps != 0]) >= len(steps)


def choose_counts(table: Table, keys: list[Column]) -> Column:
    named = [column for column in table.columns if column in table.named]
    if (name := table.options.column) is not None:
        scope = replace(table, columns=named) if named and not name.isdecimal() else table
        if (chosen := scope.find(name, "column")) in keys:
            raise InputError(f"Column {chosen} cannot be both --column and --time-column.")
        if _role(chosen) is None and chosen.means("age", "person", "id"):
            _refuse_line_list(table, keys, [chosen], "unnamed")
        return chosen
    others = [c for c in table.columns if c not in keys and not time_meaning(c.heading)]
    others = [column for column in named if column not in keys] or others
    # A column of "cases" that holds words is still meant, and its fault is to be named.
    headed = [c for c in others if c.means("cases") and not c.means("disease")]
    meant = [column for column in headed if _is_plain(column) or has_value(column.sample)]
    offered = [column for column in others if column.is_numeric or column in meant]
    role, pool = _candidates(table, offered)
    _refuse_line_list(table, keys, pool, role)
    if len(pool) > 1:
        refuse_unknown_months(pool)
        raise table.which(_likeliest_first(pool), "the counts", "column")
    if role == "rate" and not table.is_own_output:
        problem = f"Column {pool[0]} holds rates or averages, and no column holds counts."
    elif role != "cases" and (wholes := table.meaning("denominator")):
        problem = f"The counts may be in column {pool[0]}, since {wholes[0]} is a denominator."
    else:
        if len(offered) > 1 or role == "outcome":
            table.notes.append(f"Took the counts from column {pool[0]}; --column names another.")
        return pool[0]
    raise Question(f"{problem} To read it, name it with --column.", column=table.name(pool[0]))


def _candidates(table: Table, offered: list[Column]) -> tuple[str | None, list[Column]]:
    """The likeliest role that some columns have, and those columns."""
    by_role: dict[str | None, list[Column]] = {}
    for column in offered:
        by_role.setdefault(_role(column), []).append(column)
    role = next((role for role in _ROLES if role in by_role), None)
    pool, unnamed = by_role.get(role, []), by_role.get("unnamed", [])
    pool = sorted([column for column in pool if column.is_numeric] or pool, key=_unlikeliness)
    if table.options.counts == "prevalence":
        pool = by_role.get("prevalence", pool)
    if len(pool) == 2:
        pool = [a for a, b in (pool, pool[::-1]) if is_running_total(b, of=a)][:1] or pool
    if role == "cases":  # "Confirmed" may also head a flag, or one of many diseases.
        is_flag = pool[0].is_binary and "cases" not in fold(pool[0].heading)
        is_subset = pool[0].means("subset")
        rivals = by_role.get("number", []) + unnamed if is_subset else unnamed
        if is_subset or is_flag or (len(unnamed) > 5 and not _is_plain(pool[0])):
            pool = pool + [column for column in rivals if not column.is_binary]
    return role, pool


def _role(column: Column) -> str | None:
    """What the heading says that the numbers are; None for what is never a count."""
    words = fold(column.heading)
    is_age = column.means("age") and not re.search(r"\d|\ball\b|\bcases\b", words)
    counts_on = len(column.cells) > 2 and np.mean(np.diff(column.rough) == 1) > 0.75
    if is_age or (counts_on and _SERIAL.fullmatch(words)):
        return None
    if column.means("id", "flag", "denominator"):
        return None
    if column.means("rate", "smoothed"):
        return "rate"
    if column.means("measure") and not column.means("positive"):
        return None
    if column.is_prevalence:
        return "prevalence"
    if column.means("outcome"):
        return "outcome"
    is_generic = words and all(meanings(word) & _GENERIC for word in words.split())
    if column.means("cases") or (is_generic and column.means("new", "periodic", "cumulative")):
        return "cases"
    if column.means("population", "sex", "aside", "negative"):
        return None
    return "number" if is_generic else "unnamed"


def _refuse_line_list(table: Table, keys: list[Column], pool: list[Column], role: object) -> None:
    ids = table.identifiers
    is_tally = [fold(column.heading) for column in pool] in (["n"], ["freq"])
    is_counted = (role in ("cases", "number") or (role and is_tally)) and pool[0].is_numeric
    if is_counted and ids and keys:  # "Case number" and "secondary cases" describe one person.
        is_id = pool[0] in ids and len(keys) == 1 and len(keys[0].distinct) < len(table.lines)
        traits = [c for c in table.meaning("age") if c.is_numeric]
        traits += [c for c in ids if c.means("person") and c != pool[0]]
        is_mark = pool[0].means("subset") and pool[0].is_binary  # As in "imported case".
        is_counted = not (is_id or is_mark) and (_is_plain(pool[0]) or not traits)
    problem = f"No column is headed as a number of cases among {listing(table.columns)}."
    if keys and not is_counted:
        numbers = [column for column in pool if role and column not in ids]
        if not pool or (ids and not role) or holds_people(table, keys, numbers):
            raise Question(f"{problem} {_ROWS_OR_COLUMN}", counts="rows", column=None)
    is_flag = is_counted and role == "cases" and pool[0].is_binary and not table.options.duplicates
    if keys and is_flag and holds_people(table, keys, pool):
        message = f"Column {pool[0]} holds only 0 or 1. {_ROWS_OR_COLUMN}"
        raise Question(message, counts="rows", where=table.where_also(pool[0], "=", "1"))
    if role is None:
        raise InputError(f"{problem} {_ROWS_OR_COLUMN}")


def _is_plain(column: Column) -> bool:
    words = [word for word in fold(column.heading).split() if len(word) > 2]
    return all(map(meanings, words)) and not column.means("subset")


def _likeliest_first(pool: list[Column]) -> list[Column]:
    """A column that adds up three or more others, as a country does its regions, leads."""
    half = sum(column.rough for column in pool) / 2
    wholes = [column for column in pool if len(pool) > 3 and np.all(column.rough == half)]
    return sorted(pool, key=lambda column: (column not in wholes, _unlikeliness(column)))


def _unlikeliness(column: Column) -> tuple[bool, ...]:
    is_code = len(column.distinct) < min(6, len(column.cells) / 4)
    is_fractional = bool(np.any(column.rough % 1 > 0))
    is_part = column.means("age") or not (column.means("leading", "total") or _is_plain(column))
    is_subset, is_cumulative = column.means("subset"), column.means("cumulative")
    return column.is_binary, is_code, is_fractional, is_subset, is_cumulative, is_part
