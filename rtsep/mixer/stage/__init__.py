"""A stage of microphones in the mixer.

Start at `channel.py`.
"""
