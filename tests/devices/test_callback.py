import ctypes
import platform
import shutil
import subprocess
import sys
import types
from pathlib import Path

import llvmlite.binding
import numpy as np
import pytest
from llvmlite import ir
from support.media import needs_ffmpeg, write_stem_file
from support.mixing import RATE, assert_same, delayed, largest_step, noise, said, separated, tone

from rtsep.compiled import denormals
from rtsep.compiled.jit import kernel
from rtsep.devices import callback as host_callback
from rtsep.devices.callback import Callback, performance_counter, system_clocks
from rtsep.mixer.routing import Routing
from rtsep.show.dropout_warnings import DropoutWarnings

BLOCK = 256
ROOT = Path(__file__).parents[2]


class ScriptedClock:
    """The two functions of Windows' clock, on which every callback seems to take `load` of its period."""

    TICKS_PER_S = 10_000_000

    def __init__(self, load=0.0):
        self.load, self._ticks = load, 0
        as_c = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_int64))
        self.QueryPerformanceFrequency = as_c(lambda out: out.__setitem__(0, self.TICKS_PER_S))
        self.QueryPerformanceCounter = as_c(self._read)

    def _read(self, out):
        self._ticks += round(self.load * BLOCK / RATE * self.TICKS_PER_S)
        out[0] = self._ticks


def run(callback, audio, flags=0, channels=2):
    audio = np.ascontiguousarray(audio[: len(audio) // BLOCK * BLOCK], np.float32)
    output = np.empty((len(audio), channels), np.float32)
    for start in range(0, len(audio), BLOCK):
        callback(audio[start:].ctypes.data, output[start:].ctypes.data, BLOCK, flags)
    return output


def test_the_callback_renders_and_counts_its_load_and_xruns(make_session):
    session, audio = make_session(), noise(0.32)
    assert_same(run(session.callback, audio, flags=4), delayed(audio, session.latency))
    status = session.status()
    assert status.xruns == 60
    assert 0 < status.load < status.peak_load
    assert status.latency.buffer_ms == pytest.approx(1000 * BLOCK / RATE)
    session.maintain()
    assert "Raise --buffer" in said(session)


def test_overload_sheds_iterations_then_plays_dry_and_comes_back_at_the_same_latency(make_session):
    session, clock, cpu_clock = make_session({"drums.solo": 1}), ScriptedClock(), ScriptedClock()
    callback, audio = Callback(session.mixer, (performance_counter(clock), performance_counter(cpu_clock))), noise(16)
    dry, blocks = delayed(audio, session.latency), audio.reshape(-1, BLOCK, 2)
    outputs, stages = [], []
    for index, block in enumerate(blocks):
        cpu_clock.load = 1.5 if 100 <= index < 200 or index == 20 else 0.1
        clock.load = 3 if 50 <= index < 80 else cpu_clock.load
        outputs.append(run(callback, block))
        if not stages or callback.overload != stages[-1][1]:
            stages.append((index, callback.overload))
            DropoutWarnings(callback, session.notify).check()
    assert [name for _, name in stages] == ["", "fewer iterations", "dry", "fewer iterations", ""]
    assert stages[1][0] > 100, "neither one late block nor being kept waiting is an overload"
    output = np.concatenate(outputs)
    assert_same(output[150 * BLOCK : 200 * BLOCK], dry[150 * BLOCK : 200 * BLOCK])
    drums = separated(audio)["drums"][-RATE:]
    assert (output[-RATE:] - drums).std() < 0.2 * drums.std()  # the guide still remembers that it missed some
    assert "--iterations" in said(session)


def test_a_real_overload_is_shed(make_session):
    session, audio = make_session({"iterations": 32, "block_size": 32}), noise(0.5)
    output = np.empty_like(audio)
    for frame in range(len(audio)):  # no hop's work fits in the period of one frame
        session.callback(audio[frame:].ctypes.data, output[frame:].ctypes.data, 1)
    assert session.status().overload
    assert_same(output, delayed(audio, session.latency))


def overloaded(session, audio):
    clocks = ScriptedClock(2), ScriptedClock(2)
    return run(
        Callback(session.mixer, tuple(map(performance_counter, clocks))),
        audio,
        channels=session.mixer.format.output_channels,
    )


def test_going_dry_does_not_click(make_session):
    output = overloaded(make_session({"acapella": 1}), tone(0.5))
    assert np.abs(output[-2000:]).max() > 0.49
    assert largest_step(output) < 0.015


@pytest.mark.parametrize(
    ("values", "level"),
    [
        ({"voice.mute": 1, "noise.mute": 1}, 0),
        ({"voice.gain": -20, "noise.mute": 1}, 0.1),
        ({"voice.gain": -20, "voice.solo": 1}, 0.1),
        ({"voice.gain": 6}, 1),
        ({"voice.mute": 1, "noise.mute": 1, "bypass": 1}, 1),
    ],
)
def test_the_dry_signal_is_no_louder_than_the_loudest_fader(make_session, values, level):
    session, audio = make_session(values, "voice"), noise(0.64)
    assert_same(overloaded(session, audio)[-9000:], level * delayed(audio, session.latency)[-9000:])


def test_outputs_of_their_own_keep_sounding_under_overload(make_session):
    session, audio = make_session(name="voice", output_channels=4), noise(0.64)
    session.route(Routing(sources={"voice": (1, 2), "noise": (3, 4)}))
    assert_same(overloaded(session, audio)[-9000:], np.tile(delayed(audio, session.latency)[-9000:] / 2, 2))


@needs_ffmpeg
def test_a_stem_file_keeps_its_mix_under_overload(make_session, tmp_path):
    def play(render):
        session = make_session(decks=True)
        session.decks[0].load([path], play=True)
        session.parameters.set("source1.mute", 1)
        session.decks[0].worker.catch_up()
        return render(session)[-9000:]

    path = write_stem_file(tmp_path / "song.stem.mp4", np.stack([tone(1, amplitude=0.2)] * 4), samplerate=RATE)
    expected = play(lambda session: session.process(120 * BLOCK))
    assert np.abs(expected).max() > 0.01
    assert_same(play(lambda session: overloaded(session, np.zeros((120 * BLOCK, 2)))), expected)


def test_without_a_clock_it_plays_on_and_sheds_nothing(make_session, monkeypatch):
    monkeypatch.setattr(host_callback, "time", types.SimpleNamespace())
    session, audio = make_session(), noise(0.32)
    callback = Callback(session.mixer, system_clocks())
    assert_same(run(callback, audio), delayed(audio, session.latency))
    assert (callback.peak_load, callback.overload) == (0, "")


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64", "aarch64", "arm64"), reason="has no flush")
def test_flush_to_zero_takes_effect_and_is_undone():
    @kernel
    def halve(values):
        mode = denormals.flush_to_zero()
        values[0] *= values[2]
        denormals.restore_float_mode(mode)

    values = np.array([1.5e-38, 1.5e-38, 0.5], np.float32)
    before = values[1] * values[2]  # 0 if a plugin that an earlier test loaded has left flushing on
    halve(values)
    assert values[0] == 0
    assert values[1] * values[2] == before


def flushing_module(machine):
    module = ir.Module()
    builder = ir.IRBuilder(ir.Function(module, ir.FunctionType(ir.VoidType(), []), "run").append_basic_block())
    denormals.emit_set_mode(builder, machine, denormals.emit_flush_to_zero(builder, machine))
    builder.ret_void()
    return str(module)


@pytest.mark.parametrize(
    ("machine", "triple", "instruction"),
    [
        ("AMD64", "x86_64-pc-windows-msvc", "ldmxcsr"),
        ("arm64", "arm64-apple-darwin", "msr"),
        ("aarch64", "aarch64-linux-gnu", "msr"),
    ],
)
def test_flush_to_zero_compiles_for_other_systems(machine, triple, instruction):
    llvmlite.binding.initialize_all_targets()
    llvmlite.binding.initialize_all_asmprinters()
    target = llvmlite.binding.Target.from_triple(triple).create_target_machine()
    assert " asm " not in flushing_module(machine)  # it would abort the test run below
    assert instruction in target.emit_assembly(llvmlite.binding.parse_assembly(flushing_module(machine)))
    assert target.emit_object(llvmlite.binding.parse_assembly(flushing_module(machine)))


def test_flush_to_zero_does_nothing_on_an_unknown_processor():
    assert "call" not in flushing_module("riscv64")


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs glibc and a C compiler")
def test_the_callback_allocates_nothing():
    result = subprocess.run([sys.executable, ROOT / "tools" / "bench/allocations.py"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "live: 0 allocations" in result.stdout
    assert "decks: 0 allocations" in result.stdout
