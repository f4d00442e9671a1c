"""Finding a track's beats, bars, key and loudness in its audio.

Start at `beats.py`, which joins the steps from onsets to a grid.
"""
