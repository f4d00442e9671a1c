"""What a channel needs in order to read a deck: room for its buses before they are resampled, and the filters."""

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned, zeros
from rtsep.decks.resampling import banks, stream_kernel
from rtsep.decks.transport import Transport
from rtsep.mixer.kernels import deck_feed as kernel
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import MAX_FRAMES
from rtsep.mixer.kernels.stems import SPLIT_SIGNATURE, DeckFeedState, split_signal
from rtsep.mixer.separators import BUSES


class DeckFeed:
    def __init__(self, transport: Transport, turn: int) -> None:
        self._transport = transport
        stream_kernel()  # compiled now, and not when a prepared track is loaded in mid-set
        self._pinned = Pinned(
            DeckFeedState(
                deck=transport.address,
                split=c_address(split_signal, SPLIT_SIGNATURE),
                turn=turn,
                held=zeros(BUSES, kernel.HELD_FRAMES, 2),
                cursor=np.zeros(2),
                banks=banks(),
                scratch=zeros(2 * MAX_FRAMES),
            )
        )
        self.stage = CompiledCall(c_address(kernel.fill_from_deck, kernel.FEED_SIGNATURE), self._pinned.address)
