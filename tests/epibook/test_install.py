"""The wheel, installed in a new environment and used from an empty folder."""

import json
import os
import subprocess
import sys

import pytest

from epibook.sources import find_notebooks

pytestmark = pytest.mark.install


def files(folder):
    kept = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path: path.read_bytes() for path in kept if path.is_file()}


def test_the_wheel_builds_runs_and_hands_out_the_book(root, built, tmp_path):
    work, environment = tmp_path / "порожня тека", tmp_path / "env"
    work.mkdir()
    variables = {**os.environ, "EPILIB_CACHE_DIR": str(tmp_path / "cache")}
    variables.pop("PYTHONPATH", None)

    def run(*command):
        subprocess.run(command, cwd=work, env=variables, check=True)

    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", root)
    run(sys.executable, "-m", "venv", environment)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    run(environment / "bin/pip", "install", "-q", "-c", root / "constraints.txt", wheel)
    (package,) = environment.glob("lib/*/site-packages/epilib")
    before = files(package)

    run(environment / "bin/epilib", "build")
    run(environment / "bin/epilib", "run", "serosurvey", "--out", "report")
    run(environment / "bin/epilib", "notebooks", "class")

    def verdicts(folder):
        claims = json.loads((folder / "claims.json").read_bytes())
        return {claim["id"]: claim["verdict"] for claim in claims}

    assert verdicts(work / "_build") == verdicts(built)
    assert json.loads((work / "report/results.json").read_bytes())["force_of_infection"] > 0
    # A class notebook, without its solutions, runs alone under the stock kernel.
    variables["PATH"] = f"{environment / 'bin'}{os.pathsep}{variables['PATH']}"
    notebooks = sorted((work / "class").glob("*.ipynb"))
    assert len(notebooks) == len(find_notebooks()) + 1  # and START
    run(environment / "bin/jupyter", "execute", *notebooks)
    assert files(package) == before
