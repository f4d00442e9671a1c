"""PipeWire through its own library: the graph, virtual devices, and the mixer as a node that rtsep links itself.

Start at `stream.py`. `libpipewire.py` is the only part that knows the C interface's layout.
"""
