"""What happens on a stage, in simulated rooms with synthetic talkers, and the gain before feedback.

python -m tools.quality.stage

A microphone's gain is its signal-to-distortion ratio after cleaning, less that before, in dB.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import fft, signal

from rtsep.engine.stage.stream import StageEngine
from rtsep.learn.room import Room, Take
from rtsep.model.stage import STAGE_PRESETS, load_stage_preset

RATE, SECONDS = 16000, 14
_TURN_S = 1.5
_INAUDIBLE = 10 ** (-35 / 10)  # of an error, beside the own player


@dataclass(frozen=True)
class Situation:
    take: Take
    from_s: float = 5  # when the scoring starts
    settings: Mapping[str, float] = field(default_factory=dict)


def talker(rng: np.random.Generator, seconds: float = SECONDS, rate: int = RATE) -> np.ndarray:
    """Syllables with a gliding pitch and three formants, some of them hissed, at an RMS of about 1."""
    syllables, pitch_hz = [], rng.uniform(95, 230)
    while sum(map(len, syllables)) < seconds * rate:
        frames = int(rng.uniform(0.1, 0.28) * rate)
        cycles = np.cumsum(pitch_hz * np.linspace(*rng.uniform(0.8, 1.25, 2), frames)) / rate
        sound = signal.lfilter([1], [1, -0.9], np.diff(np.floor(cycles), prepend=0)) + rng.normal(0, 0.01, frames)
        resonances = [(rng.uniform(low, high), 6) for low, high in ((300, 800), (900, 2200), (2300, 3200))]
        if rng.random() < 0.2:
            sound, resonances = rng.normal(size=frames), [(rng.uniform(0.2, 0.35) * min(rate, 16000), 2)]
        sound = sum(signal.lfilter(*signal.iirpeak(hz, q, fs=rate), sound) for hz, q in resonances)
        sound *= rng.uniform(0.5, 1.5) / sound.std() * signal.windows.tukey(frames, 0.4)
        syllables.append(np.pad(sound, (0, int(rng.choice([0.01, 0.04, 0.2], p=[0.5, 0.3, 0.2]) * rate))))
    return np.concatenate(syllables)[: int(seconds * rate)]


def in_turns(rng: np.random.Generator, count: int, seconds: float = SECONDS, rate: int = RATE) -> np.ndarray:
    """(talkers, frames). Each starts a little before the last has finished."""
    turns = np.arange(int(seconds * rate)) / rate / _TURN_S
    phases = (turns - np.arange(count)[:, None]) % count
    gates = np.clip(20 * np.minimum(phases, 1.2 - phases), 0, 1)
    return gates * [talker(rng, seconds, rate) for _ in range(count)]


def with_preamps(take: Take, gains_db: np.ndarray | list[float]) -> Take:
    """`gains_db` is (mics,) or (frames, mics)."""
    gains = (10 ** (np.asarray(gains_db) / 20)).astype(np.float32)
    return Take(take.heard * gains, take.own * gains)


def recorded(take: Take) -> Take:
    """At a usual level, with the hiss of preamps."""
    take = with_preamps(take, [-20 * np.log10(np.abs(take.heard).max() / 0.25)])
    return take._replace(heard=take.heard + np.random.default_rng(0).normal(0, 3e-5, take.heard.shape).astype("f4"))


@functools.cache
def usual() -> Situation:
    rng = np.random.default_rng(1)
    return Situation(recorded(Room.in_a_ring(rng, 3, RATE).play(rng, in_turns(rng, 3))))


def _after(seconds: float) -> np.ndarray:
    return (np.arange(SECONDS * RATE) >= seconds * RATE)[:, None]


def dead_microphone() -> Situation:
    """Its player goes on talking, and nothing can take them out of the others."""
    return Situation(with_preamps(usual().take, [0, 0, -np.inf]))


def unplugged_and_back() -> Situation:
    take = with_preamps(usual().take, np.where(_after(3) & ~_after(8), [0, 0, -90], 0))
    return Situation(take, from_s=8)


def preamps_apart() -> Situation:
    return Situation(with_preamps(usual().take, [10, 0, -10]))


def preamp_turned() -> Situation:
    return Situation(with_preamps(usual().take, _after(6) * [20, 0, 0]), from_s=6)


def two_at_one_microphone() -> Situation:
    rng = np.random.default_rng(2)
    room = Room.in_a_ring(rng, 3, RATE)
    room.seats = np.vstack([room.seats, room.seats[0] + [0.1, 0.2, 0.1]])
    return Situation(recorded(room.play(rng, in_turns(rng, 4), mic_of=[[0], [1], [2], [0]])))


def two_on_one_player() -> Situation:
    rng = np.random.default_rng(3)
    room = Room.in_a_ring(rng, 3, RATE)
    room.mics = np.vstack([room.mics, room.mics[0] + [0.15, 0.2, 0.2]])
    take = room.play(rng, in_turns(rng, 3), mic_of=[[0, 3], [1], [2]])
    return Situation(recorded(take), settings={"0.group": 1, "3.group": 1})


def everyone_at_once() -> Situation:
    rng = np.random.default_rng(4)
    return Situation(recorded(Room.in_a_ring(rng, 4, RATE).play(rng, np.array([talker(rng) for _ in range(4)]))))


def one_voice_throughout() -> Situation:
    rng = np.random.default_rng(5)
    return Situation(recorded(Room.in_a_ring(rng, 2, RATE).play(rng, talker(rng)[None])), from_s=0)


def whisper_beside_shout() -> Situation:
    """25 dB apart, so that the shout is the louder one in both microphones."""
    rng = np.random.default_rng(6)
    return Situation(recorded(Room.in_a_ring(rng, 2, RATE).play(rng, in_turns(rng, 2) * [[1], [10 ** (-25 / 20)]])))


def applause() -> Situation:
    """For three seconds, as loud as a talker, and alike in all microphones. The score is of what follows."""
    take, rng = usual().take, np.random.default_rng(7)
    claps = signal.lfilter([1], [1, -0.98], rng.random(take.heard.shape) < 0.005, axis=0)
    noise = signal.lfilter([1], [1, -0.6], rng.normal(size=claps.shape) * claps, axis=0)
    noise *= 1.5 * take.own.std() / noise.std() * (_after(4) & ~_after(7))
    return Situation(take._replace(heard=take.heard + noise.astype(np.float32)), from_s=7.1)


def dropped_microphone() -> Situation:
    """A thump that clips the converter. The score is of what follows."""
    heard, time = usual().take.heard.copy(), np.arange(RATE // 2) / RATE
    thump = np.exp(-20 * time) * (8 * np.sin(2 * np.pi * 55 * time) + np.random.default_rng(8).normal(size=len(time)))
    heard[6 * RATE :][: len(time)] += np.outer(thump, [1, 0.003, 0.003])
    return Situation(usual().take._replace(heard=heard.clip(-1, 1)), from_s=6.5)


SITUATIONS: list[Callable[[], Situation]] = [
    *(usual, dead_microphone, unplugged_and_back, preamps_apart, preamp_turned, two_at_one_microphone),
    *(two_on_one_player, everyone_at_once, one_voice_throughout, whisper_beside_shout, applause, dropped_microphone),
]


def new_engine(preset: str, mics: int, rate: int = RATE) -> StageEngine:
    return StageEngine(load_stage_preset(preset), list(map(str, range(mics))), samplerate=rate)


def clean(situation: Situation, preset: str) -> np.ndarray:
    """(frames, mics), in time with the take."""
    engine = new_engine(preset, situation.take.heard.shape[1])
    for name, value in situation.settings.items():
        engine.parameters.set(name, value)
    return engine.process(np.pad(situation.take.heard, ((0, engine.latency), (0, 0))))[:, engine.latency :, 0].T


def score(situation: Situation, cleaned: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each microphone, in dB: its gain, and the level of its own player in the result."""
    heard, own, cleaned = (audio[int(situation.from_s * RATE) :].astype(float) for audio in (*situation.take, cleaned))
    floor = _INAUDIBLE * np.square(own).sum(axis=0) + 1e-30
    before, after = (np.square(audio - own).sum(axis=0) + floor for audio in (heard, cleaned))
    kept = ((cleaned * own).sum(axis=0) + 1e-30) / (np.square(own).sum(axis=0) + 1e-30)
    return 10 * np.log10(before / after), 20 * np.log10(np.abs(kept))


class FeedbackLoop:
    """The microphones are summed into a loudspeaker beside the stage, which they all hear."""

    _BLOCK = 128  # the converters and buffers delay by as much

    def __init__(self, seed: int, mics: int = 3, seconds: float = 9) -> None:
        rng = np.random.default_rng(seed)
        room = Room.in_a_ring(rng, mics, RATE)
        talk = in_turns(rng, mics, seconds)
        talk[:, -2 * RATE :] = 0  # what is left at the end is howl
        self._heard = recorded(room.play(rng, talk)).heard
        self._paths = room.responses(room.size_m * [0.12, 0.3, 0.7])

    @functools.cached_property
    def untouched_limit(self) -> float:
        """The gain at which the loop first has a frequency that comes back in phase and no weaker."""
        delay = self._BLOCK + new_engine("panel", len(self._paths)).latency
        loop = fft.rfft(np.pad(self._paths.sum(axis=0), (delay, 0)), 2**19)
        return float(1 / loop.real[:-1][loop.imag[:-1] * loop.imag[1:] < 0].max())

    def howls(self, preset: str | None, gain_db: float) -> bool:
        """At `gain_db` over the untouched limit. With no preset, the engine is bypassed."""
        engine, block = new_engine(preset or "panel", len(self._paths)), self._BLOCK
        engine.bypass(not preset)
        paths = np.pad(self._paths, ((0, 0), (0, -self._paths.shape[1] % block))).reshape(len(self._paths), -1, block)
        spectra = fft.rfft(paths * np.float32(self.untouched_limit * 10 ** (gain_db / 20)), 2 * block)
        past, played = np.zeros_like(spectra[0]), [np.zeros(block, np.float32)] * 2
        for start in range(0, len(self._heard) - block + 1, block):
            past[1:], past[0] = past[:-1], fft.rfft(np.concatenate(played[-2:]))
            returned = fft.irfft((spectra * past).sum(axis=1))[:, block:]
            cleaned = engine.process((self._heard[start : start + block] + returned.T).clip(-1, 1))
            played.append(cleaned.sum(axis=0)[:, 0])
        sound, talk = np.concatenate(played), self._heard.sum(axis=1).std()
        return bool(sound[-RATE // 2 :].std() > 0.1 * talk or sound.std() > 3 * talk)

    def headroom_db(self, preset: str | None) -> float:
        """How far over the untouched limit it holds, in steps of 2 dB from 1 dB under it."""
        return next(gain_db - 2 for gain_db in range(-1, 40, 2) if self.howls(preset, gain_db))


def main() -> None:
    presets = [preset.name for preset in STAGE_PRESETS]
    print(f"| Situation | {' | '.join(f'{name}: mean gain | worst | own player' for name in presets)} |")
    for make in SITUATIONS:
        scores = [score(situation, clean(situation, preset)) for situation in [make()] for preset in presets]
        cells = (f"{gains.mean():.1f} | {gains.min():.1f} | {kept.min():.1f}" for gains, kept in scores)
        print(f"| {make.__name__.replace('_', ' ').capitalize()} | {' | '.join(cells)} |", flush=True)
    for loop in map(FeedbackLoop, range(3)):
        found = (f"{preset or 'bypassed'} {loop.headroom_db(preset):+d} dB" for preset in (None, *presets))
        print(f"Gain before feedback, over the untouched limit: {', '.join(found)}", flush=True)


if __name__ == "__main__":
    main()
