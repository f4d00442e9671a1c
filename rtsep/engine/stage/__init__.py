"""Several microphones in, and the same ones out, each without the other players.

Start at `stream.py`, and at `kernels/stream.py` for the way of one frame.
"""
