"""The decks of ``book/slides``: filled from the executed pages, and rendered by sphinx-revealjs."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from nbformat import NotebookNode

from epibook.files import PYTHON, write_atomically
from epibook.quoting import fill_numbers, picture
from epilib.errors import BuildError

_NOTES = re.compile(r"^Notes:(.*?)(?=^#{1,2} |\Z)", re.MULTILINE | re.DOTALL)


def fill_deck(text: str, notebook: NotebookNode) -> str:
    """A lecturer's Markdown as MyST, with the page's figures and numbers in place."""

    def figure(match: re.Match[str]) -> str:
        image, origin = picture(notebook, match[1])
        return f"{image}\n\n{{.origin}}\n{origin}"

    text = _NOTES.sub(r"````{revealjs-notes}\n\1\n````\n\n", fill_numbers(text, notebook))
    return re.sub(r"!\[.*\]\(figure:([\w-]*)\)", figure, text)


def start_rendering(
    folder: Path, notebooks: Mapping[str, NotebookNode], names: list[str], out: Path
) -> Callable[[], None]:
    """Render some decks in another process; return the function that waits for the end."""
    scratch = tempfile.TemporaryDirectory(prefix="epilib-")
    shutil.copytree(folder, scratch.name, ignore=shutil.ignore_patterns("*.md"), dirs_exist_ok=True)
    shutil.copy(folder.parent / "_static/favicon.svg", scratch.name)
    links = []
    for deck in sorted(folder.glob("*.md")):
        text = deck.read_text(encoding="utf-8")
        links.append(f'- <a href="{deck.stem}.html">{text.splitlines()[0].lstrip("# ")}</a>')
        if deck.stem not in notebooks:
            raise BuildError(f"slides/{deck.name} is not named after a chapter or a lab.")
        try:
            if deck.stem in names:
                filled = fill_deck(text, notebooks[deck.stem])
                write_atomically(Path(scratch.name, deck.name), f"---\norphan: true\n---\n{filled}")
        except BuildError as error:
            raise BuildError(f"slides/{deck.name}: {error}") from None
    write_atomically(Path(scratch.name, "index.md"), "\n".join(["# Slides\n", *links]))
    command = [*PYTHON, "-m", "sphinx", "-qW", "-b", "revealjs"]
    command += ["-d", f"{scratch.name}/.doctrees", scratch.name, str(out)]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def wait() -> None:
        with scratch:
            if process.wait():
                raise BuildError("The slides did not render cleanly; Sphinx's messages are above.")
        (out / "objects.inv").unlink()  # it would list only the decks of this render

    return wait
