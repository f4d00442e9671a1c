"""Each deck's sum passes its own inserts, and goes to the master or to outputs of its own."""

from typing import NamedTuple

from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.state import F32x3, F64x3, loader
from rtsep.mixer.kernels.channel import BUS_STRIDE, CompiledCall
from rtsep.mixer.kernels.levels import GLIDE_S, clear, send

DECK_OUTPUTS_SIGNATURE = "void(int64, int64, int64, int64, int64)"


class DeckOutputsState(NamedTuple):
    samplerate: float
    buses: F32x3  # (decks, MAX_FRAMES, 2), which the strips have added to
    rack: CompiledCall
    to_master: F64x3  # a send for each deck, one after the other; likewise the next
    to_outputs: F64x3


_load = loader(DeckOutputsState)


def send_decks(address: int, master_address: int, output_address: int, frames: int, clock: int) -> None:
    """It leaves the buses empty for the next block."""
    state = _load(address)
    master = floats_at(master_address, (frames, 2))
    output = floats_at(output_address, (frames, state.to_outputs.shape[1]))
    glide = 1 / (GLIDE_S * state.samplerate) if clock else 1.0
    call(state.rack.function, (state.rack.state, state.buses.ctypes.data, frames, BUS_STRIDE))
    for deck in range(len(state.buses)):
        bus = state.buses[deck, :frames]
        send(bus, master, state.to_master[2 * deck : 2 * deck + 2], 1.0, glide)
        send(bus, output, state.to_outputs[2 * deck : 2 * deck + 2], 1.0, glide)
        clear(bus)
