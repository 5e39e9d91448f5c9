"""The Sphinx extension that ``_config.yml`` loads.

It executes the notebooks through the cache and hands Sphinx the executed ones in place of their
sources, so ``epilib build`` and plain ``jupyter-book build .`` give the same book.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from epibook import slides, theme, transforms
from epibook.cache import execute_book
from epibook.files import write_atomically
from epibook.keys import frame_key, page_keys
from epibook.layout import lay_out
from epibook.portable import for_class
from epibook.repository import read_repository, requirement
from epibook.summaries import claims_json, fill_placeholders
from epilib.errors import BuildError, InputError


@dataclass
class _Book:
    """The state of one build, and its handlers of Sphinx's events."""

    notebooks: Mapping[str, NotebookNode] = field(default_factory=dict)
    repository: str = ""
    keys: dict[str, str] = field(default_factory=dict)
    due: list[str] = field(default_factory=list)
    wait_for_slides: Callable[[], None] = lambda: None

    def execute(self, app: Sphinx) -> None:
        root, site = Path(app.srcdir), Path(app.outdir)
        # Sphinx's environment may outlive the folder that it describes.
        last = getattr(app.env, "epilib_keys", {}) if (site / "index.html").exists() else {}
        write_atomically(site / ".epilib", "")  # lets `epilib build` replace the folder
        with _plain_errors():
            self.repository = read_repository(root)
            self.notebooks = executed = execute_book(site.parent / "cache", root / "book")
            self.keys = page_keys(root, frame_key(root, executed))
            self.due = [name for name, key in self.keys.items() if key != last.get(name)]
            decks = [PurePosixPath(name).name for name in self.due if "/slides/" in name]
            if decks and app.builder.format == "html":
                self.wait_for_slides = slides.start_rendering(
                    root / "book/slides", executed, decks, site / "slides"
                )

    def outdated(self, app: Sphinx, env: Any, *changes: set[str]) -> list[str]:
        env.epilib_keys = self.keys
        return [name for name in self.due if name in env.found_docs]

    def swap_source(self, app: Sphinx, docname: str, source: list[str]) -> None:
        """Every page reaches MyST-NB as notebook JSON; see ``nb_custom_formats`` in the config."""
        paper = app.builder.format == "latex"
        if (name := PurePosixPath(docname).name) in self.notebooks:
            page = lay_out(self.notebooks[name], appendix="/appendices/" in docname, paper=paper)
        else:
            with _plain_errors():
                text = fill_placeholders(source[0], self.notebooks, _reading_order(app))
            page = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
        source[0] = nbformat.writes(page)

    def dress_page(
        self, app: Sphinx, docname: str, template: str, context: dict[str, Any], tree: Any
    ) -> None:
        if (name := PurePosixPath(docname).name) in self.notebooks:
            theme.add_buttons(context, name, self.repository)

    def write_extras(self, app: Sphinx, failure: Exception | None) -> None:
        with _plain_errors():
            self.wait_for_slides()
        if failure or app.builder.format != "html":
            return
        site = Path(app.outdir)
        pages = {PurePosixPath(name).name for name in self.due if "/slides/" not in name}
        for name in pages.intersection(self.notebooks):
            for solutions, folder in ((False, "notebooks"), (True, "solutions")):
                download = for_class(
                    self.notebooks[name],
                    solutions=solutions,
                    beside=self.notebooks,
                    repository=self.repository,
                )
                write_atomically(
                    site / f"_sources/{folder}/{name}.ipynb", nbformat.writes(download)
                )
        if self.repository:  # Binder builds its image from the published branch
            write_atomically(site / "binder/requirements.txt", requirement(self.repository) + "\n")
            write_atomically(site / "binder/runtime.txt", "python-3.11\n")
        write_atomically(site / ".nojekyll", "")
        claims = site.parent / "claims.json"
        if len(self.due) == len(self.keys) or not claims.exists():
            write_atomically(claims, claims_json(self.notebooks, _reading_order(app)))


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Sphinx prints its own kind of error without a traceback."""
    try:
        yield
    except (BuildError, InputError) as error:
        raise ExtensionError(str(error)) from None


def _reading_order(app: Sphinx) -> list[str]:
    pages = app.config.external_site_map.root.child_files()
    return [PurePosixPath(name).name for name in pages if "/appendices/" not in name]


def setup(app: Sphinx) -> dict[str, Any]:
    book = _Book()
    app.connect("builder-inited", book.execute)
    app.connect("env-get-outdated", book.outdated)
    app.connect("source-read", book.swap_source)
    app.connect("html-page-context", book.dress_page, priority=800)  # after the theme's buttons
    app.connect("html-page-context", theme.drop_unused_scripts, priority=900)
    app.connect("html-collect-pages", theme.forget_unused_words)
    app.connect("build-finished", book.write_extras)
    app.add_transform(transforms.KeepApiOffPaper)
    app.add_transform(transforms.NameEmptyHeaders)
    app.add_transform(transforms.ColourVerdicts)
    app.add_transform(transforms.FoldSolutions)
    app.add_transform(transforms.KeepEquationNumbers)
    app.add_transform(transforms.KeepPunctuationWithMath)
    app.add_transform(transforms.TitleIntroductionOnPaper)
    app.add_transform(transforms.FitTablesToPaper)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
