"""Plugins that crash and hang, in this process and in their own."""

import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.buses import delayed, noise, play_until, processed, tone

from rtsep.effects.isolation import bridge, crash_guard, isolated_list

FRAGILE, FX = "ladspa:fragile", "vocals.fx1"
FAULT, ABORT, HANG, FAULT_ON_ITS_THREAD, EXIT = range(1, 6)

PERFORMANCE = """
import sys, numpy as np
from rtsep.effects.rack import Rack
from rtsep.model.parameters import ParameterStore
store = ParameterStore()
rack = Rack(store, buses=1, samplerate=48000, max_frames=256)
rack.name_buses(["vocals"])
rack.add("vocals", "ladspa:fragile"), rack.add("vocals", "ladspa:amp")
store.set("vocals.fx1.amount", sys.argv[1])
rack.process(np.zeros((1, 256, 2), np.float32))
print("playing", flush=True)
input()
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(crash_guard, "_LIVE_PATIENCE_S", 0.2)
    monkeypatch.setattr(bridge, "_LIVE_PATIENCE_S", 0.2)


def first_notice(rack):
    """Play on one thread and poll on another, as a performance does."""
    done = threading.Event()
    player = threading.Thread(target=play_until, args=(rack, tone(480), lambda _: done.is_set()), daemon=True)
    player.start()
    while not (notices := [notice for notice in rack.poll() if "was late" not in notice]) and player.is_alive():
        time.sleep(0.02)
    done.set()
    player.join(30)
    assert not player.is_alive()
    return notices[0]


def test_an_isolated_plugin_sounds_the_same(make_rack):
    rack, audio = make_rack("lv2:MDA Delay", "ladspa:plate"), noise(24000)
    here = processed(rack, audio)
    for name in rack.inserts():
        rack.isolate(name, True)
    rack.reset()
    assert rack.latency > 0
    assert_allclose(processed(rack, audio), delayed(here, rack.latency), atol=1e-6)


@pytest.mark.parametrize(
    ("way", "failure"),
    [*(("", one) for one in (FAULT, ABORT, HANG)), *((",isolate=on", one) for one in (HANG, FAULT_ON_ITS_THREAD))],
)
def test_a_failure_costs_only_that_insert_which_keeps_its_latency_and_is_named(make_rack, store, way, failure):
    rack = make_rack(FRAGILE + way, "ladspa:amp,amps_gain=-20", live=True)
    latency, word = rack.latency, "hung" if failure == HANG else "crashed"
    assert latency == 100 + bool(way) * (512 + 720)
    store.set(f"{FX}.amount", failure)
    assert first_notice(rack).startswith(f"{FX} (Test [b]fragile) {word}")
    output, dry = processed(rack, noise())[:, 6000:], delayed(noise(), latency)[:, 6000:]
    assert_allclose(output[0], 0.1 * dry[0], atol=1e-6)
    assert_array_equal(output[1:], dry[1:])
    assert (rack.latency, rack.views()[0].trouble, rack.poll()) == (latency, word, [])
    assert isolated_list.is_listed(FRAGILE) == (not way)


def test_switching_bypass_off_restarts_a_crashed_plugin_in_its_own_process(make_rack, store):
    rack = make_rack(FRAGILE)
    store.set(f"{FX}.amount", FAULT)
    first_notice(rack)
    store.set(f"{FX}.amount", 0)
    store.set(f"{FX}.bypass", 0)
    play_until(rack, tone(480), lambda _: not rack.poll() and rack.views()[0].isolated)
    assert_allclose(processed(rack, noise(24000))[0, -999:], -delayed(noise(24000), rack.latency)[0, -999:], atol=1e-6)
    assert "crashed inside rtsep" in make_rack().poll()[0]


@pytest.mark.parametrize("failure", [EXIT, HANG])
def test_a_render_goes_on_without_an_isolated_plugin_that_fails(make_rack, store, monkeypatch, failure):
    monkeypatch.setattr(bridge, "_RENDER_PATIENCE_MS", 10**9 if failure == EXIT else 200)
    rack = make_rack(f"{FRAGILE},isolate=on")
    store.set(f"{FX}.amount", failure)
    assert_array_equal(processed(rack, noise())[:, 9000:], delayed(noise(), rack.latency)[:, 9000:])
    assert ("hung" if failure == HANG else "crashed") in rack.poll()[0]


@pytest.mark.parametrize("failure", [FAULT_ON_ITS_THREAD, EXIT])
def test_the_next_start_names_and_isolates_the_plugin_that_ended_rtsep(make_rack, failure):
    ended = subprocess.run([sys.executable, "-c", PERFORMANCE, str(failure)], capture_output=True, input=b"\n")
    assert ended.returncode and not ended.stdout and not ended.stderr
    rack = make_rack(FRAGILE, "ladspa:amp")
    (notice,) = rack.poll()
    assert "Test [b]fragile (ladspa:fragile) ended rtsep" in notice
    assert [view.isolated for view in rack.views()] == [True, False]
    assert not make_rack().poll()
    rack.isolate(FX, False)
    assert not rack.views()[0].isolated and not isolated_list.entries()


def test_no_plugin_is_blamed_while_rtsep_runs_or_when_it_is_killed(make_rack, home):
    command = [sys.executable, "-c", PERFORMANCE, "0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as performance:
        assert performance.stdout.readline() == b"playing\n"
        traces = home / "cache/plugins/loaded"
        assert not make_rack().poll() and len(list(traces.iterdir())) == 2
        performance.kill()
    assert not make_rack().poll() and not any(traces.iterdir()) and not isolated_list.entries()


def test_the_command_isolates_and_trusts(plugins, rtsep, home):
    (home / "plugins").mkdir()
    shutil.copy(Path(__file__).parents[1] / "fixtures/format-1/isolated-plugins.json", home / "plugins/isolated.json")
    assert "in a process of its own, because it ended rtsep" in rtsep("plugins", FRAGILE).stdout
    rtsep("plugins", "--isolate", "plate", "--trust", FRAGILE)
    assert list(isolated_list.entries()) == ["ladspa:plate"]
    rtsep("plugins", "--isolate", "all")
    assert isolated_list.is_listed("lv2:urn:any")
    assert "--trust all" in rtsep("plugins", "--trust", "plate", fails=True).stderr
    rtsep("plugins", "--trust", "all")
    assert not isolated_list.entries()


@pytest.mark.parametrize("text", ["", "[]", '{"plugins": 3}', '{"plugins": {"a": 1}}', "[" * 9999], ids=range(5))
def test_a_damaged_list_stops_nothing(make_rack, home, text):
    (home / "plugins").mkdir()
    (home / "plugins/isolated.json").write_text(text)
    assert not make_rack("ladspa:amp").views()[0].isolated
