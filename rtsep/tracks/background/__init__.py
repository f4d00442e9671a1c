"""Slow work during a show: `jobs.py` queues and cancels it, and `process.py` runs it at the lowest priority."""
