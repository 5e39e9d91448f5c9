"""Figures and numbers of an executed notebook, quoted on a slide or on the front page."""

import re
from typing import Any

from nbformat import NotebookNode

from epibook.sources import record, records, results
from epilib import _ledger_text
from epilib._markdown import escape, format_value
from epilib.errors import BuildError


def picture(notebook: NotebookNode, name: str) -> tuple[str, str]:
    """The named figure as a Markdown image that holds its own bytes, and the figure's origin."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    figures = {record(out)["figure"]["name"]: out for out in outputs if "figure" in record(out)}
    if not name or name not in figures:
        raise BuildError(f"No figure is named {name!r}; try {', '.join(filter(None, figures))}.")
    about, png = record(figures[name])["figure"], figures[name].data["image/png"].strip()
    return f"![{escape(about['alt'])}](data:image/png;base64,{png})", about["origin"]


def fill_numbers(text: str, notebook: NotebookNode) -> str:
    """Replace each ``{{ key }}`` and ``{{ key:format }}``."""
    values: dict[str, Any] = results(notebook)
    for rows in records(notebook, "claims"):
        values["headline"] = _ledger_text.headline(rows)
        for row in (row for row in rows if row["category"] != "withdrawn"):
            name = row["id"].partition(".")[2]
            values[f"printed.{name}"] = row["printed"]
            values[f"ours.{name}"] = row["computed"]
            values[f"verdict.{name}"] = _ledger_text.MARKS[row["verdict"]]

    def spell(match: re.Match[str]) -> str:
        key, spec = match.groups()
        if values.get(key) is None:
            raise BuildError(f"{match[0]} has no value in the executed page.")
        try:
            return format(values[key], spec) if spec else format_value(values[key])
        except ValueError as error:
            raise BuildError(f"{match[0]}: {error}") from None

    return re.sub(r"\{\{ +([\w.]+)(?::(\S+))? +\}\}", spell, text)
