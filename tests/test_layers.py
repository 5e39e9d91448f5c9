"""Imports run one way, and the heavy ones only when needed."""

import ast
import importlib
import pkgutil
import subprocess
import sys

import pytest

from epilib._paths import BOOK, PACKAGE

DRAWING = ("matplotlib", "IPython", "epilib.page", "epilib.figures")
FORBIDDEN = {
    "reading": ("epilabs.datasets", "epilib.models", "epilabs.fitting", *DRAWING),
    "datasets": ("epilib.models", "epilabs.fitting", *DRAWING),
    "models": ("epilabs.reading", "epilabs.datasets", "epilabs.fitting", *DRAWING),
    "fitting": ("epilabs.datasets", "epilib.claims", *DRAWING),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_nothing_from_above(layer):
    names = [name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    assert names
    assert [name for name in names if name.startswith(FORBIDDEN[layer])] == []


def test_only_the_command_imports_publish():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if any(name.startswith("epibook.") for name in imports(path))
    }
    assert users == {"cli.py", "_data_commands.py", "publish"}


def test_every_public_module_has_a_reference_page_and_loads_no_numba():
    found = (module.name for module in pkgutil.walk_packages([str(PACKAGE)], "epilib."))
    names = [n for n in found if "._" not in n and not n.startswith(("epibook", "epibook.cli"))]
    public = {name for name in names if hasattr(importlib.import_module(name), "__all__")}
    assert {path.stem for path in (BOOK / "api").glob("*.md")} == public
    script = f"import sys, {', '.join(public)}; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_pages_claims_and_fits_load_none_of_the_file_reader():
    fits = [path.stem for path in (PACKAGE / "fitting").glob("[a-z]*.py")]
    modules = ["epilib.page", "epilib.claims", *(f"epilabs.fitting.{name}" for name in fits)]
    script = f"import sys, {', '.join(modules)}; assert 'epilabs.reading' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
