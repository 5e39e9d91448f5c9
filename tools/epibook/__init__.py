"""The ``epilib`` command: it executes, renders, hands out and marks. Nothing here is public."""
