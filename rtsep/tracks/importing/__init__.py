"""Taking in the library of another DJ program. Start at `merge.py`; `foreign.py` is what every reader gives."""
