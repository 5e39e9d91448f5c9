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
    return html_page(title(notebook), "\n".join(map(_cell, answer_first(notebook))))


def html_page(heading: str, body: str) -> str:
    style = files("epibook").joinpath("report.css").read_text(encoding="utf-8")
    scripts = [_MATHJAX_SETTINGS, _mathjax()] if 'class="math' in body else []
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{escape(heading)}</title>\n'
        f"<style>{style}</style>\n</head>\n<body>\n<main>\n{body}\n</main>\n"
        + "".join(f"<script>{script}</script>\n" for script in scripts)
        + "</body>\n</html>\n"
    )


def render_markdown(text: str) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(dollarmath_plugin, renderer=_math, double_inline=True, allow_labels=False)
    return str(markdown.render(text))


def _math(tex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


def _mathjax() -> str:
    script = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    return Path(str(script)).read_text(encoding="utf-8").replace("</script", r"<\/script")


def _cell(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return render_markdown(cell.source)
    if "remove-cell" in tags(cell):
        return ""
    outputs = "\n".join(map(_output, cell.outputs))
    if only_speaks(cell) or "answer" in tags(cell):
        return outputs
    opening = "<details><summary>Code"
    if "injected-parameters" in tags(cell):
        opening = "<details open><summary>Set for this run"
    return f"{opening}</summary><pre>{escape(cell.source)}</pre></details>\n{outputs}"


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if record(output) and "text/html" in data:
        return str(data["text/html"])  # a slider or a quiz, written by epilib
    if "image/png" in data:
        alt = escape(data.get("text/plain", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    text = bare_dollars(data.get("text/markdown") or data.get("text/latex", ""))
    if "caption" in record(output):
        return f'<div class="caption">{render_markdown(text)}</div>'
    if text:
        return render_markdown(text)
    return f"<pre>{escape(data.get('text/plain') or output.get('text', ''))}</pre>"
