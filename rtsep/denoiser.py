"""`rtsep.Denoiser`: a voice in, the same voice with less noise out."""

import os
import threading
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from rtsep.api.arguments import number_array, shape_error, whole_number
from rtsep.api.sources import choose_preset
from rtsep.engine.filterbank import MAX_CHANNELS
from rtsep.engine.reduction import Reducer
from rtsep.engine.stream import Engine
from rtsep.errors import RtsepError
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.mixer_parameters import CHANNEL_PARAMETERS
from rtsep.tracks.stem_types import talkers

_REDUCTION = next(parameter for parameter in CHANNEL_PARAMETERS if parameter.name == "reduction")


class Denoiser:
    """Cleans one stream of speech, in packets of any length.

    `reduction` is how many decibels all but the voice is turned down, from 0 to 60, which is silence. Without
    `channels`, the first packet decides: a two-dimensional array has its own count, and anything else is mono.
    `preset` and `latency_ms` are as for `Separator`.
    """

    def __init__(
        self,
        samplerate: int = 16000,
        reduction: float = 15,
        *,
        channels: int | None = None,
        preset: str | os.PathLike[str] = "voice",
        latency_ms: float = LATENCY.default,
    ) -> None:
        self._samplerate, self._latency_ms = whole_number("samplerate", samplerate), latency_ms
        self._channels = None if channels is None else whole_number("channels", channels)
        self._reduction_db = _REDUCTION.check(reduction)
        self._preset = choose_preset(preset, None, self._samplerate)
        self._reducer = self._new_reducer(1 if self._channels is None else self._channels)
        self._in_use = threading.RLock()  # two threads in one engine would write outside its arrays
        self._running = False
        self._no_audio: Any = b""  # an empty packet like the latest

    @property
    def latency(self) -> int:
        """In frames: the output is the input delayed by exactly this."""
        return self._reducer.engine.latency

    @property
    def reduction(self) -> float:
        """In dB. It can be set at any time, and glides to the new value."""
        return self._reduction_db

    @reduction.setter
    def reduction(self, decibels: float) -> None:
        with self._in_use:
            self._reduction_db = _REDUCTION.check(decibels)
            self._reducer.set_gain(self._gain(), glide=self._running)

    @overload
    def process(self, pcm: bytearray) -> bytearray: ...
    @overload
    def process(self, pcm: bytes | memoryview) -> bytes: ...
    @overload
    def process(self, pcm: NDArray[Any]) -> NDArray[Any]: ...
    def process(self, pcm: Any) -> Any:
        """Bytes of 16-bit little-endian PCM, or an array of int16 or floats, to the same kind and length.

        An array is (frames, channels) or one-dimensional. That, like bytes, interleaves the channels.
        """
        if isinstance(pcm, bytes | bytearray | memoryview) and not (isinstance(pcm, memoryview) and pcm.itemsize > 1):
            data = bytearray(pcm)
            if len(data) % 2:
                raise RtsepError(
                    f"The packet has {len(data)} bytes, and a sample takes 2. Keep the odd byte for the next packet."
                )
            self._clean(np.frombuffer(data, np.int16), bytearray() if isinstance(pcm, bytearray) else b"")
            return data if isinstance(pcm, bytearray) else bytes(data)
        array = number_array("The packet", pcm)
        if array.dtype.kind != "f" and (array.dtype.kind, array.itemsize) != ("i", 2):
            raise RtsepError(f"The packet holds {array.dtype}. Give int16, or floats from -1 to 1.")
        if not (array.ndim == 1 or (array.ndim == 2 and 1 <= array.shape[1] <= MAX_CHANNELS)):
            raise shape_error("The packet", array.shape, self._channels)
        samples = array.astype(np.float32 if array.dtype.kind == "f" else np.int16, order="C")
        self._clean(samples, np.empty((0, *array.shape[1:]), array.dtype))
        return samples.astype(array.dtype, copy=False)

    def flush(self) -> Any:
        """End the stream, and return its last `latency` frames, of the latest packet's kind. A new one may follow."""
        with self._in_use:
            like, count = self._no_audio, self._running * self.latency * self._reducer.engine.channels
            if isinstance(like, np.ndarray):
                tail = self.process(np.zeros(count, like.dtype).reshape(-1, *like.shape[1:]))
            else:
                tail = self.process(type(like)(2 * count))
            self.reset()
            return tail

    def reset(self) -> None:
        """Forget the audio so far, and drop the tail."""
        with self._in_use:
            self._reducer.reset()
            self._running = False

    def _clean(self, samples: NDArray[Any], no_audio: object) -> None:
        with self._in_use:
            channels = self._channels or (samples.shape[1] if samples.ndim == 2 else 1)
            if samples.shape[1:] not in ((), (channels,)):
                raise shape_error("The packet", samples.shape, channels)
            if samples.size % channels:
                raise RtsepError(f"The packet has {samples.size} samples. Give whole frames of {channels} channels.")
            self._no_audio = no_audio
            if samples.size:
                if channels != self._reducer.engine.channels:
                    self._reducer = self._new_reducer(channels)
                self._channels, self._running = channels, True
                self._reducer.process(samples.reshape(-1))

    def _new_reducer(self, channels: int) -> Reducer:
        engine = Engine(self._preset, samplerate=self._samplerate, channels=channels, latency_ms=self._latency_ms)
        return Reducer(engine, talkers(engine.sources), self._gain())

    def _gain(self) -> float:
        return 0.0 if self._reduction_db >= _REDUCTION.maximum else float(10 ** (-self._reduction_db / 20))
