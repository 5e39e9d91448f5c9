"""An executed notebook rearranged for Sphinx: prose as prose, figures with their captions."""

import copy
from collections.abc import Iterator
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from epibook.sources import answer_first, only_speaks, record, tags

_PROMPTS = {"code_prompt_show": "Show the code", "code_prompt_hide": "Hide the code"}


def lay_out(notebook: NotebookNode, *, paper: bool) -> NotebookNode:
    page = copy.deepcopy(notebook)
    cells = [part for cell in answer_first(page) for part in _unfold(cell, paper)]
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    page.cells = cells
    page.metadata["mystnb"] = _PROMPTS
    return page


def _unfold(cell: NotebookNode, paper: bool) -> Iterator[NotebookNode]:
    if cell.cell_type == "markdown":
        yield cell
        return
    if "remove-cell" in tags(cell) or any("answer" in record(output) for output in cell.outputs):
        return
    outputs, cell.outputs = cell.outputs, []
    hidden = {"remove-input", "answer"} | ({"hide-input"} if paper else set())
    if not (only_speaks(cell) or hidden & set(tags(cell))):
        yield cell
    for output in outputs:
        data = output.get("data", {})
        if "figure" in record(output):
            yield _figure(output, paper)
        elif "caption" in record(output) or output.get("name") == "stderr":
            continue
        elif "quiz" in record(output) and not paper:
            yield new_markdown_cell(f"```{{raw}} html\n{data['text/html']}\n```")
        elif "text/markdown" in data:
            yield new_markdown_cell(data["text/markdown"])
        elif "text/latex" in data:
            yield new_markdown_cell(f"$$\n{data['text/latex'].strip('$')}\n$$")
        else:
            yield _output_alone(output, {})


def _figure(output: NotebookNode, paper: bool) -> NotebookNode:
    figure = record(output)["figure"]
    kind = "text/html" if "text/html" in output.data and not paper else "image/png"
    output.data, output.metadata = {kind: output.data[kind]}, {}
    settings = {
        "image": {"alt": figure["alt"], "width": "100%"},
        "figure": {"caption": figure["caption"]},
    }
    if figure["anchor"]:
        settings["figure"]["name"] = figure["anchor"]
    return _output_alone(output, settings)


def _output_alone(output: NotebookNode, settings: dict[str, Any]) -> NotebookNode:
    metadata = {"tags": ["remove-input"], "mystnb": settings}
    return new_code_cell("pass", outputs=[output], metadata=metadata)  # empty cells are skipped
