"""The compiled half of a deck: it reads a track's buffer, unrolls loops and applies key lock.

A channel then separates that signal, and resamples it to the deck's speed.
Start at `state.py`, then read `transport.py`.
"""
