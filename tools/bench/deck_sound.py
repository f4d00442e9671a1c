"""What decks do to the sound: sync, key lock, nudge, and the stems that they play.

python -m tools.bench.deck_sound [--songs A B] [--stems FOLDER]

--songs have a steady beat. --stems holds a folder for each song with its true vocals, drums, bass and other.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

from rtsep.files.audio import Audio, read_audio
from rtsep.show.session import Session
from tools.bench.deck_session import FRAMES, SAMPLERATE, give_stems, playing, scratch_home, sdr, write

SOURCES = ("vocals", "drums", "bass", "other")
SPEEDS = (0.92, 1.08)
SYNCED_S = 300


def click_track(bpm: float, seconds: float, first_s: float = 0.2) -> Audio:
    audio, burst = np.zeros((round(seconds * SAMPLERATE), 2), np.float32), np.arange(480)
    click = 0.5 * np.sin(burst / 4) * np.exp(-burst / 60)
    for start in np.round(np.arange(first_s, seconds - 0.1, 60 / bpm) * SAMPLERATE).astype(int):
        audio[start : start + len(click)] = click[:, None]
    return audio


def click_times_s(audio: Audio) -> np.ndarray:
    envelope = np.abs(signal.hilbert(audio))
    return signal.find_peaks(envelope, height=0.3 * envelope.max(), distance=SAMPLERATE // 200)[0] / SAMPLERATE


def sine(seconds: float, hz: float) -> Audio:
    return np.outer(0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * SAMPLERATE)) / SAMPLERATE), [1, 1])


def start_synced(session: Session) -> None:
    """Deck A on the left, and deck B on the right."""
    for channel, side in zip(session.channels, (-1, 1), strict=True):
        assert channel.deck and channel.deck.loaded
        channel.deck.loaded.track.analyse()
        for source in channel.sources:
            session.parameters.set(f"{channel.prefix}{source}.pan", side)
    session.parameters.set("b.sync", 1)


def sync_of_clicks(folder: Path) -> None:
    """With the grids that analysis finds, and one iteration, since the sum does not depend on the stems."""
    tracks = [write(folder / f"{bpm}.flac", click_track(bpm, 1.2 * SYNCED_S, bpm / 400)) for bpm in (126.37, 121.5)]
    values = {"key_lock": 1, "b.key_lock": 1, "speed": 1.02, "iterations": 1, "b.iterations": 1}
    with playing(tracks, values, preset="karaoke") as session:
        start_synced(session)
        for _ in range(SYNCED_S // 10):
            session.process(10 * SAMPLERATE)
        left, right = map(click_times_s, session.process(10 * SAMPLERATE).T)
    gaps_ms = 1000 * np.abs(left[1:-1, None] - right).min(axis=1)
    print(f"Synced clicks after {SYNCED_S} s: {gaps_ms.mean():.2f} ms apart on average, {gaps_ms.max():.2f} at most")


def sync_of_songs(songs: list[Path]) -> None:
    """The lag within a quarter of a beat at which their onsets agree best. It means little without drums."""
    with playing(
        songs, {"key_lock": 1, "b.key_lock": 1, "iterations": 1, "b.iterations": 1}, preset="karaoke"
    ) as session:
        start_synced(session)
        lags_ms = []
        while len(lags_ms) < SYNCED_S // 30 and all(deck.playing for deck in session.decks):
            level = np.log(
                signal.resample_poly(np.diff(session.process(30 * SAMPLERATE), axis=0) ** 2, 1, 48).clip(1e-7)
            )
            left, right = np.maximum(level[4:] - level[:-4], 0).T
            reach = round(15_000 / session.parameters.get("tempo"))
            lags_ms.append(int(np.argmax(signal.correlate(left, right[reach:-reach], "valid"))) - reach)
    print(f"Synced songs, lag of their onsets in each 30 s: {lags_ms} ms")


def key_lock(folder: Path) -> None:
    clicks = click_track(143, 20)
    bed = sum(sine(20, hz) for hz in (110, 138.6, 164.8)) / 15
    for speed in SPEEDS:
        values, cents = {"speed": speed, "key_lock": 1}, []
        for hz in (55, 440, 5000):
            with playing([write(folder / f"{hz}.wav", sine(4, hz))], values) as session:
                phase = np.unwrap(np.angle(signal.hilbert(session.process(3 * SAMPLERATE)[:, 0])))[
                    SAMPLERATE:-SAMPLERATE
                ]
            cents.append(1200 * np.log2(np.polyfit(np.arange(len(phase)), phase, 1)[0] * SAMPLERATE / 2 / np.pi / hz))
        with playing([write(folder / "clicks.wav", clicks + bed)], values) as session:
            output = session.process(round(19.9 * SAMPLERATE / speed))[:, 0]
        high = signal.sosfiltfilt(signal.butter(4, 800, "highpass", fs=SAMPLERATE, output="sos"), output)
        heard_s, true_s = click_times_s(high), click_times_s(clicks[:, 0]) / speed
        worst_ms = 1000 * np.abs(heard_s[:, None] - true_s).min(axis=1).max()
        starts = np.round(true_s * SAMPLERATE).astype(int)
        early = sum(np.sum(high[start - 2400 : start - 96] ** 2) for start in starts) / np.sum(high**2)
        print(
            f"Key lock at {speed}: pitch within {np.abs(cents).max():.3f} cents; {len(heard_s)} of {len(true_s)} "
            f"clicks over a chord, within {worst_ms:.2f} ms; pre-echo {10 * np.log10(early):.0f} dB"
        )


def nudge(folder: Path) -> None:
    track, outputs = write(folder / "tone.wav", sine(3, 440)), []
    for amount in (0, 1):
        with playing([track], {"speed": 1.04, "key_lock": 1}) as session:
            session.process(200 * FRAMES)
            session.parameters.set("nudge", amount)
            outputs.append(session.process(20 * FRAMES)[:, 0])
    first = np.argmax(np.abs(outputs[1] - outputs[0]) > 0.05)
    print(
        f"Nudge under key lock: the output differs by a tenth {1000 * first / SAMPLERATE:.2f} ms into the next buffer"
    )


def played_stems(track: Path, samplerate: int, frames: int, values: dict[str, float]) -> list[Audio]:
    with playing([track], values, samplerate=samplerate, outputs=SOURCES) as session:
        return np.split(session.process(round(frames / values.get("speed", 1))), len(SOURCES), axis=1)


def stems(folder: Path, truths: Path) -> None:
    """Stretched, the truth is the true stems as the deck plays them, since all stems are stretched alike."""
    scores: dict[str, list[float]] = {}
    for song in sorted(truths.iterdir()):
        files = {path.stem: read_audio(path) for path in song.iterdir()}
        frames, rate = min(len(audio) for audio, _ in files.values()), files["vocals"][1]
        true = {name: np.broadcast_to(files[name][0][:frames], (frames, 2)) for name in SOURCES}
        track = write(folder / song.name / f"{song.name}.wav", sum(true.values()), rate)
        give_stems(track, true, rate)
        for speed in (1, *SPEEDS):
            truth, live = (
                played_stems(track, rate, frames, {"speed": speed, "key_lock": 1, "prepared": on}) for on in (1, 0)
            )
            scores.setdefault(f"`stems` live, key lock at {speed}", []).extend(map(sdr, truth, live))
    for title, found in scores.items():
        print(f"{title}: SDR {np.mean(found):.2f} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--songs", nargs=2, type=Path)
    parser.add_argument("--stems", type=Path)
    arguments = parser.parse_args()
    with scratch_home() as folder:
        key_lock(folder)
        nudge(folder)
        sync_of_clicks(folder)
        if arguments.songs:
            sync_of_songs(arguments.songs)
        if arguments.stems:
            stems(folder, arguments.stems)


if __name__ == "__main__":
    main()
