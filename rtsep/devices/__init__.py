"""Audio devices: finding them, making virtual ones, opening them around the compiled callback, and measuring them.

Start at `stream_planning.py`, which makes a plan, and `opening.py`, which opens it on PipeWire or through PortAudio.
"""
