"""What is known and kept about the user's tracks: prepared stems, beat grids, cues and the music library.

Start at `store.py` for what is kept, at `prepare.py` for how it is made, and at `manager.py` for what a deck gets.
"""
