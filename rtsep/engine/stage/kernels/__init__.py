"""The compiled half of the stage's engine.

Start at `stream.py`.
"""
