"""``epilib notebooks``: the book as a folder of notebooks for a class."""

from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from epibook.cache import execute_book
from epibook.files import changed_by_user, check_folder, write_recorded
from epibook.gift import write_gift
from epibook.portable import for_class
from epibook.repository import read_repository
from epibook.sources import find_notebooks, read_notebook
from epilib._paths import BOOK
from epilib.errors import InputError


def write_notebooks(folder: Path, cache: Path | None, *, solutions: bool, force: bool) -> int:
    """Write the notebooks, executed through ``cache`` or else blank; return how many."""
    check_folder(folder)
    repository = read_repository()
    notebooks: Mapping[str, NotebookNode]
    if cache:
        notebooks = execute_book(cache)
    else:
        notebooks = {name: read_notebook(path) for name, path in find_notebooks().items()}
    start = {path.stem.upper(): read_notebook(path) for path in BOOK.glob("start.md")}
    texts = {
        f"{name}.ipynb": nbformat.writes(
            for_class(notebook, solutions=solutions, beside=notebooks, repository=repository)
        )
        for name, notebook in {**start, **notebooks}.items()
    }
    count = len(texts)
    if solutions:
        texts["quizzes.gift"] = write_gift()
    changed = [] if force else changed_by_user(folder, texts)
    kept = [name for name in changed if (folder / name).read_bytes() != texts[name].encode()]
    write_recorded(folder, {name: text for name, text in texts.items() if name not in kept})
    if kept:
        raise InputError(
            f"Left as they are, since someone has changed them: {', '.join(kept)}. "
            f"The other {len(texts) - len(kept)} files were written to {folder}. "
            "Pass --force to replace all."
        )
    return count
