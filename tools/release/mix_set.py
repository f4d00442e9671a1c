"""Mix a set through the console as docs/dj.md describes, in headless Chromium on a private JACK server, and measure it.

    python -m tools.release.mix_set WORK SONG SONG SONG SONG SONG...

The songs need a steady beat and similar tempos. Each is cut to 140 s, and two in three are made to wander by 2 %. A
faint 16 kHz pip, above the music and above what the analysis hears, marks each beat of the steady song's grid. So the
recording itself tells when each deck's beats were heard, and at what pitch. A grid that lies between the pips gets a
press of Shift, as a DJ would give it. WORK keeps the tracks, the recordings and a screenshot.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray
from playwright.sync_api import Locator, Page, expect
from scipy import signal

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.browser import chromium, visit
from support.console import button
from support.jack import SAMPLERATE as RATE
from support.jack import Server, wait_until

Samples = NDArray[np.float64]

TRACK_S, BLEND_S = 140, 12
WANDER, WANDER_KNOT_S = 0.02, 12
MUSIC_RATE, PIP_HZ, PIP_S = 18000, 16000, 0.004
CLICKS_ABOVE_HZ = 23000
#: Drawing in software at the full frame rate would take the processor from the decks.
SLOW_FRAMES = "window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 250)"


class Blend(NamedTuple):
    """Both decks are on air from `start` to `stop`, in frames of the stems' recording."""

    incoming: str  # the deck's letter
    start: int
    stop: int


def rtsep(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-m", "rtsep", *map(str, arguments)], text=True)


def make_tracks(songs: list[Path], work: Path) -> None:
    (work / "music").mkdir(parents=True)
    for number, (song, row) in enumerate(zip(songs, json.loads(rtsep("prepare", *songs, "--json")), strict=True)):
        if np.ptp(np.diff(row["beats_s"])) > 0.002:
            sys.exit(f"{song} has no steady beat, so its true beats are not known. Give another song.")
        audio, rate = soundfile.read(song, always_2d=True)
        audio = soxr.resample(soxr.resample(audio, rate, MUSIC_RATE), MUSIC_RATE, 2 * RATE)
        times_s = np.arange(min(TRACK_S * RATE, int(len(audio) / 2 * (1 - WANDER)))) / RATE
        knots = np.random.default_rng(number).uniform(-WANDER, WANDER, TRACK_S) * (number % 3 > 0)
        old_s = np.cumsum(1 + np.interp(times_s / WANDER_KNOT_S, np.arange(len(knots)), knots)) / RATE
        track = np.stack([np.interp(old_s * 2 * RATE, np.arange(len(audio)), side) for side in audio.T], axis=1)
        track = signal.sosfiltfilt(signal.butter(12, MUSIC_RATE / 2, fs=RATE, output="sos"), track, axis=0)
        track *= 0.35 / np.abs(track).max()
        count = round(PIP_S * RATE)
        pip = 0.03 * np.hanning(count) * np.sin(2 * np.pi * PIP_HZ * np.arange(count) / RATE)
        for beat_s in np.interp(np.arange(row["first_beat_s"], old_s[-1] - 0.1, 60 / row["bpm"]), old_s, times_s):
            if (start := round(beat_s * RATE) - count // 2) >= 0:
                track[start : start + count] += pip[:, None]
        soundfile.write(work / f"music/{number + 1} {song.stem}.flac", track, RATE, subtype="PCM_24")


def play_set(page: Page, titles: list[str], off_beat: list[bool], work: Path) -> list[Blend]:
    def now() -> int:
        return int(soundfile.info(work / "stems/vocals.wav").frames)

    def wait(seconds: float) -> int:
        until = now() + seconds * RATE
        wait_until(lambda: now() >= until, "the music to play", 10 * seconds + 60)
        return now()

    def control(name: str) -> Locator:
        return page.locator(f'#decks-view [data-parameter="{name}"]').first

    def switch(on: bool, *names: str) -> None:
        for name in names:
            if (control(name).get_attribute("aria-pressed") == "true") != on:
                control(name).click(force=True)  # waiting for it to stand still takes seconds on a busy machine

    def load(number: int) -> str:
        """Returns the deck's prefix."""
        page.locator(f'[aria-label="Load {titles[number]} on deck {"AB"[number % 2]}"]').click()
        expect(page.locator(f".deck.{'ab'[number % 2]} h2")).to_have_text(titles[number], timeout=60_000)
        prefix = "b." * (number % 2)
        if off_beat[number]:
            for pad in (f'.deck.{"ab"[number % 2]} button[data-key="grid"]', f'[data-parameter="{prefix}grid_shift"]'):
                page.locator(pad).click()
            page.locator(".of-key").nth(number % 2).click()
        return prefix

    def crossfade(value: int) -> None:
        control("crossfader").press({-1: "Home", 0: "Delete", 1: "End"}[value])

    button(page, "Booth").click()
    switch(True, "reset_on_load")
    button(page, "Booth").click()
    for key in page.locator(".of-key").all():
        key.click()
    old, blends = load(0), []
    crossfade(-1)
    button(page, "Record").click()
    switch(True, "play")
    for number in range(1, len(titles)):
        new = load(number)
        switch(True, *(new + name for name in ("sync", "key_sync", "bar_sync", "play")))
        if number % 2:
            switch(True, f"{new}acapella", f"{old}instrumental")
        wait(2)
        crossfade(0)
        blends.append(Blend("AB"[number % 2], wait(0.5), wait(BLEND_S)))
        switch(False, f"{new}acapella")
        crossfade(1 if number % 2 else -1)
        switch(False, f"{old}play")
        old = new
    page.screenshot(path=work / "set.png")
    return blends


def above(audio: Samples, hz: float) -> Samples:
    return np.asarray(signal.sosfiltfilt(signal.ellip(10, 0.1, 70, hz, "highpass", fs=RATE, output="sos"), audio))


def find_pips(audio: Samples) -> tuple[Samples, float]:
    """Their times, and by how many semitones they are shifted. They stand highest above the empty band below them."""
    hz, power = signal.welch(audio, RATE, nperseg=1024)

    def mean_near(centre_hz: float) -> float:
        return float(power[np.abs(hz / centre_hz - 1) < 0.03].mean())

    pip_hz = max(PIP_HZ * 2 ** (np.arange(-6, 7) / 12), key=lambda guess: mean_near(guess) / mean_near(0.85 * guess))
    pips = above(audio, 0.8 * pip_hz)
    level = signal.oaconvolve(pips**2, np.hanning(round(2 * PIP_S * RATE)), "same")
    peaks = signal.find_peaks(level, height=level.max() / 20, distance=RATE // 4)[0]
    return peaks / RATE, float(12 * np.log2(np.average(hz, weights=power * (hz > 0.8 * pip_hz)) / PIP_HZ))


def distances_ms(times_s: Samples, others_s: Samples) -> Samples:
    return np.asarray(1000 * np.abs(np.subtract.outer(times_s, others_s)).min(axis=1))


def is_off_beat(row: dict[str, Any]) -> bool:
    pips_s = find_pips(soundfile.read(row["path"], frames=40 * RATE, always_2d=True)[0][:, 0])[0]
    return bool(np.median(distances_ms(pips_s, np.array(row["beats_s"]))) > 100)


def heard_pips(work: Path, letter: str, blend: Blend) -> tuple[Samples, float]:
    paths = [path for path in (work / "stems").glob("*.wav") if path.name.startswith("b.") == (letter == "B")]
    return find_pips(np.sum([soundfile.read(path, start=blend.start, stop=blend.stop)[0][:, 0] for path in paths], 0))


def measure(work: Path, blends: list[Blend], rows: list[dict[str, Any]]) -> None:
    for number, blend in enumerate(blends):
        (new, new_shift), (old, old_shift) = (
            heard_pips(work, letter, blend) for letter in sorted("AB", key=blend.incoming.__ne__)
        )
        gaps_ms = distances_ms(new[1:-1], old)
        print(
            f"{number + 1} into {number + 2}: {len(gaps_ms)} beats, apart by {np.median(gaps_ms):.1f} ms (median) and "
            f"{gaps_ms.max():.1f} at most; {rows[number]['camelot']} heard at {old_shift:+.2f} semitones, "
            f"{rows[number + 1]['camelot']} at {new_shift:+.2f}"
        )
    master = soundfile.read(max((work / "home").rglob("recordings/*.wav")))[0][:, 0]
    master = master[np.flatnonzero(master)[0] : -RATE // 10]
    levels = np.abs(master[: len(master) // 240 * 240]).reshape(-1, 240).max(axis=1)
    clicks = signal.find_peaks(np.abs(above(master, CLICKS_ABOVE_HZ)), height=1e-4, distance=RATE // 10)[0]
    print(f"{len(master) / RATE:.0f} s, with a peak of {20 * np.log10(levels.max()):.1f} dB")
    print(f"Stretches of 5 ms below -80 dB, at seconds: {(np.flatnonzero(levels < 1e-4) / 200).tolist()}")
    print(f"Clicks over -80 dB above 23 kHz, at seconds: {np.round(clicks / RATE, 2).tolist()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("songs", type=Path, nargs="+")
    given = parser.parse_args()
    work = given.work.absolute()
    os.environ["RTSEP_HOME"] = str(work / "home")
    if not (work / "music").exists():
        make_tracks(given.songs, work)
    rtsep("library", "--add", work / "music")
    tracks = sorted((work / "music").glob("*.flac"))
    rows = json.loads(rtsep("prepare", *tracks, "--json"))
    off_beat = [is_off_beat(row) for row in rows]
    print(f"Tracks that need Shift: {[number for number, is_off in enumerate(off_beat, 1) if is_off]}")
    shutil.rmtree(work / "stems", ignore_errors=True)
    server = Server(work)
    server.start()
    try:
        console = server.rtsep("console", "--console", 0, "--record-stems", work / "stems")
        with chromium() as browser, visit(browser, re.findall(r"Console: (\S+)", console.output)[0]) as page:
            page.set_default_timeout(60_000)
            page.evaluate(f"() => {{ {SLOW_FRAMES} }}")
            blends = play_set(page, [track.stem for track in tracks], off_beat, work)
        print(console.stop())
    finally:
        server.close()
    measure(work, blends, rows)


if __name__ == "__main__":
    main()
