"""The models that are too heavy for a cell: pure functions, with no I/O and no plotting."""
