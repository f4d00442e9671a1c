"""A running performance: joining the parts, starting, watching, restarting, ending and rendering.

Start at `session.py`.
"""
