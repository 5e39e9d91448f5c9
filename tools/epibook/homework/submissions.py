"""What a returned notebook says. It is read as text: none of its code runs."""

import ast
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epibook.homework.tables import tidy_name
from epibook.portable import YOUR_ANSWER

_WHOSE = re.compile(r"^handed_to = (\(.{1,2000}\))(?: +#.*)?$", re.MULTILINE)
_QUESTION = re.compile(r"<!-- question (\w+) -->")
# What record_answer shows. Colab keeps an output's text, but not its metadata.
_RECORDED = re.compile(r"(?:Recorded|Not answered yet):? `(\w+)`(?: = (\S+)\.$)?")


@dataclass
class Submission:
    path: Path
    student: str
    page: str
    #: None for an answer whose cell ran without a number.
    numbers: dict[str, float | None] = field(default_factory=dict)
    prose: dict[str, str] = field(default_factory=dict)

    def rank(self) -> tuple[int, bool, bool, float]:
        """Which of two copies counts. Moodle's folder names who handed a copy in."""
        answered = sum(number is not None for number in self.numbers.values())
        is_own = self.student in tidy_name(str(self.path))
        return answered, is_own, any(self.prose.values()), self.path.stat().st_mtime


def read_submission(path: Path) -> Submission | None:
    """None if the file is damaged, or is no homework notebook."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        (whose, *_) = _WHOSE.findall("\n".join(_text(cell["source"]) for cell in cells))
        student, page = ast.literal_eval(whose)
        submission = Submission(path, tidy_name(student), str(page))
        _collect(submission, cells)
    except Exception:  # a file can be damaged in any way, and must stop nothing
        return None
    return submission


def _collect(submission: Submission, cells: list[dict[str, Any]]) -> None:
    question = ""
    for cell in cells:
        source = _text(cell["source"])
        if asked := _QUESTION.search(source):
            question, source = asked[1], source[asked.end() :]
        if question and cell["cell_type"] != "code":
            written = [submission.prose.get(question, ""), source.replace(YOUR_ANSWER, "").strip()]
            submission.prose[question] = "\n\n".join(filter(None, written))
        for output in cell.get("outputs", []):
            if found := _RECORDED.match(_text(output.get("data", {}).get("text/plain", ""))):
                submission.numbers[found[1]] = float(found[2]) if found[2] else None


def _text(lines: str | list[str]) -> str:
    return "".join(lines).encode(errors="replace").decode()  # JSON may hold half a character
