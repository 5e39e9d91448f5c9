"""Real data: the book's named sets, and a user's files through the same two calls."""

from epilabs.datasets._bundled import measles_places, measles_weekly, ternopil_totals
from epilabs.datasets._load import list_datasets, load_counts, load_survey

__all__ = [
    "list_datasets",
    "load_counts",
    "load_survey",
    "measles_places",
    "measles_weekly",
    "ternopil_totals",
]
