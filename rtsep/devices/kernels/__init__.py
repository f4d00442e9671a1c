"""The compiled half of the sound servers' streams, and of measuring a device.

Start at `ports.py`.
"""
