"""Recording two decks without a break, and checking what they play."""

import queue
from collections.abc import Iterator

import numpy as np
from support.jack import PERIOD, SAMPLERATE

from rtsep.files.audio import Audio

PIECE_FRAMES = SAMPLERATE // PERIOD * PERIOD  # about a second

_TOLERANCE = 1e-4  # -80 dB
_SILENCE = 1e-4
_PATIENCE_S = 30


class OutputRecorder:
    """A JACK client on rtsep's first four outputs."""

    def __init__(self, server_name: str) -> None:
        import jack

        self._periods: queue.SimpleQueue[Audio] = queue.SimpleQueue()
        self._client = jack.Client("listener", servername=server_name, no_start_server=True)
        ports = [self._client.inports.register(f"in_{index}") for index in range(4)]
        self._client.set_process_callback(lambda _: self._periods.put(np.stack([p.get_array() for p in ports], axis=1)))
        self._client.activate()
        for index, port in enumerate(ports):
            self._client.connect(f"rtsep:out_{index}", port)

    def pieces(self) -> Iterator[Audio]:
        """Each (PIECE_FRAMES, 4). Raises queue.Empty if the server stalls."""
        while True:
            yield np.concatenate([self._periods.get(timeout=_PATIENCE_S) for _ in range(PIECE_FRAMES // PERIOD)])

    def close(self) -> None:
        self._client.deactivate()
        self._client.close()


class Comparer:
    """Follows a deck through a programme that it plays round and round. A slip of one sample counts as corruption."""

    def __init__(self, programme: Audio) -> None:
        self._programme, self._spectrum = programme, np.fft.rfft(programme[:, 0])
        self._position: int | None = None
        self.checked = self.corrupted = 0

    def let_go(self) -> None:
        """The deck is leaving the programme, and is to be found again."""
        self._position = None

    def check(self, heard: Audio) -> str:
        """What is wrong, if anything."""
        length = len(self._programme)
        if self._position is None:
            self._position = int(np.argmax(np.fft.irfft(self._spectrum * np.fft.rfft(heard[:, 0], length).conj())))
        start = self._position
        errors = np.abs(heard - self._programme[(start + np.arange(len(heard))) % length]).max(axis=1)
        wrong = ~(errors <= _TOLERANCE)
        self.checked, self.corrupted = self.checked + len(heard), self.corrupted + int(wrong.sum())
        self._position = None if wrong[-PERIOD:].any() else (start + len(heard)) % length
        if not wrong.any():
            return ""
        place_s = (start + wrong.argmax()) % length / SAMPLERATE
        return f"{wrong.sum()} frames differ by up to {errors.max():.4f}, from {place_s:.3f} s of the programme"


def gaps(heard: Audio) -> int:
    """How many periods are silent, or not numbers. The songs have no rests."""
    return int((~(np.abs(heard).reshape(-1, PERIOD * heard.shape[1]).max(axis=1) > _SILENCE)).sum())
