"""What the decks' benchmarks share: a scratch store, prepared tracks, and a session that plays."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from rtsep.files.audio import Audio
from rtsep.mixer.routing import Routing
from rtsep.model.library import load_preset
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.stems.layouts import StemFolder
from rtsep.tracks.store import Store

SAMPLERATE, FRAMES = 48000, 256


@contextmanager
def scratch_home() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RTSEP_HOME"] = str(Path(folder, "home"))
        yield Path(folder)


def write(path: Path, audio: Audio, samplerate: int = SAMPLERATE) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, samplerate, subtype="FLOAT" if path.suffix == ".wav" else None)
    return path


def give_stems(track: Path, stems: Mapping[str, Audio], samplerate: int) -> None:
    folder = track.with_name(f"{track.stem} stems")
    for name, audio in stems.items():
        write(folder / track.stem / f"{name}.wav", audio, samplerate)
    assert prepare(track, Store(), PrepareOptions(own=StemFolder(folder))).stems


@contextmanager
def playing(
    tracks: Sequence[Path],
    values: Mapping[str, float],
    *,
    preset: str = "stems",
    samplerate: int = SAMPLERATE,
    outputs: Sequence[str] = (),
) -> Iterator[Session]:
    """A track on each deck. Each of `outputs` is a source, and gets a pair of channels."""
    routing = Routing(sources={name: (2 * index + 1, 2 * index + 2) for index, name in enumerate(outputs)})
    setup = Setup(parameters={"master.limiter": 0}, routing=routing)
    channels = max(2 * len(outputs), 2)
    with Session(
        load_preset(preset), samplerate=samplerate, decks=True, output_channels=channels, setup=setup, live=False
    ) as session:
        for deck, track in zip(session.decks, tracks, strict=False):
            deck.load([track], play=True)
        for name, value in values.items():
            session.parameters.set(name, value)
        session.process(0)
        session.mixer.reset_effects()
        yield session


def sdr(truth: Audio, estimate: Audio) -> float:
    return float(10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-12) + 1e-12))
