"""Changing the preset: nothing that has played is lost, no output falls silent unasked, and all can be undone."""

import weakref
from dataclasses import replace

import pytest
from support.jack import wait_until
from support.mixing import noise, preset, said
from support.models import hum_and_hiss
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep import RtsepError
from rtsep.learn.source_choice import SourceChoice
from rtsep.mixer.routing import Routing
from rtsep.show.presets.played import pack_versions, unpack_versions
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.show.undo import history

SOUNDCHECK = SourceChoice(sources=("hum=hum.wav", "hiss=hiss.wav"))


@pytest.fixture
def band():
    """A soundcheck, whose recordings are gone."""
    with Session(hum_and_hiss(), samplerate=48000, output_channels=3, setup=Setup(SOUNDCHECK)) as session:
        yield session


def press(session, name):
    """Returns the preset's title once the press has been answered."""
    before = len(session.notices())
    session.parameters.set(name, 1)
    wait_until(lambda: len(session.notices()) > before)
    return session.presets.title


def teach(session, source):
    assert session.presets.adopt_capture(session.preset, replace(session.preset), source)


def test_the_cycle_comes_back_to_a_soundcheck_and_skips_what_is_not_for_the_stage(band):
    soundcheck = band.preset
    assert [press(band, "next_preset") for _ in range(4)] == ["karaoke", "stems", "voice", "both"]
    assert (band.preset, band.setup().sources.sources[0][:4]) == (soundcheck, "hum=")
    assert press(band, "previous_preset") == "voice"
    assert band.presets.titles() == ["flexible", "karaoke", "stems", "voice", "both"]


def test_the_cycle_never_silences_a_routed_output(band):
    band.route(Routing(sources={"hiss": (3,)}))
    assert press(band, "next_preset") == "both"
    assert "would silence output 3 (hiss)" in said(band)
    assert abs(band.process(noise(0.2))[:, 2]).max() > 0.01


def test_the_cycle_takes_a_preset_that_keeps_the_output_and_steps_over_a_broken_one(make_session, home):
    (home / "presets").mkdir(parents=True)
    (home / "presets/worn.rtsep").write_bytes(b"?")
    session = make_session(output_channels=3, setup=Setup(routing=Routing(sources={"vocals": (3,)})))
    session.parameters.set("next_preset", 1)
    wait_until(lambda: "Preset: karaoke" in said(session))
    assert "worn.rtsep" in said(session)


def test_choosing_a_preset_that_silences_an_output_asks_and_undo_brings_the_sound_back(band):
    band.route(Routing(sources={"hiss": (3,)}))
    band.parameters.set("hum.gain", -4)
    assert band.presets.confirmation("both") is None
    assert "output 3 (hiss)" in band.presets.confirmation("stems")
    band.presets.use("stems")
    assert abs(band.process(noise(0.5))[-4800:, 2]).max() < 1e-6
    band.route(band.mixer.routing)
    assert press(band, "undo") == "both"
    assert abs(band.process(noise(0.5))[-4800:, 2]).max() > 0.01
    assert band.parameters.get("hum.gain") == -4
    assert (band.history.to_undo, band.history.to_redo) == (None, "the change to stems")
    assert press(band, "redo") == "stems"


def test_a_title_is_never_a_path(band, tmp_path):
    path = band.save_preset(tmp_path / "band.rtsep")
    with pytest.raises(RtsepError, match="There is no preset"):
        band.presets.use(str(path))


def test_every_capture_stays_listed_and_the_cycle_has_the_latest(make_session):
    session = make_session()
    for source in ("vocals", "vocals", "bass"):
        teach(session, source)
    assert (session.presets.learned, session.preset_is_saved) == (("vocals", "bass"), False)
    assert session.presets.titles()[4:] == [
        f"stems, learned {name}" for name in ("vocals", "vocals (2)", "vocals, bass")
    ]
    assert [press(session, "previous_preset"), press(session, "next_preset")] == [
        "voice",
        "stems, learned vocals, bass",
    ]

    session.save_preset("mine")
    assert (session.presets.title, session.presets.learned, session.preset_is_saved) == ("mine", (), True)
    assert "stems, learned vocals, bass" not in session.presets.titles()


def test_two_results_of_one_name_are_both_kept(make_session):
    session, results = make_session(), [replace(preset(name), name="result") for name in ("voice", "karaoke")]
    for result in results:
        session.change_preset(result)
    session.presets.use("result")
    assert (session.preset, session.presets.titles()[-1]) == (results[0], "result (2)")


def test_what_has_played_outlives_a_restart(band, tmp_path):
    band.presets.use("voice")
    teach(band, "noise")
    pack_versions(band.presets.versions(), tmp_path)
    versions = unpack_versions(tmp_path)
    with Session(versions[-1].preset, samplerate=44100) as session:
        session.presets.inherit(versions)
        assert (session.presets.titles(), session.presets.learned) == (band.presets.titles(), ("noise",))
        session.presets.use("both")
        assert session.setup().sources == band.presets.versions()[0].choice


def test_a_long_history_holds_one_copy_of_each_preset(make_session):
    session = make_session()
    session.presets.use("voice")
    first = weakref.ref(session.presets.version)
    for title in ("karaoke", "voice", "karaoke"):
        session.presets.use(title)
    assert first() is None
    for _ in range(3):
        session.history.undo()
    assert session.presets.title == "voice"


def test_undoing_an_old_change_asks(make_session, monkeypatch):
    session = make_session()
    assert press(session, "undo") == "stems"
    assert "nothing to undo" in said(session)
    session.presets.use("voice")
    assert session.parameters.confirmation("undo", 1) is None
    monkeypatch.setattr(history, "_FRESH_S", -1)
    assert session.parameters.confirmation("undo", 1).startswith("Undo the change to voice")


@pytest.mark.usefixtures("plugins")
def test_a_removed_effect_comes_back_with_its_settings_once_newer_edits_are_undone(make_session):
    session = make_session()
    session.add_effect("drums", "ladspa:amp,amps_gain=-6")
    session.remove_effect("Drums.fx1")
    session.add_effect("master", "ladspa:amp")
    session.history.undo()
    assert session.effects() == {}
    session.history.undo()
    assert (list(session.effects()), session.parameters.get("drums.fx1.amps_gain")) == (["drums.fx1"], -6)
    session.history.redo()
    assert session.effects() == {}
