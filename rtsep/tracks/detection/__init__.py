"""Finding a track's beats, bars, key and loudness in its audio.

Start at `finder.py`, which takes the audio, and at `beats.py`, which joins the steps from onsets to a grid.
"""
