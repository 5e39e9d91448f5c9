"""``epilib homework`` and ``epilib mark``. The problems are in ``data/homework``."""
