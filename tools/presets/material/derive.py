"""Write the made-up and fetched training audio to a folder, once."""

import csv
import io
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr

from rtsep.files.atomic import atomic_path, write_text
from tools.presets.material import band, debian, noises, readers, voices
from tools.presets.material.corpus import held_out


def derive(corpus: Path, packages: Path, folder: Path, *, music: bool) -> None:
    """A subfolder for each kind, with a list of credits if it is other people's work. `music` adds the slow songs."""
    train = corpus / "train"
    _make_up(train, folder)
    _keep(folder, "backing", debian.music(corpus / "debian-music.csv", packages))
    _keep(folder, "prompts", debian.speech(packages))
    _keep(folder, "read", _readings())
    if music:
        for path in sorted(train.glob("speech/*male/*.ogg")):
            _write(folder, f"sung/{path.stem}", partial(voices.sing, sf.read(path)[0]))
        _keep(folder, "band", _songs(train, packages))


def _make_up(train: Path, folder: Path) -> None:
    """Each file's seed is its name."""
    talkers = sorted(train.glob("speech/*male/*.ogg"))
    for path in talkers:
        _write(folder, f"wide/{path.stem}", partial(voices.widen, sf.read(path)[0]))
    for path in [*sorted(folder.glob("wide/*")), *sorted(train.glob("speech/[fl][ua]*/*"))]:
        _write(folder, f"dry/{path.stem}", partial(_without_hiss, path))
    for number in range(100):
        _write(folder, f"coloured/{number}", noises.coloured)
        _write(folder, f"buzz/{number}", noises.buzz)
        _write(folder, f"knocks/{number}", noises.knocks)
        _write(folder, f"street/{number}", noises.street)
    crowd = [sf.read(folder / f"wide/{path.stem}.flac")[0] for path in talkers if not held_out(path.stem)]
    for number in range(50):
        _write(folder, f"babble/{number}", partial(noises.babble, crowd))


def _without_hiss(path: Path, _rng: np.random.Generator) -> np.ndarray:
    audio, rate = sf.read(path, dtype="float32", always_2d=True)
    return voices.without_hiss(soxr.resample(audio.mean(axis=1), rate, voices.RATE))


def _readings() -> Iterator[debian.Take]:
    for name in readers.VOICES:
        credit = "Bryce Beattie", "public domain", f"{readers.REPOSITORY}:{name}"
        for number, audio in enumerate(readers.takes(name)):
            yield f"read/{name}-{number}-take", audio, *credit


def _songs(train: Path, packages: Path) -> Iterator[debian.Take]:
    """A song's voice is named after its talker, whose credit it takes."""
    talkers = [path for path in sorted(train.glob("speech/*male/*.ogg")) if not held_out(path.stem)]
    for number, talker in enumerate(talkers):
        rng, package = np.random.default_rng([number, 3]), list(debian.FONTS)[number % len(debian.FONTS)]
        song = band.SyntheticSong(train / "groove-midi.zip", rng)
        for stem, audio in song.play(debian.font(package, packages)).items():
            credit = (*debian.FONTS[package], f"debian:{package}")
            if stem == "drums":
                credit = f"Google LLC (Groove MIDI Dataset), with the sounds of {credit[0]}", "CC BY 4.0", credit[2]
            yield f"band/{number}/{stem}", audio, *credit
        yield f"band/{number}/{talker.stem}", voices.sing(sf.read(talker)[0], rng, band.SONG_S, song.key), "", "", ""


def _keep(folder: Path, kind: str, takes: Iterator[debian.Take]) -> None:
    if (folder / f"{kind}.csv").exists():
        return
    rows = [("path", "author", "licence", "origin")]
    for name, audio, *credit in takes:
        if audio.any():  # a part may lie outside its instrument's range
            _save(folder / f"{name}.flac", audio)
            rows += [(f"{name}.flac", *credit)] * any(credit)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_text(folder / f"{kind}.csv", text.getvalue())


def _write(folder: Path, name: str, make: Callable[[np.random.Generator], np.ndarray]) -> None:
    path = folder / f"{name}.flac"
    if not path.exists():
        _save(path, make(np.random.default_rng(zlib.crc32(name.encode()))))


def _save(path: Path, audio: np.ndarray) -> None:
    with atomic_path(path) as temporary:
        sf.write(temporary, 0.9 * audio / np.abs(audio).max(), voices.RATE, subtype="PCM_24")
