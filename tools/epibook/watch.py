"""An IPython extension that notes which files a notebook loads, libraries' own aside."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from epilib._paths import DATA, user_cache

LIST_NAME = "loaded.json"
_PACKAGES = ("epilib", "epilabs", "epibook")


def load_ipython_extension(shell: Any) -> None:
    opened: set[str] = set()
    scratch = os.environ["IPYTHONDIR"]
    # The versions of the libraries stand for their files.
    folders = [sys.prefix, sys.base_prefix, scratch, user_cache(), "/proc", "/sys", "/dev"]
    ignored = tuple(f"{folder}{os.sep}" for folder in folders)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int) or arguments[2] & os.O_WRONLY:
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100  (it comes as typed)
        if path.startswith(str(DATA)) or not (path.startswith(ignored) or _is_cache(path)):
            opened.add(path)

    def write_list(result: object) -> None:
        modules = (each for name, each in list(sys.modules.items()) if name.startswith(_PACKAGES))
        files = opened | {str(module.__file__) for module in modules}
        Path(scratch, LIST_NAME).write_text(json.dumps(sorted(files)), "ascii")

    sys.addaudithook(note)
    shell.events.register("post_run_cell", write_list)


def _is_cache(path: str) -> bool:
    """Compiled code, and Matplotlib's list of fonts, which the first notebook may write."""
    return "__pycache__" in path or "fontlist-" in path or path.endswith((".nbi", ".nbc"))
