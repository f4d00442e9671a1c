"""Python's side of the state that a deck shares with the audio thread."""

import itertools
import math

import numpy as np

from rtsep.compiled.fft import new_fft
from rtsep.compiled.handover import Handover
from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import publish
from rtsep.compiled.state import F32x2, Pinned, zeros
from rtsep.decks.kernels import state as slots
from rtsep.decks.kernels import vocoder
from rtsep.decks.kernels.signal import SIGNAL_SIGNATURE, take_signal
from rtsep.decks.kernels.transport import IN_PLACE, TO_SLIP_FRAME, Jump
from rtsep.decks.status import Beat
from rtsep.decks.track_buffer import TrackBuffer
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.preset import MAX_SOURCES

_WINDOW_S, _OVERLAP = 0.085, 4  # of the vocoder
_BLEND_S = 0.004
_AUDIBLE_GAIN = 0.01
_SPARE_FRAMES = 2048  # for a reader's block and its resampler


class Transport:
    """A reader passes `address` to the kernels. Frames are the track's, at the mixer's rate."""

    def __init__(self, samplerate: int) -> None:
        self.samplerate = samplerate
        window = 2 ** round(math.log2(_WINDOW_S * samplerate))
        ahead = slots.MOST_RATIO * (LATENCY.maximum * samplerate / 1000 + 2 * window + _SPARE_FRAMES)
        ring = 2 ** math.ceil(math.log2(ahead))
        unrolled, signal = zeros(1 + MAX_SOURCES, ring, 2), zeros(1 + MAX_SOURCES, ring, 2)
        ratio = np.ones(1)
        self._vocoder = Pinned(
            vocoder.VocoderState(
                hop_frames=window // _OVERLAP,
                unrolled=unrolled,
                signal=signal,
                windows=_windows(window),
                fft=new_fft(window),
                spectra=zeros(vocoder.ROWS, 2 * window).view(np.complex64),
                power=zeros(2, window // 2 + 1),
                risen=zeros(window // 2),
                attack=np.zeros(1),
                in_attack=zeros(window // 2),
                ratio=ratio,
            )
        )
        self.controls, self._figures = np.zeros(slots.CONTROLS), np.zeros(slots.FIGURES)
        self._counters, self._partner = np.zeros(slots.COUNTERS, np.int64), np.zeros(1, np.int64)
        self._counters[slots.UNROLLED_TO] = ring  # so that no index of the unrolled ring is 0 or less
        self.controls[slots.WANTED_SPEED] = self._figures[slots.SPEED] = self._figures[slots.BEND] = 1
        self.controls[slots.PITCH] = self.controls[slots.AUDIBLE] = 1
        self._pinned = Pinned(
            slots.DeckState(
                samplerate=samplerate,
                blend_frames=int(_BLEND_S * samplerate),
                controls=self.controls,
                counters=self._counters,
                figures=self._figures,
                partner=self._partner,
                unrolled=unrolled,
                track_frames=np.full(ring, 0, np.int64),
                signal=signal,
                places=np.full((ring, 3), 1.0),
                take_signal=c_address(take_signal, SIGNAL_SIGNATURE),
                stretch=c_address(vocoder.stretch, vocoder.STRETCH_SIGNATURE),
                vocoder=self._vocoder.address,
                window_frames=window,
                hop_frames=window // _OVERLAP,
                ratio=ratio,
                calm_hops=np.zeros(1, np.int64),
            )
        )
        self.address = self._pinned.address
        self.jumps = Handover(
            self._counters, wanted=slots.WANTED_JUMP, reading=slots.READING_JUMP, taken=slots.TAKEN_JUMP
        )
        self._jump = Jump(0, IN_PLACE, 0.0, 0.0, False)
        self._syncs = itertools.count(1)
        self.other: Transport | None = None

    def pair_with(self, other: "Transport") -> None:
        self.other, self._partner[0] = other, other.address

    @property
    def playing(self) -> bool:
        return bool(self.controls[slots.PLAYING])

    @property
    def audible(self) -> bool:
        """Whether the mixer lets the audience hear the deck."""
        return bool(self.controls[slots.AUDIBLE])

    @property
    def on_air(self) -> bool:
        return self.playing and self.audible

    def set_level(self, gain: float) -> None:
        """How loud the mixer makes the deck for the audience."""
        self.controls[slots.AUDIBLE] = gain > _AUDIBLE_GAIN

    def set_sync(self, on: float) -> None:
        if bool(on) != bool(self.controls[slots.SYNC]):
            self.controls[slots.SYNC] = next(self._syncs) if on else 0

    @property
    def in_sync(self) -> bool:
        """Whether this deck is to follow the other, or the other this one."""
        return bool(self.controls[slots.SYNC] or (self.other and self.other.controls[slots.SYNC]))

    @property
    def following(self) -> bool:
        return bool(self._counters[slots.FOLLOWING])

    @property
    def speed(self) -> float:
        """What was last asked for, until the audio thread has seen it. From then on sync may have changed it."""
        seen = self._counters[slots.SEEN_SPEED] == self._counters[slots.SPEED_SERIAL]
        return float(self._figures[slots.SPEED] if seen else self.controls[slots.WANTED_SPEED])

    def set_speed(self, speed: float) -> None:
        self.controls[slots.WANTED_SPEED] = speed
        publish(self._counters, slots.SPEED_SERIAL, self._counters[slots.SPEED_SERIAL] + 1)

    @property
    def landing(self) -> int | None:
        """Where a jump that has not been taken yet will go."""
        frame = self._jump.frame if self.jumps.pending else IN_PLACE
        return None if frame == IN_PLACE else self._slip_frame if frame == TO_SLIP_FRAME else frame

    @property
    def slip_frame(self) -> int | None:
        """In slip mode, where the track would be had it played on undisturbed."""
        return self._slip_frame if self._counters[slots.SLIPPING] else None

    @property
    def _slip_frame(self) -> int:
        return max(round(self._figures[slots.SLIP_FRAME]), 0)

    @property
    def position(self) -> int:
        """The frame that is heard, or will be after a jump."""
        landing = self.landing
        return max(round(self._figures[slots.HEARD]), 0) if landing is None else landing

    @property
    def stalls(self) -> int:
        return int(self._counters[slots.STALLS])

    @property
    def frames_unrolled(self) -> int:
        """It grows while the deck plays."""
        return int(self._counters[slots.UNROLLED_TO])

    def is_heard(self, track_buffer: TrackBuffer) -> bool:
        return bool(self._counters[slots.HEARD_SERIAL] == track_buffer.serial)

    def head_on(self, track_buffer: TrackBuffer) -> int | None:
        """The frame that is being read, which is a little ahead of what is heard."""
        return max(int(self._counters[slots.HEAD]), 0) if self._counters[slots.SERIAL] == track_buffer.serial else None

    def jump(
        self, track_buffer: TrackBuffer, frame: int, period_beats: float = 0, beat_frames: float = 0, *, ends_slip: bool
    ) -> None:
        """With a period, it lands at the phase that it leaves from, so that no time is lost on the way."""
        self._jump = Jump(track_buffer.address, frame, float(period_beats), float(beat_frames), ends_slip)
        self.jumps.offer(Pinned(self._jump), track_buffer)

    def swap(self, track_buffer: TrackBuffer) -> None:
        """Go on with another track buffer of the track at the head, and let go of the ones before."""
        frame = self._jump.frame if self.jumps.pending else IN_PLACE
        self._jump = self._jump._replace(track_buffer=track_buffer.address, frame=frame)
        self.jumps.offer(Pinned(self._jump), track_buffer)

    def beat(self) -> Beat | None:
        """None at rest, or without a grid."""
        while True:
            clock, figures = int(self._counters[slots.CLOCK]), self._figures.tolist()
            if clock == self._counters[slots.CLOCK] and figures[slots.HEARD] == self._figures[slots.HEARD]:
                break
        if not (figures[slots.PACE] and (beat_frames := figures[slots.BEAT_FRAMES])):
            return None
        return Beat(figures[slots.BEAT], 60 * self.samplerate * figures[slots.SPEED] / beat_frames, clock)


def _windows(size: int) -> F32x2:
    """Each sample twice, for a stereo pair."""
    hann, hop = np.sin(np.pi * np.arange(size) / size) ** 2, size // _OVERLAP
    synthesis = hann * hop / np.sum(hann**2)
    earlier = sum(np.pad((hann * synthesis)[shift:], (0, shift)) for shift in range(hop, size, hop))
    return np.repeat([hann, synthesis, earlier], 2, axis=1).astype(np.float32)
