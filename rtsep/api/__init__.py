"""What the public classes make of their arguments. The classes are in `rtsep/separator.py` and `rtsep/denoiser.py`."""
