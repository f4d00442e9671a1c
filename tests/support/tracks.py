"""Small songs whose stems are known, and a stand-in for a separator."""

import shlex
import sys
import textwrap
import time

import numpy as np
import psutil
import soundfile
import soxr

RATE = 22050
NAMES = ("vocals", "drums", "bass", "other")


def beat(bpm, seconds, first_s=0.0, samplerate=RATE, seed=0, times_s=None):
    """A kick with a click on every beat: (frames,)."""
    time_s = np.arange(round(0.12 * samplerate)) / samplerate
    click = np.random.default_rng(seed).normal(0, 0.15, len(time_s)) * np.exp(-time_s / 0.005)
    kick = 0.4 * np.sin(2 * np.pi * 70 * time_s) * np.exp(-time_s / 0.03) + click
    audio = np.zeros(round(seconds * samplerate) + len(kick))
    for start_s in np.arange(first_s, seconds, 60 / bpm) if times_s is None else times_s:
        audio[round(start_s * samplerate) :][: len(kick)] += kick
    return audio[: -len(kick)]


def song(seed=0, seconds=5, samplerate=RATE, bpm=120):
    """Four stereo stems by name, all below 7 kHz."""
    rng, frames = np.random.default_rng(seed), round(seconds * samplerate)

    def noise(low_hz, high_hz):
        spectrum, hz = np.fft.rfft(rng.normal(size=(frames, 2)), axis=0), np.fft.rfftfreq(frames, 1 / samplerate)
        audio = np.fft.irfft(spectrum * ((hz > low_hz) & (hz < high_hz))[:, None], frames, axis=0)
        return 0.02 * audio / audio.std()

    drums = soxr.resample(beat(bpm, seconds + 1, 0.25, 14000, seed), 14000, samplerate)[:frames]
    stems = (noise(300, 3000), np.outer(drums, [1, 0.8]), noise(40, 200), noise(1000, 7000))
    return dict(zip(NAMES, stems, strict=True))


def write(path, audio, samplerate=RATE, subtype=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, samplerate, subtype or {".wav": "FLOAT", ".flac": "PCM_24"}.get(path.suffix))
    return path


def write_song(path, seed=0, **options):
    stems = song(seed, **options)
    write(path, sum(stems.values()), options.get("samplerate", RATE))
    return stems


def command(folder, body="split()", name="splitter"):
    """A separator that runs `body`. `split()` writes a quarter of the track as vocals and half as no_vocals."""
    script = folder / f"{name}.py"
    script.write_text(
        textwrap.dedent("""
            import os, pathlib, sys, time
            track, output = map(pathlib.Path, sys.argv[1:3])
            here = pathlib.Path(__file__).parent
            with open(here / "calls", "a", encoding="utf-8") as calls:
                print(track.name, file=calls)
            def split(seconds=None):
                import soundfile
                audio, rate = soundfile.read(track)
                (folder := output / "model" / track.stem).mkdir(parents=True)
                for name, gain in (("vocals", 0.25), ("no_vocals", 0.5)):
                    soundfile.write(folder / f"{name}.wav", gain * audio[: seconds and seconds * rate], rate, "FLOAT")
        """)
        + textwrap.dedent(body)
    )
    return f"{shlex.join([sys.executable, str(script)])} {{input}} {{output}}"


def calls(folder):
    return (folder / "calls").read_text(encoding="utf-8").splitlines() if (folder / "calls").exists() else []


def prepare_with(path, stems, store=None, samplerate=RATE):
    """Give the track at `path` these stems, by name, as if they were the user's own."""
    from rtsep.tracks.prepare import PrepareOptions, prepare
    from rtsep.tracks.stems.layouts import StemFolder
    from rtsep.tracks.store import Store

    folder = path.parent / f".{path.name}.stems"
    for name, audio in stems.items():
        write(folder / path.stem / f"{name}.wav", audio, samplerate)
    return prepare(path, store or Store(), PrepareOptions(own=StemFolder(folder)))


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return result


def has_ended(pid):
    def gone():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_for(gone, 20)
