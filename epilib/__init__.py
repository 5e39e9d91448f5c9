"""The code shared by the chapters of *Epidemic Models, Reproduced*."""

import sys

from epilib._moved import MovedModules
from epilib.errors import InputError

__all__ = ["InputError"]

# First, so that a file left behind by an earlier release cannot answer instead.
sys.meta_path.insert(0, MovedModules())
