"""Sphinx's settings for the decks. `epilib build` fills in their figures and numbers first."""

from sphinx.application import Sphinx

language = "en"
extensions = ["myst_parser", "sphinx_revealjs"]
myst_enable_extensions = ["attrs_block", "dollarmath"]
pygments_style = "sphinx"
html_copy_source = False
html_favicon = "favicon.svg"
mathjax_path = "../../_static/mathjax/tex-chtml.js"  # the site's copy

revealjs_html_theme = "revealjs-simple"
revealjs_style_theme = "white"
revealjs_static_path = ["_static"]
revealjs_css_files = ["pygments.css", "slides.css"]
revealjs_script_conf = {
    "width": 1280,
    "height": 720,
    "center": False,
    "hash": True,
    "slideNumber": "c/t",
    "controlsLayout": "edges",
    "transition": "none",
    "navigationMode": "linear",
    "viewDistance": 100,  # MathJax cannot measure a slide that is hidden
    "pdfMaxPagesPerSlide": 1,
    "pdfSeparateFragments": False,
}
revealjs_script_plugins = [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}]


def setup(app: Sphinx) -> None:
    from sphinx.writers.html5 import HTML5Translator
    from sphinx_revealjs.writers import RevealjsSlideTranslator

    from epibook.transforms import KeepEquationNumbers

    app.add_transform(KeepEquationNumbers)

    # Sphinx colours the code, so that a deck needs no highlighting script.
    class Translator(RevealjsSlideTranslator):
        visit_literal_block = HTML5Translator.visit_literal_block

    app.set_translator("revealjs", Translator)
