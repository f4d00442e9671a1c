"""Turns a preset into plugins and a C library, which run the engine's own kernels with no Python.

Start at `build.py`, and at `c/plugin.h` for what runs in the host.
"""
