"""Real-time audio source separation. The names in `__all__` are the whole public Python interface."""

from typing import TYPE_CHECKING

from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.denoiser import Denoiser
    from rtsep.separator import Separator

__version__ = "0.1.0"
__all__ = ["Denoiser", "RtsepError", "Separator", "__version__"]


def __getattr__(name: str) -> object:
    # Importing numba takes longer than `rtsep --help` may.
    if name == "Separator":
        from rtsep.separator import Separator

        return Separator
    if name == "Denoiser":
        from rtsep.denoiser import Denoiser

        return Denoiser
    raise AttributeError(f"module 'rtsep' has no attribute {name!r}")
