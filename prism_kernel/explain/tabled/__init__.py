"""The parts of the tabled search, whose entry is `explain/search.py`."""
