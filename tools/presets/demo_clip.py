"""Make the clip that `rtsep demo` plays: an original song, played by a sound font and sung by a speech synthesiser.

    apt-get install fluidsynth fluid-soundfont-gm festival festvox-us-slt-hts
    python -m tools.presets.demo_clip [--stems DIR]

Festival speaks each line; the WORLD vocoder stretches its vowels over the notes and gives them the melody's pitch.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import pyworld
import soundfile
import soxr
from scipy import ndimage, signal

CLIP = Path(__file__).parents[2] / "rtsep/show/demo.ogg"
SOUND_FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
SEED = 1
RATE = 44100
BEAT_S = 60 / 108
FRAMES = int(21.5 * RATE)
LEVELS_DB = {"vocals": -19.5, "drums": -23.0, "bass": -23.5, "other": -23.0}
VOCODER_FRAME_S = 0.005

A_MINOR, F_MAJOR, C_MAJOR, G_MAJOR = (33, 57, 60, 64), (29, 57, 60, 65), (36, 55, 60, 64), (31, 55, 59, 62)
CHORDS = [G_MAJOR, *[A_MINOR, F_MAJOR, C_MAJOR, G_MAJOR] * 2]  # one a bar: the bass note, then the voicing
LAST_BEAT = 4 * len(CHORDS)
# Each line: its first beat, its words of one syllable, and their (MIDI pitch, beats).
LINES = [
    (3.5, "We take the night and spin the sound", "64:.5 69:1 67:.5 69:1.5 67:.5 69:1 67:.5 65:2"),
    (11.5, "The bass goes low the drums get loud", "64:.5 67:1 64:.5 67:1.5 64:.5 67:1 69:.5 62:2"),
    (19.5, "So turn me up or fade me out", "69:.5 72:1 71:.5 69:1.5 67:.5 72:1 71:.5 69:2"),
    (27.5, "The song is yours to play with now", "67:.5 67:1 64:.5 67:2 69:.5 71:2 67:2 69:3"),
]
KICK, SNARE, HAT, OPEN_HAT, CRASH, HIGH_TOM, LOW_TOM = 36, 38, 42, 46, 49, 47, 43


class ScoreNote(NamedTuple):
    beat: float
    beats: float
    pitch: int
    velocity: int


def drums() -> Iterator[ScoreNote]:
    for bar in range(len(CHORDS)):
        hits = [(0, KICK, 112), (1, SNARE, 110), (1.5, KICK, 90), (2, KICK, 108), (3, SNARE, 114)]
        if bar % 4 == 0:
            hits += [(3.25, SNARE, 80), (3.5, HIGH_TOM, 100), (3.75, LOW_TOM, 105)]
        else:
            hits += [(3, HAT, 85), (3.5, OPEN_HAT if bar % 2 == 0 else HAT, 72)]
        if bar % 4 == 1:
            hits.append((0, CRASH, 92))
        hits += [(eighth / 2, HAT, 66 if eighth % 2 else 90) for eighth in range(6)]
        yield from (ScoreNote(4 * bar + beat, 0.2, drum, velocity) for beat, drum, velocity in hits)
    yield from (ScoreNote(LAST_BEAT, 2, drum, 108) for drum in (KICK, CRASH))


def bass() -> Iterator[ScoreNote]:
    riff = [(0, 0.9, 0), (1, 0.4, 0), (1.5, 0.45, 0), (2, 0.9, 0), (3, 0.45, 7), (3.5, 0.45, 12)]
    for bar, (root, *_) in enumerate(CHORDS):
        yield from (ScoreNote(4 * bar + beat, beats, root + step, 100) for beat, beats, step in riff)
    yield ScoreNote(LAST_BEAT, 2, A_MINOR[0], 105)


def guitar() -> Iterator[ScoreNote]:
    strums = [(0, 1), (1, 0.5), (1.5, 1), (2.5, 0.5), (3, 0.5), (3.5, 0.5)]
    for bar, (root, *voicing) in enumerate([*CHORDS, A_MINOR]):
        for beat, beats in strums if bar < len(CHORDS) else [(0, 2)]:
            upstroke = beat % 1 > 0
            for string, pitch in enumerate(sorted([root + 12, *voicing], reverse=upstroke)):
                yield ScoreNote(4 * bar + beat + 0.02 * string, beats - 0.06, pitch, 72 if upstroke else 88)


def piano() -> Iterator[ScoreNote]:
    for bar, (_, *voicing) in enumerate([*CHORDS, A_MINOR]):
        for beat, beats in [(0, 1.4), (1.5, 2.3)] if bar < len(CHORDS) else [(0, 2)]:
            yield from (ScoreNote(4 * bar + beat, beats, pitch + 12, 74) for pitch in voicing)


def play(notes: Iterator[ScoreNote], program: int | None, work: Path, random: np.random.Generator) -> np.ndarray:
    """(frames, 2) of a General MIDI program, or of the drum kit, with a player's loose timing and touch."""
    channel = 9 if program is None else 0
    events = []
    for note in notes:
        start = note.beat + 0.03 + random.uniform(-0.015, 0.015)
        events += [(start, note.pitch, note.velocity + random.integers(-7, 8)), (start + note.beats, note.pitch, 0)]
    song = mido.MidiFile()
    track = song.add_track()
    track.append(mido.MetaMessage("set_tempo", tempo=round(BEAT_S * 1e6)))
    track.append(mido.Message("program_change", channel=channel, program=program or 0))
    now = 0
    for beat, pitch, velocity in sorted(events):
        tick = round(beat * song.ticks_per_beat)
        track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=velocity, time=tick - now))
        now = tick
    song.save(work / "part.mid")
    dry = ["--reverb=0", "--chorus=0", "--audio-file-format=float", f"--sample-rate={RATE}"]
    subprocess.run(["fluidsynth", "-niq", *dry, "-F", work / "part.wav", SOUND_FONT, work / "part.mid"], check=True)
    audio = soundfile.read(work / "part.wav")[0][:FRAMES]
    return np.pad(audio, ((0, FRAMES - len(audio)), (0, 0)))


def speak(words: str, work: Path) -> tuple[np.ndarray, int, np.ndarray]:
    """Speech, its rate, and the start and end of each vowel in seconds, (syllables, 2)."""
    script = f"""(voice_cmu_us_slt_arctic_hts) (set! line (utt.synth (Utterance Text "{words}")))
        (utt.save.wave line "line.wav" 'riff) (utt.save.segs line "line.segs")"""
    (work / "line.scm").write_text(script)
    subprocess.run(["festival", "--batch", "line.scm"], cwd=work, check=True)
    phones = [line.split() for line in (work / "line.segs").read_text().splitlines()[1:]]
    ends = [float(phone[0]) for phone in phones]
    vowels = [(ends[i - 1], ends[i]) for i, phone in enumerate(phones) if phone[2][0] in "aeiou"]
    return *soundfile.read(work / "line.wav"), np.array(vowels)


def sing(first_beat: float, words: str, melody: str, work: Path, random: np.random.Generator) -> np.ndarray:
    """(frames,) with one line in its place."""
    speech, rate, vowels = speak(words, work)
    spoken_f0, envelope, aperiodicity = pyworld.wav2world(speech, rate, frame_period=1000 * VOCODER_FRAME_S)
    pitches, beats = np.array([note.split(":") for note in melody.split()], float).T
    edges_s = (first_beat + np.append(0, np.cumsum(beats))) * BEAT_S

    # A vowel starts on its beat and is held near its middle; consonants keep their pace if there is room.
    sung_s, spoken_s = [edges_s[0] - vowels[0, 0]], [0.0]
    consonants_s = np.append(vowels[1:, 0] - vowels[:-1, 1], 0)
    for (start, end), onset, offset, gap in zip(vowels, edges_s[:-1], edges_s[1:], consonants_s, strict=True):
        close = offset - min(gap, 0.4 * (offset - onset))
        sung_s += [onset, onset + 0.03, close - 0.3 * (close - onset), close]
        spoken_s += [start, start + 0.3 * (end - start), start + 0.6 * (end - start), end]
    sung_s.append(sung_s[-1] + len(speech) / rate - spoken_s[-1])
    spoken_s.append(len(speech) / rate)
    time_s = np.arange(sung_s[0], sung_s[-1], VOCODER_FRAME_S)
    frame = np.clip(np.interp(time_s, sung_s, spoken_s) / VOCODER_FRAME_S, 0, len(spoken_f0) - 1).round().astype(int)
    envelope = np.exp(ndimage.gaussian_filter1d(np.log(envelope[frame]), 1.5, axis=0))

    note = np.clip(np.searchsorted(edges_s, time_s + 0.04) - 1, 0, len(pitches) - 1)
    age_s = np.maximum(time_s - edges_s[note], 0)
    scoop = -0.7 * np.exp(-age_s / 0.05)
    vibrato = 0.4 * np.clip((age_s - 0.2) / 0.4, 0, 1) * np.sin(2 * np.pi * 5.6 * time_s)
    drift = ndimage.gaussian_filter1d(random.normal(0, 0.5, len(time_s)), 10)
    pitch = ndimage.gaussian_filter1d(pitches[note] + scoop, 4) + vibrato + drift
    f0 = np.where(spoken_f0[frame] > 0, 440 * 2 ** ((pitch - 69) / 12), 0)
    voice = soxr.resample(pyworld.synthesize(f0, envelope, aperiodicity[frame], rate), rate, RATE)
    return np.pad(voice, (round(time_s[0] * RATE), FRAMES))[:FRAMES]


def compress(voice: np.ndarray) -> np.ndarray:
    """Even out the syllables, as any studio would."""
    power = ndimage.gaussian_filter1d(voice[::64] ** 2, 25)
    gain = (power + 0.1 * power.mean()) ** -0.25
    return voice * np.interp(np.arange(len(voice)) / 64, np.arange(len(gain)), gain)


def pan(audio: np.ndarray, position: float) -> np.ndarray:
    """Mono or stereo in, (frames, 2) of unit power out. -1 is left and 1 is right."""
    angle = (position + 1) * np.pi / 4
    return at_level(audio.reshape(FRAMES, -1) * [np.cos(angle), np.sin(angle)], 0)


def reverberate(audio: np.ndarray, send: float, random: np.random.Generator) -> np.ndarray:
    time_s = np.arange(int(1.3 * RATE))[:, None] / RATE
    room = random.normal(size=(len(time_s), 2)) * 1000 ** (-time_s / 1.3) * (time_s > 0.02)
    room = signal.sosfilt(signal.butter(1, (250, 5000), "bandpass", fs=RATE, output="sos"), room, axis=0)
    tail = signal.fftconvolve(audio, room, axes=0)[:FRAMES]
    return audio + send * tail * audio.std() / tail.std()


def at_level(audio: np.ndarray, level_db: float) -> np.ndarray:
    return audio * 10 ** (level_db / 20) / audio.std()


def record(work: Path) -> dict[str, np.ndarray]:
    random = np.random.default_rng(SEED)
    voice = compress(sum(sing(*line, work, random) for line in LINES))
    chords = pan(play(guitar(), 25, work, random), -0.6) + 0.7 * pan(play(piano(), 0, work, random), 0.6)
    stems = {
        "vocals": reverberate(pan(voice, 0), 0.18, random),
        "drums": reverberate(play(drums(), None, work, random), 0.1, random),
        "bass": play(bass(), 33, work, random),
        "other": reverberate(chords, 0.2, random),
    }
    fade_out = np.minimum(np.arange(FRAMES)[::-1, None] / (0.5 * RATE), 1)
    stems = {name: at_level(audio, LEVELS_DB[name]) * fade_out for name, audio in stems.items()}
    gain = 0.84 / np.abs(sum(stems.values())).max()
    return {name: gain * audio for name, audio in stems.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the clip that `rtsep demo` plays.")
    parser.add_argument("--stems", type=Path, help="also write the true stems to this folder")
    folder = parser.parse_args().stems
    with tempfile.TemporaryDirectory() as work:
        stems = record(Path(work))
    with soundfile.SoundFile(CLIP, "w", RATE, 2, compression_level=0.4) as clip:
        for second in np.array_split(sum(stems.values()), FRAMES // RATE):  # one long write can crash libsndfile
            clip.write(second)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for name, audio in stems.items():
            soundfile.write(folder / f"{name}.wav", audio, RATE, "FLOAT")
    print(f"{CLIP.name}: {FRAMES / RATE:.1f} s, {CLIP.stat().st_size} bytes")


if __name__ == "__main__":
    main()
