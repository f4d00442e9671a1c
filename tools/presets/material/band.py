"""Made-up songs in stems, for more timbres than the corpus has and for parts that share a key and a beat.

A real drummer's MIDI performance gets a bass line, chords and a tune, which FluidSynth plays, and a sung voice.
"""

import io
import re
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile as sf

from tools.presets.material import voices

SONG_S, _GAP_S = 14.0, 3.0  # the parts are played one after another, and ring out between
_TICKS_PER_S = 960  # at MIDI's default tempo and mido's default resolution
_MODES = [scale for scale in voices.SCALES if len(scale) == 7]
_DRUM_CHANNEL, _KITS, _GENERAL_DRUMS = 9, (0, 0, 8, 16, 24, 25, 32, 40), {22: 42, 26: 46, 58: 43}
# General MIDI programs. Those that imitate a voice are left out.
_BASSES = (32, 32, 33, 33, 33, 34, 34, 35, 36, 37, 38, 39, 43)
_STRUCK = (0, 0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 45, 46, 105, *[*range(24, 31)] * 3)
_HELD = (*range(16, 24), 29, 30, 44, 48, 49, 50, 51, 61, 62, 63, 88, 89, 90, 92, 93, 94, 95)
_LEADS = (21, 22, 26, 27, 29, 30, 40, 41, 42, *range(56, 62), *range(64, 80), 80, 81, 84, 87, 109, 110, 111)


class Note(NamedTuple):
    start_s: float
    length_s: float
    pitch: int
    velocity: float


Part = tuple[int, list[Note]]  # a program, and what it plays


class SyntheticSong:
    def __init__(self, grooves: Path, rng: np.random.Generator) -> None:
        self._rng = rng
        self._sixteenth_s, self._drums = _groove(grooves, rng)
        self.key = (int(rng.integers(12)), _MODES[rng.integers(2)])
        self._chords = rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], 64).repeat(rng.choice([8, 16, 16, 32]))

    def play(self, font: Path) -> dict[str, np.ndarray]:
        """Drums, bass and other, at voices.RATE."""
        rng, kinds = self._rng, (self._strummed, self._held, self._picked, self._tune)
        others = [kinds[kind]() for kind in rng.choice(4, rng.integers(1, 4), p=(0.36, 0.2, 0.17, 0.27))]
        stems = {"drums": [(rng.choice(_KITS), self._drums)], "bass": [self._bass()], "other": others}
        channels, events = iter(range(_DRUM_CHANNEL)), []
        for slot, (name, parts) in enumerate(stems.items()):
            for part in parts:
                channel = _DRUM_CHANNEL if name == "drums" else next(channels)
                events += _events(part, channel, slot * (SONG_S + _GAP_S), rng)
        audio = np.resize(_render(events, font), (len(stems), round((SONG_S + _GAP_S) * voices.RATE)))
        return dict(zip(stems, audio[:, : round(SONG_S * voices.RATE)], strict=True))

    def _pitch(self, degree: int, lowest: int) -> int:
        root, mode = self.key
        return int(lowest + (root - lowest) % 12 + 12 * (degree // 7) + mode[degree % 7])

    def _rhythm(self, density: float) -> Iterator[tuple[int, float, float]]:
        """A bar that repeats: each note's chord, start and room until the next. Strong beats are the likeliest."""
        bar = self._rng.random(16) < density * np.tile([2.5, 0.25, 1.2, 0.35], 4)
        bar[0] = True
        steps = np.flatnonzero(np.resize(bar, round(SONG_S / self._sixteenth_s) + 17))
        for step, room in zip(steps, np.diff(steps), strict=False):
            start_s = step * self._sixteenth_s + self._rng.exponential(0.008)
            yield self._chords[step], start_s, room * self._sixteenth_s

    def _bass(self) -> Part:
        rng, notes = self._rng, []
        lowest, held, restless = rng.integers(28, 37), rng.uniform(0.6, 1), rng.uniform(0, 0.8)
        for chord, start_s, room_s in self._rhythm(rng.uniform(0.1, 0.9)):
            pitch = lowest + (self._pitch(chord, lowest) - lowest) % 12
            if rng.random() < restless:
                pitch += self._pitch(chord + rng.choice([1, 2, 4, 4, 5, 7, 7, 9]), 0) - self._pitch(chord, 0)
            notes.append(Note(start_s, held * room_s, pitch, rng.normal(95, 10)))
        return rng.choice(_BASSES), notes

    def _strummed(self) -> Part:
        return self._rng.choice(_STRUCK), self._chord_notes(self._rng.uniform(0.1, 0.9), self._rng.uniform(0, 0.015))

    def _held(self) -> Part:
        return self._rng.choice(_HELD), self._chord_notes(self._rng.uniform(0, 0.15), 0)

    def _chord_notes(self, density: float, strum_s: float) -> list[Note]:
        rng = self._rng
        voicing = [(0, 4, 7), (0, 2, 4), (0, 4, 7, 9, 11), (0, 7, 9, 11, 13), (2, 4, 7, 9)][rng.integers(5)]
        lowest, held, force = rng.integers(36, 58), rng.uniform(0.6, 1), rng.uniform(60, 105)
        return [
            Note(
                start_s + string * strum_s,
                held * room_s,
                self._pitch(chord - 7 * (chord > 3) + degree, lowest),
                rng.normal(force, 9),
            )
            for chord, start_s, room_s in self._rhythm(density)
            for string, degree in enumerate(voicing)
        ]

    def _picked(self) -> Part:
        rng = self._rng
        lowest, rings = rng.integers(40, 64), rng.uniform(0.8, 3)
        return rng.choice(_STRUCK), [
            Note(start_s, rings * room_s, self._pitch(chord + rng.choice([0, 2, 4, 7, 9]), lowest), rng.normal(85, 12))
            for chord, start_s, room_s in self._rhythm(rng.uniform(0.6, 2))
        ]

    def _tune(self) -> Part:
        rng, degree, notes = self._rng, 0.0, []
        lowest = rng.integers(53, 72)
        for _, start_s, room_s in self._rhythm(rng.uniform(0.12, 0.6)):
            degree = 0.8 * degree + rng.normal(0, 1.6)
            if rng.random() < 0.88:
                notes.append(Note(start_s, 0.97 * room_s, self._pitch(round(degree), lowest), rng.normal(95, 10)))
        return rng.choice(_LEADS), notes


def _groove(grooves: Path, rng: np.random.Generator) -> tuple[float, list[Note]]:
    """The length of a sixteenth note, and a performance from the start of one of its bars."""
    with zipfile.ZipFile(grooves) as archive:
        while True:
            name = rng.choice([name for name in sorted(archive.namelist()) if name.endswith("_beat_4-4.mid")])
            performance = mido.MidiFile(file=io.BytesIO(archive.read(name)))
            if performance.length > SONG_S:
                break
    bar_s = 240 / int(re.search(r"_(\d+)_beat", name)[1])
    time_s, notes = -bar_s * int(rng.uniform(0, performance.length - SONG_S) / bar_s), []
    for message in performance:
        time_s += message.time
        if message.type == "note_on" and message.velocity and time_s >= 0:
            notes.append(Note(time_s, 0.1, _GENERAL_DRUMS.get(message.note, message.note), message.velocity + 15))
    return bar_s / 16, notes


def _events(part: Part, channel: int, start_s: float, rng: np.random.Generator) -> Iterator[tuple[float, mido.Message]]:
    program, notes = part
    yield 0, mido.Message("program_change", channel=channel, program=int(program))
    vibrato = int(rng.integers(70)) if program in _LEADS and channel != _DRUM_CHANNEL else 0
    yield 0, mido.Message("control_change", channel=channel, control=1, value=vibrato)
    for note in notes:
        if note.start_s < SONG_S:
            key = {"channel": channel, "note": int(note.pitch)}
            yield start_s + note.start_s, mido.Message("note_on", velocity=int(np.clip(note.velocity, 1, 127)), **key)
            yield start_s + min(note.start_s + note.length_s, SONG_S), mido.Message("note_off", **key)
    yield start_s + SONG_S + _GAP_S - 0.1, mido.Message("control_change", channel=channel, control=120)  # all sound off


def _render(events: list[tuple[float, mido.Message]], font: Path) -> np.ndarray:
    track, tick = mido.MidiTrack(), 0
    for time_s, message in sorted(events, key=lambda event: event[0]):
        track.append(message.copy(time=round(time_s * _TICKS_PER_S) - tick))
        tick += track[-1].time
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "song.mid"), Path(folder, "song.wav")
        mido.MidiFile(tracks=[track]).save(score)
        dry = ["-R", "0", "-C", "0", "-o", "synth.dynamic-sample-loading=1", "-O", "float", "-r", str(voices.RATE)]
        subprocess.run(["fluidsynth", "-niq", *dry, "-F", sound, font, score], check=True, capture_output=True)
        return sf.read(sound)[0].mean(axis=1)
