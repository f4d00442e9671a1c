"""What a deck plays of prepared tracks, beside the live engine: its quality, CPU, loading time and memory.

    python -m tools.quality.prepared SONGS (--with 'COMMAND {input} {output}' | --stems DIR)

SONGS holds a folder for each song, with its true vocals, drums, bass and other. The stems in DIR are of their sums,
named after the folders. The quality is the SDR of each source soloed in a remix. All is made in a scratch folder.
"""

import argparse
import os
import tempfile
import time
import tracemalloc
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile

from rtsep.files.audio import Audio, read_audio
from rtsep.model.library import load_preset
from rtsep.show.render import Render
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.stems.layouts import StemFolder
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store

Song = dict[str, Audio]

PLAYED_S, ROUNDS = 10, 5


def read_song(folder: Path) -> tuple[Song, int]:
    files = {path.stem: read_audio(path) for path in sorted(folder.iterdir())}
    frames = min(len(audio) for audio, _ in files.values())
    return {name: audio[:frames] for name, (audio, _) in files.items()}, files["vocals"][1]


def sdr_db(truth: Audio, estimate: Audio) -> float:
    return float(10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-20)))


def remix(path: Path, preset: str, switch: str | None) -> Audio:
    with closing(Render(path, load_preset(preset), Setup())) as render:
        if switch:
            render.sessions[0].parameters.set(switch, 1)
        return np.concatenate(list(render.blocks()))


def score(label: str, songs: dict[Path, Song]) -> None:
    karaoke = np.mean([sdr_db(song["vocals"], remix(path, "karaoke", "vocals.solo")) for path, song in songs.items()])
    stems = {
        name: np.mean([sdr_db(song[name], remix(path, "stems", f"{name}.solo")) for path, song in songs.items()])
        for name in load_preset("stems").source_names
    }
    unity = min(sdr_db(sum(song.values()), remix(path, "stems", None)) for path, song in songs.items())
    each = ", ".join(f"{name} {value:.2f}" for name, value in stems.items())
    mean = np.mean(list(stems.values()))
    print(f"{label}: karaoke {karaoke:.2f} dB; stems {mean:.2f} dB ({each}); worst error at unity {-unity:.0f} dB")


def long_track(scratch: Path, song: Song, samplerate: int, minutes: int) -> Path:
    """The song over and over, prepared with its true stems."""
    path, folder = scratch / f"{minutes} minutes.flac", scratch / str(minutes) / f"{minutes} minutes"
    folder.mkdir(parents=True)
    for file, audio in {path: sum(song.values()), **{folder / f"{name}.wav": song[name] for name in song}}.items():
        soundfile.write(file, np.resize(audio / 2, (60 * minutes * samplerate, audio.shape[1])), samplerate)
    prepare(path, Store(), PrepareOptions(own=StemFolder(folder)))
    return path


def play(session: Session, seconds: int) -> float:
    """The share of a core, for all threads: decoding, resampling and mixing."""
    started_s, frames = time.process_time(), session.mixer.format.samplerate // 4
    for _ in range(4 * seconds):
        session.process(frames)
    return (time.process_time() - started_s) / seconds


def costs(short: Path, long: Path, samplerate: int) -> None:
    with Session(load_preset("stems"), samplerate=samplerate, decks=True, live=False) as session:
        shares: dict[bool, list[float]] = {False: [], True: []}
        for _ in range(ROUNDS):  # in turns, so that both meet the same interference
            for prepared, track in ((False, short.with_stem("unprepared")), (True, short)):
                session.decks[0].load([track], play=True)
                play(session, 1)
                shares[prepared].append(play(session, PLAYED_S))
        live, ready = (float(np.median(shares[prepared])) for prepared in (False, True))
        print(f"At {samplerate} Hz: live {live:.2%} of a core, four stems {ready:.2%}, ratio {ready / live:.2f}")
        for track in (short, long):
            started_s, started_cpu_s = time.perf_counter(), time.process_time()
            session.decks[0].load([track], play=True)
            session.process(256)
            load_s, load_cpu_s = time.perf_counter() - started_s, time.process_time() - started_cpu_s
            tracemalloc.start()
            session.decks[0].load([track], play=True)
            for share in np.linspace(0, 0.9, 15):
                session.parameters.set("seek", share)
                play(session, 1)
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"  {track.stem}: loads in {load_s:.3f} s ({load_cpu_s:.3f} of CPU), and takes {peak_mb:.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", type=Path)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--with", dest="command")
    choice.add_argument("--stems", type=Path)
    parser.add_argument("--only", choices=("quality", "costs"))
    args = parser.parse_args()
    order = (
        PrepareOptions(ExternalSeparator.parse(args.command))
        if args.command
        else PrepareOptions(own=StemFolder(args.stems))
    )
    with tempfile.TemporaryDirectory() as name:
        scratch, songs = Path(name), {}
        os.environ["RTSEP_HOME"] = str(scratch / "home")
        for folder in sorted(args.songs.iterdir()):
            song, samplerate = read_song(folder)
            songs[path := scratch / f"{folder.name}.wav"] = song
            soundfile.write(path, sum(song.values()), samplerate, "FLOAT")
        if args.only != "costs":
            score("Live", songs)
            for path in songs:
                assert prepare(path, Store(), order).stems, f"{path.stem} has no stems"
            score("Prepared", songs)
        if args.only != "quality":
            short, long = (long_track(scratch, song, samplerate, minutes) for minutes in (1, 8))
            soundfile.write(short.with_stem("unprepared"), -read_audio(short)[0], samplerate)
            for rate in dict.fromkeys((samplerate, 48000)):
                costs(short, long, rate)


if __name__ == "__main__":
    main()
