"""A stage of microphones in a performance.

Start at `mics.py`.
"""
