import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from epilib import InputError, figures, page, sliders

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(dollarmath_plugin)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    for module in (page, figures):
        monkeypatch.setattr(module, "display", lambda data, **kw: outputs.append(data | kw))
    return outputs


@given(st.text("ab1 \n\\`*_{}[]()<>#|!~&$:;+-=.\"'жβ", min_size=1).filter(str.strip))
def test_plain_text_comes_out_of_markdown_unchanged(text):
    inner = MARKDOWN.render(page.plain(text)).removeprefix("<p>").removesuffix("</p>\n")
    assert "<" not in inner
    assert html.unescape(inner) == " ".join(text.split())


def test_a_table_keeps_cells_literal_and_numbers_short(shown):
    frame = pd.DataFrame({"a|b": ["<i>", None], "n": [12345.6, 0.123456]}, index=["x", "y"])
    page.table(frame)
    rendered = MARKDOWN.render(shown[0]["text/markdown"])
    for cell in (">a|b<", ">&lt;i&gt;<", ">12,345.60<", ">0.12<", ">—<", ">x<"):
        assert cell in rendered


@pytest.mark.parametrize(
    ("values", "formats", "cells"),
    [
        ([6304, 14140], None, ["6,304", "14,140"]),
        ([1944, 1965], None, ["1944", "1965"]),
        ([0.5, 2.0, np.nan], None, ["0.5", "2.0", "—"]),
        ([1e-9, 0.5], None, ["1.00e-09", "5.00e-01"]),
        ([359.1, 1787.8], {"n": ",.0f"}, ["359", "1,788"]),
    ],
)
def test_a_column_has_one_number_format(shown, values, formats, cells):
    page.table(pd.DataFrame({"n": values}), formats=formats)
    assert re.findall("<td.*>(.*)</td>", MARKDOWN.render(shown[0]["text/markdown"])) == cells


def test_results_are_flat_json(shown):
    page.report({"K": np.float64(2), "K_low": np.int64(1), "K_high": np.inf})
    assert shown[0]["metadata"]["epilib"]["results"] == {"K": 2, "K_low": 1, "K_high": None}
    assert "1 to no bound" in shown[0]["text/markdown"]
    with pytest.raises(TypeError, match="curve"):
        page.report({"curve": [1, 2]})


def test_source_is_shown_without_its_docstring(shown):
    page.show_source(page.plain)
    assert "def plain(" in shown[0]["text/markdown"]
    assert "Examples" not in shown[0]["text/markdown"]


def test_a_figure_must_say_where_it_comes_from():
    with pytest.raises(InputError, match="origin"):
        figures.show(figures.new_figure()[0], origin="observed", caption="c", alt="a")


def test_a_sliders_stored_curve_lies_where_matplotlib_drew_it(shown):

    sliders.explore(
        [0, 1, 2],
        lambda a, b: {"y": [1, a, b]},
        {"a": [2, 30], "b": [5, 70, 900]},
        start=[30, 70],
        **dict.fromkeys(["xlabel", "ylabel", "caption", "alt"], "text"),
        origin="diagram",
        decorate=lambda axes: axes.set_yscale("log"),
    )
    form = shown[0]["text/html"]
    data = json.loads(html.unescape(re.search('data-curves="([^"]*)"', form)[1]))
    path = re.search(r'data-curve="0">\s*<path d="([^"]*)"', form)[1]
    drawn = np.array(re.findall(r"[\d.]+", path), dtype=float).reshape(-1, 2)
    stored = np.column_stack([data["x"], data["y"][1 * 3 + 1][0]]) / data["scale"]
    np.testing.assert_allclose(stored, drawn, atol=0.1)
