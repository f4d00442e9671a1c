"""The state of the streaming filter bank, which applies whatever masks an estimator gives it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.compiled.jit import c_address
from rtsep.compiled.prefetch import places_in
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.kernels.fourier import new_fourier
from rtsep.engine.kernels.spatial import Spatial, steer
from rtsep.engine.kernels.stream import SETTING_COUNT, FilterBankState, process, process_block
from rtsep.engine.subsonic import new_subsonic
from rtsep.errors import RtsepError
from rtsep.model.engine_parameters import BLOCK_SIZE, ITERATIONS
from rtsep.model.preset import Floats

MAX_CHANNELS = 8


class FilterBank:
    """`estimator` is the addresses of a function and its state. Without one, write `stream.state.masks` each hop.

    `parts` says how many masks make up each source, if not one. With `spot_mono`, a mono signal on two channels takes
    the work of one.
    """

    def __init__(
        self,
        framing: Framing,
        sources: int,
        channels: int,
        *,
        spatial: bool,
        estimator: tuple[int, int] = (0, 0),
        estimator_parts: Sequence[Pinned[Any]] = (),
        parts: Sequence[int] = (),
        clear_subsonics: bool = False,
        spot_mono: bool = False,
        softening: float = 0.0,
    ) -> None:
        if not 1 <= channels <= MAX_CHANNELS:
            raise RtsepError(f"The audio has {channels} channels. Give from 1 to {MAX_CHANNELS}.")
        bands, computed, views = framing.analysis.bands, (sources - 1) * channels, framing.new_views()
        bounds = np.cumsum([0, *(parts or [1] * sources)])
        self.spatial = _new_spatial(framing, bounds[-1], softening) if spatial and channels == 2 else None
        self.function_address = c_address(process, "void(int64, int64, int64, int64, int64, int64)")
        stream = Pinned(
            FilterBankState(
                places=np.zeros(0, np.int64),
                views=views.address,
                estimate=estimator[0],
                estimator=estimator[1],
                steer=c_address(steer, "void(int64, int64)") if self.spatial else 0,
                spatial=self.spatial.address if self.spatial else 0,
                settings=np.ones(SETTING_COUNT, np.float32),
                allowed=np.zeros(1, np.int64),
                dual_mono=np.array([spot_mono and channels == 2], np.int64),
                bounds=bounds,
                subsonic=new_subsonic(framing, channels, on=clear_subsonics),
                bands=framing.bands,
                windows=framing.windows,
                synthesis=framing.synthesis,
                hann=framing.hann,
                fourier=new_fourier(framing.size),
                filled=np.zeros(1, np.int64),
                history=zeros(channels, framing.size),
                spectra=zeros(channels, 2 * framing.bins).view(np.complex64),
                power=zeros(2, bands),
                masks=zeros(bounds[-1], bands),
                matrices=zeros(bounds[-1], 8, bands),
                bins=zeros(3, max(framing.bins, bands)),
                filtered=zeros(computed, 2 * framing.bins).view(np.complex64),
                overlap=zeros(computed, framing.latency),
                ready=zeros(sources, channels, framing.hop),
            )
        )
        others: list[Pinned[Any]] = [views, *([self.spatial] if self.spatial else []), *estimator_parts]
        self.stream = Pinned(stream.state._replace(places=places_in([stream, *others])))
        self.parts: list[Pinned[Any]] = [self.stream, *others]

    def process(self, block: ArrayLike) -> Floats:
        """(frames, channels) to (sources, frames, channels)."""
        sources, channels, _ = self.stream.state.ready.shape
        samples = np.require(block, np.float32, ["C", "W", "A"])
        if samples.ndim != 2 or samples.shape[1] != channels:
            raise RtsepError(f"The block has shape {samples.shape}. Give (frames, {channels}).")
        output = np.empty((sources, *samples.shape), np.float32)
        process_block(self.function_address, self.stream.address, samples, output, int(ITERATIONS.maximum))
        return output


def _new_spatial(framing: Framing, sources: int, softening: float) -> Pinned[Spatial]:
    bands = framing.analysis.bands
    return Pinned(
        Spatial(
            hops_per_step=framing.hops_per_step,
            softening=softening,
            taken=np.zeros(1, np.int64),
            mixture=zeros(3, bands),
            loudness=zeros(bands),
            places=zeros(sources, 3, bands),
            model=zeros(3, bands),
            odds=zeros(sources, bands),
            likeness=zeros(sources, bands),
            recent=zeros(int(BLOCK_SIZE.maximum), 4 * sources, bands),
            block=zeros(4, bands),
            centre=zeros(3),
            agreement=zeros(sources, sources),
            shared=zeros(sources, 4),
            local=zeros(sources, 4, bands),
        )
    )
