"""Exported plugins, and what they should sound like. Import the fixtures `exported` and `library`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from filelock import FileLock

from rtsep import Separator
from rtsep.export import presets
from rtsep.export.build import build_plugin
from rtsep.export.identity import PluginIdentity
from rtsep.export.placing import write_plugin
from rtsep.export.systems import find_system
from rtsep.files.audio import read_audio
from rtsep.show import demo
from tools.bench.exported_library import ExportedLibrary

ROOT = Path(__file__).parents[2]
RATE = 48000


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not installed: {', '.join(missing)}")


def run(*command, **options):
    """Its standard output and error. It must succeed."""
    need(*[command[0]] * isinstance(command[0], str))
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The folder of `rtsep export --preset voice`, which parallel workers share."""
    need("cc")
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "exported plugins"
    with FileLock(f"{folder}.lock"):
        if not (folder / "rtsep_voice.conf").exists():
            environment = os.environ | {"RTSEP_HOME": str(root / "home"), "PYTHONPATH": str(ROOT)}
            run(Path(sys.executable), "-m", "rtsep", "export", "--preset", "voice", "-o", folder, env=environment)
    return folder


@pytest.fixture(scope="session")
def library(exported):
    return ExportedLibrary(exported, "rtsep_voice")


def export_quickly(preset, name, folder, settings=None):
    """For one sample rate."""
    need("cc")
    exportable = presets.exportable(preset)
    plugin = build_plugin(exportable, PluginIdentity(name), find_system(None), settings or {}, samplerates=[RATE])
    write_plugin(plugin, folder)
    return ExportedLibrary(folder, f"rtsep_{name}")


def assert_valid_lv2(bundle):
    need("sord_validate")
    said = run("lv2_validate", "manifest.ttl", "plugins.ttl", cwd=bundle)  # it would skip a path with a space
    assert "Found 0 errors" in said
    assert "plugins.ttl" not in said


def through_ffmpeg(audio, samplerate, effect, folder, **options):
    soundfile.write(folder / "in.wav", audio, samplerate, "FLOAT")
    run("ffmpeg", "-y", "-i", folder / "in.wav", "-af", effect, "-c:a", "pcm_f32le", folder / "out.wav", **options)
    return soundfile.read(folder / "out.wav", dtype="float32", always_2d=True)[0]


def noisy_song(channels, samplerate=RATE, seconds=1.0):
    clip, rate = read_audio(demo.CLIP, 6)
    song = soxr.resample(clip[-round(seconds * rate) :, :channels], rate, samplerate)
    return (song / 2 + 0.02 * np.random.default_rng(0).standard_normal(song.shape)).astype(np.float32)


def separated(audio, samplerate=RATE, preset="voice", **settings):
    """What `Separator` gives, and its latency."""
    separator = Separator(preset, samplerate=samplerate, channels=audio.shape[1])
    for name, value in settings.items():
        separator.set(name, value)
    return separator.process(audio), separator.latency


def cleaned(audio, reduction_db, samplerate=RATE):
    (voice, noise), _ = separated(audio, samplerate)
    return voice + 10 ** (-reduction_db / 20) * noise


def delayed(audio, frames):
    return np.pad(audio, ((frames, 0), (0, 0)))[: len(audio)]


def error_db(found, wanted):
    assert found.shape == wanted.shape
    return 10 * np.log10(np.sum((found - wanted) ** 2) / np.sum(wanted**2) + 1e-30)
