import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.buses import TONE_STEP, delayed, largest_step, noise, play_until, processed, tone, with_changes

from rtsep import RtsepError
from rtsep.effects.insert import load_insert

SMOOTH = 1.5 * TONE_STEP  # a click would be about a hundred times this


def test_an_empty_rack_changes_nothing(make_rack):
    rack = make_rack()
    assert_array_equal(processed(rack, noise()), noise())
    assert rack.latency == 0


@pytest.mark.parametrize("max_frames", [1, 100, 4096])
@pytest.mark.parametrize("lags", [(1, 0, 0), (300, 41, 7), (5, 6, 5000)])
def test_every_bus_is_as_late_as_the_slowest_chain(make_rack, store, max_frames, lags):
    rack = make_rack(*(f"ladspa:lag,amount={lag}" for lag in lags[:2]), max_frames=max_frames)
    rack.add("DRUMS", f"ladspa:lag,amount={lags[2]},wet=0.3")
    store.set("vocals.fx1.bypass", "on")
    assert rack.latency == max(lags[0] + lags[1], lags[2])
    assert_allclose(processed(rack, noise()), delayed(noise(), rack.latency), atol=1e-7)


def test_compensation_follows_a_change_of_latency(make_rack, store):
    rack, audio = make_rack("ladspa:lag,amount=100"), noise()
    _, after = with_changes(rack, audio, lambda: store.set("vocals.fx1.amount", 700))
    assert rack.latency == 700
    assert_allclose(after[:, 2000:], delayed(audio, 700)[:, 8000:], atol=1e-7)


def test_wet_bypass_and_controls_are_parameters(make_rack, store):
    rack = make_rack("ladspa:amp")
    settings = [("Amps_Gain", -20), ("wet", 0.5), ("bypass", 1)]
    changes = [lambda name=name, value=value: store.set(f"vocals.fx1.{name}", value) for name, value in settings]
    parts = with_changes(rack, tone(4 * 4800), *changes)
    assert_allclose([part[0, 2400:].max() / 0.5 for part in parts], [1, 0.1, 0.55, 1], atol=1e-5)
    assert largest_step(parts[1:]) < SMOOTH


@pytest.mark.parametrize(
    "spec", ["ladspa:poison", "ladspa:lag,amount=1234", "lv2:MDA Delay,l_delay=0.3", "vst3:ZaMaximX2"]
)
def test_adding_and_removing_makes_no_click(make_rack, store, spec):
    rack, audio = make_rack(), tone(3 * 14400)
    parts = with_changes(rack, audio, lambda: rack.add("vocals", spec), lambda: rack.remove("vocals.fx1"))
    assert largest_step(parts) < 2 * SMOOTH  # the delay's echoes add up
    assert np.abs(parts[1] - parts[0]).max() > 0.05
    assert_array_equal(parts[2][:, 4800:], audio[:, -9600:])
    assert rack.latency == 0 and not list(store)


def test_a_plugin_added_while_running_ends_up_aligned(make_rack):
    rack, audio = make_rack(), noise(24000)
    _, after = with_changes(rack, audio, lambda: rack.add("drums", "ladspa:lag,amount=3000"))
    assert_allclose(after[:, 6000:], delayed(audio, 3000)[:, 18000:], atol=1e-7)


@pytest.mark.parametrize("spec", ["ladspa:lag,amount=700", "ladspa:lag,amount=700,isolate=on"])
def test_a_restart_leaves_the_other_buses_alone_whenever_the_audio_thread_runs(make_rack, spec):
    rack, audio = make_rack(spec), noise(600 * 256)
    blocks = iter(np.split(audio, 600, axis=1))
    heard = [processed(rack, next(blocks)) for _ in range(10)]

    def play_after_each_line(frame, *_):
        if frame.f_code.co_filename.endswith("chain_plan.py"):
            heard.append(processed(rack, next(blocks)))
            return play_after_each_line
        return None

    tracer = sys.gettrace()
    sys.settrace(play_after_each_line)
    try:
        rack.restart("vocals.fx1")
    finally:
        sys.settrace(tracer)
    heard += [processed(rack, block) for block in blocks]
    assert_array_equal(np.concatenate(heard, axis=1)[1:], delayed(audio, rack.latency)[1:])


def test_nan_is_bypassed_and_reported_and_the_plugin_can_restart(make_rack, store):
    rack, notices = make_rack("ladspa:poison"), []

    def restart():
        notices.extend(rack.poll() + rack.poll())
        assert store.get("vocals.fx1.bypass") == 1
        store.set("vocals.fx1.amount", 0)
        store.set("vocals.fx1.bypass", 0)
        notices.extend(rack.poll())

    parts = with_changes(rack, tone(3 * 4800), lambda: store.set("vocals.fx1.amount", 1), restart)
    assert [part[0, 2400, 0] for part in parts] == pytest.approx([-0.5, 0.5, -0.5])
    assert largest_step(parts) < 0.02
    assert len(notices) == 1 and "vocals.fx1" in notices[0] and "NaN" in notices[0]


def test_numbers_do_not_shift_and_a_scene_keeps_what_stays(make_rack, store):
    rack = make_rack("ladspa:amp,amps_gain=-6", "ladspa:poison", "ladspa:lag,amount=50")
    rack.remove("Vocals.FX2")
    saved = rack.inserts()
    assert saved == {"vocals.fx1": "ladspa:amp", "vocals.fx3": "ladspa:lag"}
    with pytest.raises(RtsepError, match="Did you mean 'drums'"):
        rack.set_inserts({"vocals.fx1": "ladspa:sc4", "drum.fx1": "ladspa:amp"})
    assert rack.inserts() == saved
    rack.set_inserts({"vocals.fx1": "ladspa:amp", "vocals.fx3": "ladspa:poison"})
    assert store.get("vocals.fx1.amps_gain") == -6
    assert_allclose(processed(rack, noise())[0], -(10 ** (-6 / 20)) * noise()[0], atol=1e-4)


def test_inserts_follow_their_source_through_preset_changes(make_rack, store):
    rack = make_rack("ladspa:amp,amps_gain=-20")
    rack.name_buses(["voice", "noise"])
    assert not rack.inserts() and not list(store)
    rack.name_buses(["drums", None, "vocals"])
    assert_allclose(processed(rack, tone(4800)).max(axis=(1, 2)), [0.5, 0.5, 0.05], atol=1e-6)


@pytest.fixture
def slow_loading(monkeypatch):
    """Each load gives `begun` a permit, and then waits for one from `go`."""
    begun, go = threading.Semaphore(0), threading.Semaphore(0)

    def load(*arguments, **options):
        begun.release()
        assert go.acquire(timeout=60)
        return load_insert(*arguments, **options)

    def start():
        monkeypatch.setattr("rtsep.effects.rack.load_insert", load)
        return begun, go

    return start


@pytest.mark.parametrize(("names", "peaks"), [(["vocals"], [0.05, 0.5]), (["drums", "vocals"], [0.5, 0.05])])
def test_sources_change_while_a_plugin_loads_and_it_still_finds_its_own(make_rack, slow_loading, names, peaks):
    rack = make_rack("ladspa:amp,amps_gain=-14")
    begun, go = slow_loading()
    with ThreadPoolExecutor() as pool:
        adding = pool.submit(rack.add, "vocals", "ladspa:amp,amps_gain=-6")
        assert begun.acquire(timeout=60)
        pool.submit(rack.name_buses, ["voice", "noise"]).result(30)
        pool.submit(rack.name_buses, names).result(30)
        assert not adding.done()
        go.release(3)
        assert adding.result(60) == "vocals.fx2"
    assert_allclose(processed(rack, tone(4800)).max(axis=(1, 2))[:2], peaks, atol=1e-6)
    assert sorted(rack.inserts()) == ["vocals.fx1", "vocals.fx2"]


def test_a_source_that_returns_does_not_wait_for_its_plugins_and_a_scene_has_them_meanwhile(make_rack, slow_loading):
    rack = make_rack("ladspa:amp,amps_gain=-20")
    before, (begun, go) = rack.inserts(), slow_loading()
    rack.name_buses(["voice"])
    rack.name_buses(["vocals"])
    assert begun.acquire(timeout=60)
    assert rack.inserts() == before and not rack.views()
    go.release()
    assert_allclose(processed(rack, tone(4800))[0].max(), 0.05, atol=1e-6)


def test_reset_forgets_the_past(make_rack):
    rack = make_rack("lv2:MDA Delay", "vst3:ZaMaximX2")
    first = processed(rack, noise())
    rack.reset()
    assert_allclose(processed(rack, noise()), first, atol=1e-6)


def test_chains_can_change_while_another_thread_processes(make_rack):
    rack, stop, peaks = make_rack("ladspa:amp"), threading.Event(), []

    def play():
        while not stop.is_set():
            peaks.append(np.abs(processed(rack, tone(4800))).max())

    player = threading.Thread(target=play)
    player.start()
    try:
        for lag in range(40):
            rack.remove(rack.add("drums", f"ladspa:lag,amount={lag}"))
            rack.poll()
    finally:
        stop.set()
        player.join()
    assert max(peaks) == pytest.approx(0.5)
    for _ in range(2):
        processed(rack, tone(4800))
        rack.poll()
    assert rack._planner.is_tidy


def test_a_move_changes_the_order_without_a_click_and_keeps_the_names(make_rack, store):
    clip, quiet = "lv2:MDA Overdrive,drive=1", "ladspa:amp,amps_gain=-20"
    rack, audio = make_rack(clip, quiet, "ladspa:lag,amount=300"), tone(3 * 9600)
    parts = with_changes(rack, audio, lambda: rack.move("vocals.fx2", 0), lambda: rack.move("vocals.fx3", 1))
    assert list(rack.titles()) == ["vocals.fx2", "vocals.fx3", "vocals.fx1"]
    assert store.get("vocals.fx2.amps_gain") == -20
    assert_array_equal(np.concatenate(parts, axis=1)[1:], delayed(audio, 300)[1:])  # the other buses hold still
    assert largest_step(parts[1:]) < 0.1
    saved = rack.inserts()
    rack.set_inserts({"vocals.fx4": quiet, "vocals.fx5": "ladspa:lag,amount=300", "vocals.fx6": clip})
    rack.reset()
    expected = processed(rack, audio)[0, -4800:]
    assert_allclose(parts[2][0, -4800:], expected, atol=1e-6)
    assert np.abs(parts[0][0, -4800:] - expected).max() > 0.05
    rack.set_inserts(dict(sorted(saved.items())))
    assert list(rack.titles()) == ["vocals.fx2", "vocals.fx3", "vocals.fx1"]


def test_any_moves_end_in_the_last_order_with_each_plugin_run_once(make_rack):
    rack, random = make_rack(*(f"ladspa:lag,amount={lag}" for lag in (1, 20, 300)), "ladspa:poison"), Random(0)
    for _ in range(60):
        rack.move(f"vocals.fx{random.randint(1, 4)}", random.randint(-1, 5))
        processed(rack, tone(random.choice([1, 100, 700, 2000])))
        rack.poll()
    assert_allclose(processed(rack, noise())[0, 6000:], -delayed(noise(), 321)[0, 6000:], atol=1e-7)
    for _ in range(2):
        rack.poll()
        processed(rack, tone(1))
    assert rack._planner.is_tidy


@pytest.mark.parametrize("spec", ["lv2:ZamComp,thr=-40", "ladspa:sc4,threshold_level=-30,ratio=8"])
def test_gain_reduction_is_the_first_meter(make_rack, spec):
    rack = make_rack(spec)
    processed(rack, tone(48000))
    meter = rack.views()[0].meters[0]
    assert meter.reduction and meter.unit == "dB" and meter.rest == 0
    assert abs(rack.meters()["vocals.fx1"][0]) > 10


def test_a_late_vst3_plays_dry_in_time_and_comes_back(make_rack):
    rack = make_rack("vst3:ZamDelay,dry_wet=0,output_gain=-20", live=True)
    worker, latency, block = rack._inserts["vocals.fx1"].effect._child._process, rack.latency, tone(480)
    assert latency == 512 + 720

    def is_wet(output):
        return 0.01 < output[0].max() < 0.06

    play_until(rack, block, is_wet)
    os.kill(worker.pid, signal.SIGSTOP)
    output = processed(rack, noise(96000))
    assert_array_equal(output[:, 6000:], delayed(noise(96000), latency)[:, 6000:])
    assert rack.late_blocks >= (96000 - latency) // 256
    assert "was late" in rack.poll()[0]
    os.kill(worker.pid, signal.SIGCONT)
    play_until(rack, block, is_wet)
    assert rack.latency == latency

    worker.kill()
    worker.wait()
    assert "crashed" in rack.poll()[0]
    assert not rack.poll()
    assert_array_equal(processed(rack, noise())[:, 6000:], delayed(noise(), latency)[:, 6000:])
