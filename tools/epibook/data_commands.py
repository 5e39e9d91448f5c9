"""``epilib run`` and ``epilib read``, the two commands that take a reader's file."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

from epilabs.reading import OPTIONS
from epilabs.reading._advice import Refusal, attempt
from epilabs.reading._wording import flag, printable
from epilib._checks import check_choice
from epilib._markdown import format_value
from epilib.errors import InputError


def add_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "-p",
        dest="pairs",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "VALUE"),
        help="set a parameter or a reading option; may be repeated",
    )
    group = sub.add_argument_group("reading a file")
    for option, summary in OPTIONS.items():
        action = "append" if option == "where" else "store"
        group.add_argument(flag(option), action=action, help=summary)


def _settings(args: argparse.Namespace) -> dict[str, str | list[str]]:
    flags = {key: getattr(args, key, None) for key in ("data", *OPTIONS)}
    given = {key: value for key, value in flags.items() if value is not None}
    for key, value in args.pairs:
        given[key.replace("-", "_")] = [*given.get(key, []), value] if key == "where" else value
    return given


def _explain(refusal: Refusal, words: list[str]) -> InputError:
    """The refusal, with the command that begins with ``words`` and has all the options needed."""
    for key, setting in (refusal.options or {}).items():
        for value in map(str, setting if isinstance(setting, tuple) else [setting]):
            words += [f"{flag(key)}={value}"] if value.startswith("-") else [flag(key), value]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return InputError(refusal.for_shell(join(["epilib", *words])))


def run(args: argparse.Namespace) -> None:
    from epibook.run import run_notebook

    out = args.out or Path("_build", "runs", args.name)
    given = _settings(args)
    try:
        results = run_notebook(args.name, given, out, solutions=args.solutions, force=args.force)
    except InputError as error:
        raise _explain_run(args, given, error) from None
    for key, value in results.items():
        print(f"{key}: {'null' if value is None else format_value(value, 6)}")
    print(f"Report: {out / 'report.html'}")


def _explain_run(
    args: argparse.Namespace, given: dict[str, str | list[str]], error: InputError
) -> InputError:
    """Only an error's text comes back from the kernel; if it is the reader's, ask it again."""
    data = str(given.get("data", ""))
    if not (Path(data).is_file() and str(error).startswith(printable(Path(data).name))):
        return error
    words = ["run", args.name, "--data", data, *(["--out", str(args.out)] if args.out else [])]
    words += [f"--{name}" for name in ("solutions", "force") if getattr(args, name)]
    for key in [key for key in given if key not in ("data", *OPTIONS)]:
        words += ["-p", key, str(given[key])]
    for kind in ("counts", "survey"):
        result = attempt(data, {key: given[key] for key in given if key in OPTIONS}, kind)
        if isinstance(result, Refusal) and result.for_notebook() == str(error):
            return _explain(result, words)
    return error


def read(args: argparse.Namespace) -> None:
    options = _settings(args)
    for key in options:
        check_choice("A reading option", key, OPTIONS)
    understood = attempt(args.file, options, None)
    if isinstance(understood, Refusal):
        raise _explain(understood, ["read", args.file])
    for note in understood.notes:
        print(f"Note: {note}", file=sys.stderr)
    sys.stdout.write(understood.to_csv())
    sys.stdout.flush()
