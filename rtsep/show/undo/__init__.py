"""Undo and redo, and the parts of the state that they restore.

Start at `history.py`.
"""
