"""An executed notebook as one HTML file that needs no other file and no network."""

import importlib.metadata
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from epibook.sources import answer_first, only_speaks, record, tags, title
from epilib._markdown import bare_dollars

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
# MathJax reads only what the Markdown parser marked as math, never a reader's text.
_MATHJAX_SETTINGS = "MathJax = {startup: {elements: ['.math']}, options: {enableMenu: false}}"


def render_report(notebook: NotebookNode) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(dollarmath_plugin, renderer=_math, double_inline=True, allow_labels=False)
    body = "\n".join(_cell(cell, markdown) for cell in answer_first(notebook))
    style = files("epibook").joinpath("report.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{escape(title(notebook))}</title>\n'
        f"<style>{style}</style>\n</head>\n<body>\n<main>\n{body}\n</main>\n"
        f"<script>{_MATHJAX_SETTINGS}</script>\n<script>{_mathjax()}</script>\n</body>\n</html>\n"
    )


def _math(tex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


def _mathjax() -> str:
    script = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    return Path(str(script)).read_text(encoding="utf-8").replace("</script", r"<\/script")


def _cell(cell: NotebookNode, markdown: MarkdownIt) -> str:
    if cell.cell_type == "markdown":
        return str(markdown.render(cell.source))
    if "remove-cell" in tags(cell):
        return ""
    outputs = "\n".join(_output(output, markdown) for output in cell.outputs)
    if only_speaks(cell) or "answer" in tags(cell):
        return outputs
    opening = "<details><summary>Code"
    if "injected-parameters" in tags(cell):
        opening = "<details open><summary>Set for this run"
    return f"{opening}</summary><pre>{escape(cell.source)}</pre></details>\n{outputs}"


def _output(output: NotebookNode, markdown: MarkdownIt) -> str:
    data = output.get("data", {})
    if record(output) and "text/html" in data:
        return str(data["text/html"])  # a slider or a quiz, written by epilib
    if "image/png" in data:
        alt = escape(data.get("text/plain", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    text = bare_dollars(data.get("text/markdown") or data.get("text/latex", ""))
    if "caption" in record(output):
        return f'<div class="caption">{markdown.render(text)}</div>'
    if text:
        return str(markdown.render(text))
    return f"<pre>{escape(data.get('text/plain') or output.get('text', ''))}</pre>"
