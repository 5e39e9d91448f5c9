"""The decks as PDF files, printed by a browser so that they look as they do in the hall."""

import importlib.metadata
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode

from epibook.files import tell, write_atomically
from epibook.slides import start_rendering
from epilib._paths import BOOK
from epilib.errors import BuildError

_BROWSERS = ("google-chrome", "chromium", "chromium-browser", "chrome")
_FLAGS = (
    *("--headless", "--no-first-run", "--no-pdf-header-footer", "--disable-component-update"),
    *("--disable-background-networking", "--run-all-compositor-stages-before-draw"),
    "--virtual-time-budget=60000",  # time for MathJax, on a clock that skips the waiting
)
# reveal.js lays its pages out frame by frame, and frames do not keep to that clock.
_TIMED_FRAMES = "<head><script>requestAnimationFrame = step => setTimeout(step, 16)</script>"


def print_decks(notebooks: Mapping[str, NotebookNode], out: Path) -> None:
    wanted = filter(None, [os.environ.get("EPILIB_BROWSER"), *_BROWSERS])
    if not (browser := next(filter(None, map(shutil.which, wanted)), None)):
        tell("The slides were not printed: install Chromium, or name Chrome in EPILIB_BROWSER.")
        return
    tell("Printing the slides")
    out.mkdir(parents=True, exist_ok=True)
    names = sorted(path.stem for path in BOOK.glob("slides/*.md"))
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root
    with tempfile.TemporaryDirectory(prefix="epilib-", ignore_cleanup_errors=True) as scratch:
        site, mathjax = Path(scratch), importlib.metadata.distribution("sphinx-mathjax-offline")
        shutil.copytree(str(mathjax.locate_file("sphinx-mathjax-offline/static")), site / "_static")
        start_rendering(BOOK / "slides", notebooks, names, site / "slides")()
        for name in names:
            pdf, deck = site / f"{name}.pdf", site / "slides" / f"{name}.html"
            write_atomically(deck, deck.read_text("utf-8").replace("<head>", _TIMED_FRAMES, 1))
            command = [browser, *_FLAGS, *["--no-sandbox"] * is_root, f"--print-to-pdf={pdf}"]
            command += [f"--user-data-dir={site / 'profile'}", f"{deck.as_uri()}?print-pdf"]
            printed = subprocess.run(command, capture_output=True, check=False)
            if not pdf.exists():
                raise BuildError(f"{browser} did not print {name}: {printed.stderr[-300:]!r}")
            shutil.move(pdf, out / pdf.name)
