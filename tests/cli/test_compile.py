"""First starts. Compiling everything anew would take minutes, so the suite's own cache only pretends to be empty."""

import os
import subprocess
import sys

import pytest
import soundfile
from support.models import hiss

from rtsep import RtsepError
from rtsep.cli.commands.compile import _choose_target
from rtsep.compiled import processors

# The first request for each kernel is a miss.
FRESH = """
from rtsep.cli import compile_progress
from rtsep.cli.app import build_app
from rtsep.cli.printing import prepare_output
from rtsep.compiled import cache, precompile

seen, load, show = set(), cache.KernelCache.load_overload, compile_progress.showing_progress

def load_overload(self, signature, context):
    if (key := (self._function, str(signature))) not in seen:
        seen.add(key)
        print("miss", self._function.__module__, self._function.__name__, flush=True)
        self._on_miss()
    return load(self, signature, context)

def run(*words):
    build_app()(list(words), standalone_mode=False)

cache.KernelCache.load_overload = load_overload
compile_progress.showing_progress = lambda *titles: print("bar", flush=True) or show(*titles)
precompile._compile_in_workers = lambda *_: None
prepare_output()
"""


def fresh(program, folder, **variables):
    command = [sys.executable, "-c", FRESH + program]
    result = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    assert not result.returncode, result.stderr
    return result.stdout.splitlines(), result.stderr


def test_nothing_is_left_to_compile_after_the_command(tmp_path):
    soundfile.write(tmp_path / "in.wav", hiss(0.5, 16000), 16000)
    program = """
run("compile", "--cpu", "native")
print("from here on")
import rtsep
rtsep.Denoiser(8000).process(bytes(320))
rtsep.Denoiser(48000).process([[0.0, 0.0]])
rtsep.Separator("karaoke", sources={"room": "in.wav"}).process([[0, 0]])
rtsep.Separator("band", mics=["a", "b", "c"]).process([[0, 0, 0]])
from rtsep.model.stage import name_mics
from rtsep.show.session import Session
with Session(name_mics("a,b"), samplerate=48000, live=False) as stage:
    stage.process(64)
run("separate", "in.wav", "--source", "dog", "--source", "rain", "--offline")
run("remix", "in.wav", "-o", "live.wav", "--preset", "flexible")
run("remix", "in.wav", "-o", "deck.wav", "--set", "speed=1.1", "--set", "key_lock=on")
"""
    lines, said = fresh(program, tmp_path)
    split = lines.index("from here on")
    assert "miss rtsep.engine.kernels.stream process" in lines[:split]
    assert [line for line in lines[split:] if line.startswith("miss")] == []
    assert (lines.count("bar"), said.count("Compiling for")) == (1, 1)


def test_the_demo_without_a_device_says_once_that_it_compiles(tmp_path, no_desktop):
    lines, said = fresh('run("demo", "--duration", "0.1")', tmp_path)
    assert (lines.count("bar"), said.count("Compiling for")) == (1, 1)


def test_a_demo_that_writes_and_plays_says_so_once_too(tmp_path, jack_server):
    program = 'run("demo", "-o", "out", "--device", "system", "--duration", "0.1")'
    lines, said = fresh(program, tmp_path, **jack_server.environment)
    assert (lines.count("bar"), said.count("Compiling for")) == (1, 1)


def test_a_folder_that_cannot_be_written_is_refused(rtsep, tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert "Set NUMBA_CACHE_DIR" in rtsep("compile", fails=True, env=environment).stderr


@pytest.mark.parametrize(("usable", "chosen"), [(["x86-64-v4", "x86-64-v3"], "x86-64-v3"), (["generic"], "generic")])
def test_the_default_is_a_level_that_most_of_the_family_has(monkeypatch, usable, chosen):
    monkeypatch.setattr(processors, "host_levels", lambda: usable)
    monkeypatch.setattr(os, "environ", {})
    assert _choose_target(None) == os.environ["NUMBA_CPU_NAME"] == chosen
    with pytest.raises(RtsepError, match=f"--cpu {usable[0]}"):
        _choose_target("x86-64-v2")
