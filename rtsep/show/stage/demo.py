"""A band in a simulated room, for showing the stage with no microphones. Its four players are synthesised here."""

from pathlib import Path

import numpy as np
from scipy import signal

from rtsep.compiled.precompile import Progress, build_compiled, no_progress
from rtsep.engine.aligned import aligned
from rtsep.engine.stage.stream import StageEngine
from rtsep.files.audio import Audio, AudioWriter
from rtsep.learn.room import Room
from rtsep.model.stage import load_stage_preset

RATE = 48000
PLAYERS = ("flute", "guitar", "bass", "drums")
#: The tour has this long of each microphone as it came, and then the same stretch cleaned.
EXCERPT_S = 4

_EIGHTH = RATE // 4  # frames, at 120 BPM
_BARS = 8
_CHORDS = ((57, 60, 64), (53, 57, 60), (55, 60, 64), (55, 59, 62))  # MIDI notes
_TUNE = (76, 74, 72, 69, 72, 74, 77, 0, 76, 79, 76, 72, 74, 71, 0, 0)  # a note for each beat; 0 rests


def write_demo(folder: Path, progress: Progress = no_progress) -> Path:
    """The take, each microphone untouched and cleaned, and a tour of them, whose path is returned."""
    heard = _record_band()
    engine = build_compiled(lambda: StageEngine(load_stage_preset("band"), PLAYERS, samplerate=RATE), progress=progress)
    cleaned = np.concatenate(list(aligned(engine, [heard])), axis=1)[:, :, 0].T
    files = {"stage": heard, "tour": _tour(heard, cleaned)}
    for index, name in enumerate(PLAYERS):
        files |= {f"{name} untouched": heard[:, [index]], f"{name} cleaned": cleaned[:, [index]]}
    for name, audio in files.items():
        with AudioWriter(folder / f"{name}.wav", RATE, audio.shape[1]) as writer:
            writer.write(audio)
    return folder / "tour.wav"


def _record_band() -> Audio:
    """(frames, players): what a microphone in front of each hears."""
    rng = np.random.default_rng(0)
    parts = np.zeros((len(PLAYERS), (8 * _BARS + 8) * _EIGHTH), np.float32)
    for eighth in range(8 * _BARS):
        chord, note = _CHORDS[eighth // 8 % len(_CHORDS)], _TUNE[eighth // 2 % len(_TUNE)]
        sounds = (
            _blown(note, rng) if note and eighth % 2 == 0 else np.zeros(0),
            _plucked(chord[(0, 1, 2, 1)[eighth % 4]], 14, 5),
            _plucked(chord[0] - 24, 8, 4) if eighth % 4 in (0, 3) else np.zeros(0),
            _drums(eighth, rng),
        )
        for part, sound in zip(parts, sounds, strict=True):
            part[eighth * _EIGHTH :][: len(sound)] += sound
    room = Room.in_a_ring(rng, len(PLAYERS), RATE, apart_m=1.6, mic_m=(0.25, 0.35))
    heard = room.play(rng, parts / parts.std(axis=1, keepdims=True), sway_m=0.02).heard[: 8 * _BARS * _EIGHTH]
    return np.asarray(heard * (0.5 / np.abs(heard).max()) + rng.normal(0, 3e-5, heard.shape), np.float32)


def _tour(untouched: Audio, cleaned: Audio) -> Audio:
    """Both are (frames, players). The result is (frames, 1)."""
    fade = signal.windows.tukey(EXCERPT_S * RATE, 0.01).astype(np.float32)
    pairs = zip(untouched.T, cleaned.T, strict=True)
    return np.concatenate([fade * sound[-len(fade) :] for pair in pairs for sound in pair])[:, None]


def _time(eighths: int) -> Audio:
    return (np.arange(eighths * _EIGHTH) / RATE).astype(np.float32)


def _hz(note: int) -> float:
    return float(440 * 2 ** ((note - 69) / 12))


def _blown(note: int, rng: np.random.Generator) -> Audio:
    time = _time(2)
    phase = 2 * np.pi * _hz(note) * time + 0.5 * np.sin(2 * np.pi * 5 * time)
    tone = np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase) + rng.normal(0, 0.01, len(time))
    return np.asarray(tone * signal.windows.tukey(len(time), 0.25), np.float32)


def _plucked(note: int, harmonics: int, decay_per_s: float) -> Audio:
    time, numbers = _time(3), np.arange(1, harmonics + 1, dtype=np.float32)[:, None]
    partials = np.sin(2 * np.pi * _hz(note) * numbers * time) * np.exp(-(decay_per_s + numbers) * time) / numbers
    return np.asarray(partials.sum(axis=0) * signal.windows.tukey(len(time), 0.01), np.float32)


def _drums(eighth: int, rng: np.random.Generator) -> Audio:
    time = _time(2)
    sound = 0.1 * np.diff(rng.normal(size=len(time)), prepend=0) * np.exp(-60 * time)
    if eighth % 4 == 0:
        sound += np.sin(2 * np.pi * (50 * time - 2 * np.exp(-30 * time) + 2)) * np.exp(-14 * time)
    if eighth % 4 == 2:
        sound += (0.5 * rng.normal(size=len(time)) + 0.6 * np.sin(2 * np.pi * 190 * time)) * np.exp(-22 * time)
    return np.asarray(sound, np.float32)
