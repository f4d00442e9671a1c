"""Training audio from Debian's packages: produced music without stems, studio speech and sound fonts."""

import csv
import re
import subprocess
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr

from tools.presets.material import voices

MUSIC = ("supertuxkart-data", "hyperrogue-music", "singularity-music", "warzone2100-music")
SPEAKERS = {
    "en": ("Allison Smith", "CC BY-SA 3.0"),
    "es": ("Allison Smith", "CC BY-SA 3.0"),
    "fr": ("June Wallack", "CC BY-SA 3.0"),
    "it": ("Carlo Flora", "CC BY 3.0"),
    "ru": ("Maxim Topal", "CC BY 3.0"),
}
FONTS = {
    "fluid-soundfont-gm": ("Frank Wen", "MIT"),
    "musescore-general-soundfont-lossless": ("S. Christian Collins, Frank Wen and Michael Cowgill", "MIT"),
}
_TRACK_S, _PROMPTS = 120, 32

Take = tuple[str, np.ndarray, str, str, str]  # name, audio at voices.RATE, author, licence, origin


def font(package: str, packages: Path) -> Path:
    return max(_unpack(package, packages).rglob("*.sf2"), key=lambda path: path.lstat().st_size)


def _unpack(package: str, packages: Path) -> Path:
    root = packages / package
    if not root.exists():
        packages.mkdir(parents=True, exist_ok=True)
        if not any(packages.glob(f"{package}_*.deb")):
            subprocess.run(["apt-get", "download", package], cwd=packages, check=True)
        partial = root.with_name(f"{package}.partial")
        subprocess.run(["dpkg-deb", "--extract", next(packages.glob(f"{package}_*.deb")), partial], check=True)
        partial.rename(root)
    return root


def music(listing: Path, packages: Path) -> Iterator[Take]:
    """`listing` names the tracks that may be used."""
    with listing.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["package"] in MUSIC]
    for number, row in enumerate(rows):
        root = _unpack(row["package"], packages)
        with sf.SoundFile(next(root.rglob(row["file"]))) as track:
            track.seek(max(track.frames - _TRACK_S * track.samplerate, 0) // 2)
            audio = track.read(_TRACK_S * track.samplerate, "float32", always_2d=True).mean(axis=1)
        author = _author((root / "usr/share/doc" / row["package"] / "copyright").read_text("utf-8"), row["file"])
        licence = row["licence"].replace("CC-", "CC ").replace("-3", " 3").replace("-4", " 4")
        origin = f"debian:{row['package']}:{row['file']}"
        yield f"backing/track{number}", soxr.resample(audio, track.samplerate, voices.RATE), author, licence, origin


def _author(copyright: str, file: str) -> str:
    """From the last paragraph whose patterns fit the file, as Debian's format has it; or from a plain notice."""
    found = re.findall(r"^Copyright \(C\) (.*)", copyright, re.MULTILINE)[:1]
    for paragraph in copyright.split("\n\n"):
        fields = dict(re.findall(r"^(\w+):(.*(?:\n[ \t].*)*)", paragraph, re.MULTILINE))
        folders = ("", "data/", "data/music/albums/")
        if any(fnmatch(folder + file, pattern) for pattern in fields.get("Files", "").split() for folder in folders):
            found = fields["Copyright"].strip().splitlines()
    return ", ".join(re.sub(r"<.*?>|\(.*?\)|^[\s\d,©-]+", "", line).strip() for line in found)


def speech(packages: Path) -> Iterator[Take]:
    for language, credit in SPEAKERS.items():
        package = f"asterisk-core-sounds-{language}-g722"
        spoken = [path for path in _unpack(package, packages).rglob("*.g722") if path.parent.name != "silence"]
        spoken = [path for path in spoken if not re.search("monkeys|tone|beep", path.name)]
        for number, path in enumerate(sorted(spoken, key=lambda path: (-path.stat().st_size, path))[:_PROMPTS]):
            command = ["ffmpeg", "-v", "error", "-f", "g722", "-i", path, "-t", "20", "-f", "f32le", "-"]
            said = np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, np.float32)
            audio = voices.widen(said, np.random.default_rng(number))
            yield f"prompts/{language}-{number}-prompt", audio, *credit, f"debian:{package}:{path.name}"
