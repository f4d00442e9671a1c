"""Make songs whose beats, bars and keys are known, for tools.quality.beats.

    python -m tools.quality.songs OUT --grooves groove-midi.zip --font FluidR3_GM.sf2 --scores DIR [--pop POP909]

MIDI scores are played at a wandering tempo, half of them with a real drummer from the Groove MIDI Dataset in place of
their own drums. Arrangements from POP909, whose authors labelled their keys, get a bass, new instruments and a drummer.
Each song is written as NAME.flac, with its truth in NAME.json. It needs FluidSynth.
"""

import argparse
import io
import json
import re
import subprocess
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mido
import numpy as np
import soundfile

RATE, SONG_S = 22050, 45
_DRUMS = 9  # the channel
_TICKS_PER_S = 960  # at MIDI's default tempo and mido's default resolution
_GENERAL_DRUMS = {22: 42, 26: 46, 58: 43}
_LEADS, _CHORDS, _BASSES = (26, 40, 52, 53, 54, 65, 73, 80, 81), (0, 4, 17, 25, 27, 29, 30, 48, 62, 90), range(32, 40)


class Played(NamedTuple):
    beat: float
    beats: float
    channel: int
    pitch: int
    velocity: int


class Score(NamedTuple):
    notes: list[Played]
    programs: dict[int, int]  # by channel
    bpm: float
    beats_per_bar: int


def read_score(midi: mido.MidiFile, beat_of: Callable[[float], Any] | None = None) -> Score | None:
    """None unless it keeps to three or four crotchets in a bar. `beat_of` takes seconds, if ticks are not beats."""
    notes, programs, held, meters, tempos = [], {}, {}, set(), []
    tick, time_s, tempo = 0, 0.0, 500000
    for message in mido.merge_tracks(midi.tracks, skip_checks=True):
        tick, time_s = tick + message.time, time_s + mido.tick2second(message.time, midi.ticks_per_beat, tempo)
        if message.type == "set_tempo":
            tempo = message.tempo
        elif message.type == "time_signature":
            meters.add((message.numerator, message.denominator))
        elif message.type == "program_change":
            programs.setdefault(message.channel, message.program)
        elif message.type in ("note_on", "note_off"):
            beat = float(beat_of(time_s)) if beat_of else tick / midi.ticks_per_beat
            if struck := held.pop((message.channel, message.note), None):
                notes.append(Played(struck[0], beat - struck[0], message.channel, message.note, struck[1]))
            if message.type == "note_on" and message.velocity:
                held[message.channel, message.note] = beat, message.velocity
                tempos.append(tempo)
    if not beat_of and meters not in (set(), {(4, 4)}, {(3, 4)}):
        return None
    return Score(notes, programs, 6e7 / float(np.median(tempos)), 3 if meters == {(3, 4)} else 4)


def drummer(grooves: Path, bpm: float, rng: np.random.Generator) -> list[Played]:
    """One of the performances nearest to that tempo, repeated in whole bars."""
    with zipfile.ZipFile(grooves) as archive:
        names = [entry.filename for entry in archive.infolist() if entry.file_size > 2500]
        names.sort(key=lambda name: abs(int(re.findall(r"_(\d+)_", name)[-1]) - bpm))
        score = read_score(mido.MidiFile(file=io.BytesIO(archive.read(rng.choice(names[:25])))))
    assert score
    length = int(max(note.beat for note in score.notes) // 4 * 4)
    return [
        Played(start + note.beat, 0.2, _DRUMS, _GENERAL_DRUMS.get(note.pitch, note.pitch), min(note.velocity + 20, 127))
        for start in range(0, 600, length)
        for note in score.notes
        if note.beat < length - 0.1
    ]


def perform(score: Score, font: Path, first_beat: float, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """A third of the songs are steady. The others wander, and their players are not quite together."""
    depth, beats = rng.choice([0, 0.02, 0.04]), np.arange(int(first_beat), int(first_beat) + 260)
    knots = rng.uniform(-depth, depth, 40)
    times_s = np.cumsum(60 / score.bpm * (1 + np.interp(beats - beats[0], rng.uniform(8, 24) * np.arange(40), knots)))
    times_s -= np.interp(first_beat, beats, times_s) - 0.02
    events = [(0.0, mido.Message("program_change", channel=c, program=p)) for c, p in score.programs.items()]
    for note in score.notes:
        start_s, end_s = np.interp([note.beat, note.beat + note.beats], beats, times_s)
        if note.beat > first_beat - 0.05 and start_s < SONG_S:
            late_s, key = rng.normal(0, 0.009) * (depth > 0), {"channel": note.channel, "note": note.pitch}
            events.append((max(start_s + late_s, 0), mido.Message("note_on", velocity=note.velocity, **key)))
            events.append((max(min(end_s + late_s, SONG_S) - 0.02, start_s + 0.04), mido.Message("note_off", **key)))
    inside = (times_s > 0) & (times_s < SONG_S)
    truth = {
        "beats_s": times_s[inside].tolist(),
        "bars_s": times_s[inside & (beats % score.beats_per_bar == 0)].tolist(),
        "steady": bool(depth == 0),
    }
    return _synthesised(events, font), truth


def _synthesised(events: list[tuple[float, mido.Message]], font: Path) -> np.ndarray:
    track, tick = mido.MidiTrack(), 0
    for time_s, message in sorted(events, key=lambda event: event[0]):
        message.time = round(time_s * _TICKS_PER_S) - tick
        track.append(message)
        tick += message.time
    with tempfile.TemporaryDirectory() as folder:
        midi, sound = Path(folder, "song.mid"), Path(folder, "song.wav")
        mido.MidiFile(tracks=[track]).save(midi)
        options = ["-C", "0", "-o", "synth.dynamic-sample-loading=1", "-o", "synth.polyphony=48", "-O", "float"]
        subprocess.run(["fluidsynth", "-niq", *options, "-r", str(RATE), "-F", sound, font, midi], check=True)
        audio = soundfile.read(sound, SONG_S * RATE)[0].mean(axis=1)
    return 0.7 * np.tanh(audio / (3 * audio.std() + 1e-9))  # squashed, as records are


def from_scores(folder: Path, grooves: Path, rng: np.random.Generator) -> Iterator[tuple[str, Score, str | None]]:
    for path in sorted(folder.rglob("*.mid")):
        score = read_score(mido.MidiFile(path, clip=True))
        if not score or not 65 < score.bpm < 190 or max(note.beat for note in score.notes) < 1.4 * score.bpm:
            continue
        if np.mean([abs(note.beat - round(note.beat)) < 0.06 for note in score.notes]) < 0.25:
            continue  # it was played in freely, so its ticks are not its beats
        if score.beats_per_bar == 4 and rng.random() < 0.5:
            notes = [note for note in score.notes if note.channel != _DRUMS]
            score = score._replace(notes=notes + drummer(grooves, score.bpm, rng))
        yield path.stem, score, None


def from_pop(folder: Path, grooves: Path, rng: np.random.Generator) -> Iterator[tuple[str, Score, str | None]]:
    for song in sorted(folder.iterdir()):
        keys, table = (song / "key_audio.txt").read_text().splitlines(), np.loadtxt(song / "beat_midi.txt")
        downbeats = np.flatnonzero(table[:, 2])
        if len(keys) > 1 or set(np.diff(downbeats[:40])) != {4}:
            continue
        numbers = np.arange(len(table)) - downbeats[0]
        score = read_score(mido.MidiFile(song / f"{song.name}.mid"), lambda s: np.interp(s, table[:, 0], numbers))  # noqa: B023
        assert score
        bpm, lowest = 60 / float(np.median(np.diff(table[:, 0]))), dict[int, Played]()
        for note in sorted(score.notes, key=lambda note: -note.pitch):
            lowest[round(note.beat) // 2] = note
        bass = [note._replace(channel=4, pitch=28 + (note.pitch - 28) % 12, velocity=100) for note in lowest.values()]
        programs = {channel: int(rng.choice(kinds)) for channel, kinds in enumerate([_LEADS, *[_CHORDS] * 3, _BASSES])}
        notes = score.notes + bass + (drummer(grooves, bpm, rng) if rng.random() < 0.8 else [])
        yield f"pop{song.name}", Score(notes, programs, bpm, 4), keys[0].split()[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    for name in ("grooves", "font", "scores", "pop"):
        parser.add_argument(f"--{name}", type=Path, required=name in ("grooves", "font"))
    args, rng = parser.parse_args(), np.random.default_rng(0)
    args.out.mkdir(parents=True, exist_ok=True)
    for folder, read in ((args.scores, from_scores), (args.pop, from_pop)):
        for name, score, key in read(folder, args.grooves, rng) if folder else ():
            audio, truth = perform(score, args.font, rng.uniform(24, 48), rng)
            soundfile.write(args.out / f"{name}.flac", audio, RATE)
            (args.out / f"{name}.json").write_text(json.dumps(truth | {"key": key}))


if __name__ == "__main__":
    main()
