"""What keeps a plugin's crash or hang from stopping the sound: a guard in this process, or a process of its own.

Start at `crash_guard.py` and `bridge.py`.
"""
