import io
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from rich.console import Console
from support.jack import wait_until
from support.pipewire import delay_and_gain
from typer.testing import CliRunner

from rtsep import RtsepError
from rtsep.cli.app import build_app
from rtsep.cli.terminal_panel import TerminalPanel
from rtsep.control.controls import attach_controls
from rtsep.control.keyboard import Keyboard
from rtsep.control.scenes import Scene, read_scene, write_scene
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.mixer.routing import Routing, check_channels
from rtsep.model.stage import name_mics
from rtsep.show.device_request import DeviceRequest
from rtsep.show.restart import Restart
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.show.stage.demo import write_demo
from rtsep.show.stage.mics import describe_stage, rename_mic
from tools.quality import stage

NAMES, RATE = ("anna", "b", "cleo"), stage.RATE
OWN_OUTPUTS = Routing(sources={"anna": (3,), "b": (4,), "cleo": (5,)})
SAVED_SCENE = Path(__file__).parents[1] / "fixtures" / "stage-scene-1.toml"


@pytest.fixture
def start():
    with ExitStack() as stack:

        def make(names=NAMES, routing=OWN_OUTPUTS, inputs=3, live=False):
            channels = {"input_channels": inputs, "output_channels": 5}
            session = Session(name_mics(names), samplerate=RATE, setup=Setup(routing=routing), live=live, **channels)
            return stack.enter_context(session)

        yield make


@pytest.fixture
def heard():
    return stage.usual().take.heard[: 5 * RATE]


def engine_gives(heard):
    return stage.new_engine("panel", 3).process(heard)[:, :, 0].T


def test_chosen_inputs_reach_their_own_outputs_or_the_mix(start, heard):
    session = start(routing=Routing(inputs=(6, 1, 4), sources={"anna": (5,)}), inputs=6)
    session.parameters.set("b.pan", -1)
    session.parameters.set("cleo.gain", -6)
    device = np.full((len(heard), 6), np.nan, np.float32)
    device[:, [5, 0, 3]] = heard
    anna, b, cleo = engine_gives(heard).T
    wanted = np.column_stack([b + 0.5012 * cleo, 0.5012 * cleo, 0 * b, 0 * b, anna])
    assert np.allclose(session.process(device), wanted, atol=1e-4)
    assert list(session.status().channels[0].peaks) == list(NAMES) and session.latency == 96


def test_sixteen_strips_have_mute_and_solo(start):
    session = start([f"m{number}" for number in range(16)], Routing(), inputs=16)
    block = np.random.default_rng(0).normal(0, 0.02, (2000, 16)).astype(np.float32)
    for name in ("bypass", "m15.solo", "m9.solo", "m9.mute"):
        session.parameters.set(name, 1)
    assert np.allclose(session.process(block)[session.latency :, 0], block[: -session.latency, 15], atol=1e-6)


@pytest.mark.parametrize("way", ["bypass", "late"])
def test_untouched_microphones_keep_their_outputs_faders_and_delay(start, heard, way):
    session = start()
    session.parameters.set("cleo.mute", 1)
    session.process(heard)
    session.parameters.set("bypass", way == "bypass")
    block, output = heard[RATE : 2 * RATE].copy(), np.empty((RATE, 5), np.float32)
    mixer = session.mixer
    mixer._render(mixer.state_address, block.ctypes.data, output.ctypes.data, RATE, 0 if way == "late" else 32)
    assert np.allclose(output[1000:, 2:], block[1000 - session.latency : -session.latency] * [1, 1, 0], atol=1e-6)
    assert not output[:, :2].any()


def test_the_denoiser_cleans_one_microphone_and_the_others_wait_for_it(start):
    session, noise = start(), np.random.default_rng(0).normal(0, 0.02, (3 * RATE, 3)).astype(np.float32)
    session.parameters.set("reduction", 0)
    session.parameters.set("anna.denoise", 12)
    output = session.process(noise)[RATE:, 2:]
    assert session.latency > 0.02 * RATE
    assert np.allclose(output[:, 1:], noise[RATE - session.latency : -session.latency, 1:], atol=1e-6)
    assert -12.5 < 20 * np.log10(output[:, 0].std() / 0.02) < -6
    session.parameters.set("anna.denoise", 0)
    assert np.allclose(session.process(noise)[RATE:, 2:], noise[RATE - 96 : -96], atol=1e-6)


def test_every_microphone_is_recorded_cleaned_and_untouched(start, heard, tmp_path):
    session = start()
    session.recorder.set_destination("record_stems", tmp_path / "take")
    session.recorder.start("record_stems")
    session.process(heard)
    session.parameters.set("record_stems", 0)
    session.recorder.worker.catch_up()
    cleaned, untouched = (
        np.column_stack([sf.read(folder / f"{name}.wav", dtype="float32")[0] for name in NAMES])
        for folder in (tmp_path / "take", tmp_path / "take" / "untouched")
    )
    assert np.array_equal(cleaned, engine_gives(heard)) and np.array_equal(untouched[96:], heard[:-96])


def test_it_tells_who_plays_and_who_leaks_into_whom(start, heard):
    session = start()
    assert describe_stage(session)["leakage_db"] == [[None] * 3] * 3
    session.process(stage.usual().take.heard[: int(10.1 * RATE)])
    described = describe_stage(session)
    assert [mic["state"] for mic in described["mics"].values()] == ["playing", "resting", "resting"]
    assert described["mics"]["anna"]["removed_db"] < 1 and described["mics"]["cleo"]["removed_db"] > 15
    assert all(-25 < db < -5 for row in described["leakage_db"] for db in row if db is not None)
    assert [row.count(None) for row in described["leakage_db"]] == [1] * 3
    session.process(heard[: 2 * RATE] * [100, 0, 1])
    assert [mic["state"] for mic in describe_stage(session)["mics"].values()][:2] == ["clipping", "silent"]


def settled(start):
    session = start(routing=replace(OWN_OUTPUTS, inputs=(3, 1, 2)))
    for name, value in {"reduction": 30, "cleo.reduction": 60, "anna.group": 2, "cleo.group": 2, "b.gain": -3}.items():
        session.parameters.set(name, value)
    session.presets.use("band")
    session.process(stage.with_preamps(stage.usual().take, [0, -12, 0]).heard[: 7 * RATE, [1, 2, 0]])
    return session


def assert_as_settled(session):
    values, learned = session.parameters.values(), session.mixer.stage.learned()
    assert (session.presets.title, session.preset.source_names) == ("band", NAMES)
    assert session.mixer.routing.inputs == (3, 1, 2) and session.mixer.routing.outputs_of("b") == (4,)
    assert [values[f"{name}.reduction"] for name in NAMES] == [30, 30, 60]
    assert (values["anna.group"], values["cleo.group"], values["b.gain"]) == (2, 2, -3)
    assert learned["preamps_db"][0] - learned["preamps_db"][1] > 6


@pytest.mark.parametrize("age", ["new", "released"])
def test_a_scene_keeps_names_inputs_groups_and_what_was_learned(start, tmp_path, age):
    if age == "new":
        write_scene(Scene(settled(start).setup().to_data()), tmp_path / "show.toml")
    else:
        shutil.copy(SAVED_SCENE, tmp_path / "show.toml")
    session, setup = start(["x", "y", "z"], Routing()), Setup.from_data(read_scene(tmp_path / "show.toml").setup)
    learned = session.setup().learned
    session.recall(setup, "the recall")
    assert_as_settled(session)
    assert session.setup().learned == setup.learned
    session.history.undo()
    assert session.preset.source_names == ("x", "y", "z") and "b.gain" not in session.parameters
    assert session.setup().learned == learned != setup.learned


def test_all_of_it_outlasts_a_new_process(start, monkeypatch):
    before = settled(start)
    monkeypatch.setenv("RTSEP_RESTART", "")
    Restart.of(before, DeviceRequest(before.audio, before.mixer.routing, False), [], None).save_for_next_process()
    restart, session = Restart.inherited(), start()
    restart.restore(session, restart.device_request.routing)
    assert_as_settled(session)


def test_a_renamed_microphone_keeps_its_settings_and_sound(start, heard):
    session, twin = start(), start()
    for each in (session, twin):
        each.parameters.set("anna.gain", -9)
        each.process(heard[:RATE])
    rename_mic(session, "Anna", " Zoë K ")
    assert session.preset.source_names == ("Zoë K", "b", "cleo") and session.parameters.get("zoë k.gain") == -9
    assert np.array_equal(session.process(heard[RATE:]), twin.process(heard[RATE:]))
    with pytest.raises(RtsepError, match="Two microphones are called"):
        rename_mic(session, "b", "Cleo")
    session.history.undo()
    assert session.parameters.get("anna.gain") == -9 and session.mixer.routing == twin.mixer.routing


def test_an_insert_acts_on_its_microphone_and_follows_a_new_name(start, heard):
    session = start()
    session.add_effect("b", "ladspa:amp_mono,gain=0.5")
    rename_mic(session, "b", "ben")
    session.mixer.reset_effects()
    assert list(session.effects()) == ["ben.fx1"]
    assert np.allclose(session.process(heard)[:, 2:], engine_gives(heard) * [1, 0.5, 1], atol=1e-6)


def test_the_terminal_shows_a_stage_and_a_solo_asks_before_it_silences_outputs(start):
    session, console = start(), Console(file=io.StringIO(), width=100, height=30)
    with attach_controls(session) as controls:
        keyboard = Keyboard(session, controls.scenes, lambda: None)
        for key in "a!@":  # which have nothing to act on
            keyboard.press(key)
        console.print(TerminalPanel(session, controls, keyboard).render(console))
        assert "cleo" in session.parameters.confirmation("b.solo", 1)
    assert all(word in console.file.getvalue() for word in ("panel", "anna", "cleo", "reduction 60 dB"))


def test_on_pipewire_the_ports_carry_the_names_and_the_sound(pipewire):
    pipewire.rtsep("live", "--mics", "anna,ben", "--route", "anna=1", "--route", "ben=2", "--set", "bypass=on")
    assert pipewire.ports("rtsep", "-i") == ["rtsep:anna.in", "rtsep:ben.in"]
    assert pipewire.ports("rtsep", "-o") == ["rtsep:anna.out", "rtsep:ben.out"]
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, 24000)
    assert delay_and_gain(*pipewire.exchange(noise, into="mic", out_of="speakers"))[1] == pytest.approx(1, abs=1e-3)


def test_presets_step_between_those_of_a_stage(start):
    session = start()
    session.parameters.set("next_preset", 1)
    wait_until(lambda: session.presets.title == "band", "the next preset")
    assert session.presets.titles() == ["panel", "band"]


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        ({"sources": {"preset": "voice"}}, "not for a stage"),
        ({"sources": {"mics": ["a", "c"]}}, "for 2 microphones, and 3 are open"),
        ({"routing": {"inputs": [1, 2]}}, "3 microphones, and 2 inputs"),
        ({"learned": {"version": 2}}, "later version"),
        (
            {"learned": {"version": 1, "mics": ["a"], "preamps_db": [0], "played_s": [0], "leakage": ["AA=="]}},
            "damaged",
        ),
    ],
)
def test_a_scene_that_does_not_fit_changes_nothing(start, setup, message):
    session = start()
    before = session.setup()
    with pytest.raises(RtsepError, match=message):
        session.recall(Setup.from_data(setup))
    assert session.setup() == before


def test_mistakes_at_the_start_are_named():
    assert check_channels("inputs", "9-11, 2", 16) == (9, 10, 11, 2)
    with pytest.raises(RtsepError, match="Name them: --mics"):
        build_preset(SourceChoice("band"))
    with pytest.raises(RtsepError, match="has no decks"):
        Session(name_mics(NAMES), samplerate=RATE, decks=True)


def test_remix_writes_the_mix_in_time_with_the_take(heard, tmp_path):
    for name, audio in zip(NAMES, heard.T, strict=True):
        sf.write(tmp_path / f"{name}.wav", audio, RATE, subtype="FLOAT")
    arguments = ["remix", str(tmp_path), "--mics", ",".join(NAMES), "--mute", "b", "-o"]
    CliRunner().invoke(build_app(), [*arguments, str(tmp_path / "mix.wav")], catch_exceptions=False)
    wanted = engine_gives(np.pad(heard, ((0, 96), (0, 0))))[96:] @ [1, 0, 1]
    assert np.allclose(sf.read(tmp_path / "mix.wav")[0], wanted[:, None], atol=1e-6)
    with pytest.raises(RtsepError, match="is the input"):
        CliRunner().invoke(build_app(), [*arguments, str(tmp_path / "anna.wav")], catch_exceptions=False)


def test_the_demonstration_needs_no_hardware_and_takes_the_drums_out_of_the_flute(tmp_path):
    assert sf.info(write_demo(tmp_path)).duration == 32 and sf.info(tmp_path / "stage.wav").channels == 4
    last_rest = slice(-30000, None)  # of the flute
    before, after = (sf.read(tmp_path / f"flute {kind}.wav")[0] for kind in ("untouched", "cleaned"))
    assert after[last_rest].std() < 0.3 * before[last_rest].std() and after.std() > 0.7 * before.std()
