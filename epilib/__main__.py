"""``python -m epilib``. The command itself is in ``epibook``."""

from epibook.cli import start as _start

if __name__ == "__main__":
    raise SystemExit(_start())
