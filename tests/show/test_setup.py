import tomllib

import pytest
import tomli_w
from support.mixing import assert_same, delayed, noise
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.devices.audio_setup import AudioSetup
from rtsep.errors import RtsepError
from rtsep.learn.source_choice import SourceChoice
from rtsep.mixer.routing import Routing
from rtsep.model.preset import Method
from rtsep.show.setup import Setup


def through_toml(setup):
    return Setup.from_data(tomllib.loads(tomli_w.dumps(setup.to_data())))


def test_a_setup_survives_toml():
    setup = Setup(
        SourceChoice(sources=("speech", "dog=/sounds"), background=True, method=Method(divergence="is")),
        {"speech.gain": -3.5},
        {"master.fx1": "ladspa:amp"},
        Routing((2,), (1, 2), (3, 4), {"speech": (5,)}),
        AudioSetup("in", "out", 44100, 128, 12.0, False),
    )
    assert through_toml(setup) == setup


def test_dotted_keys_need_no_quotes():
    setup = Setup.from_data(tomllib.loads("[parameters]\nb.vocals.gain = -6\nbypass = true"))
    assert setup.parameters == {"b.vocals.gain": -6, "bypass": True}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[ruting]", "'ruting'.*'routing'"),
        ("sources = 3", "sources cannot be 3"),
        ("sources.presets = 'x'", "'sources.presets'.*'preset'"),
        ("sources.method.penalty = 'blok'", "'block'"),
        ("routing.cue = [0, 1]", "routing.cue"),
        ("routing.sources.bass = [1, 2, 3]", "routing.sources.bass"),
        ("audio.buffer = 1", "audio.buffer.*16 to 16384"),
        ("effects.vocals.fx1 = 1", "effects.vocals.fx1"),
    ],
)
def test_a_mistake_names_its_key(text, message):
    with pytest.raises(RtsepError, match=message):
        Setup.from_data(tomllib.loads(text))


@pytest.mark.usefixtures("plugins")
def test_recall_brings_back_the_whole_mix_and_leaves_the_transport(make_session):
    values = {"sparsity": 0.7, "vocals.sparsity": 0.5, "b.accompaniment.gain": -9, "crossfader": 0.5}
    saved = make_session(values, "karaoke", decks=True, output_channels=4, setup=Setup(routing=Routing(cue=(3, 4))))
    saved.add_effect("b.vocals", "ladspa:amp,amps_gain=-6")
    session = make_session({"vocals.mute": 1, "tempo": 90, "play": 1}, decks=True, output_channels=4)
    session.add_effect("master", "ladspa:amp")
    session.recall(through_toml(saved.setup()))
    assert session.parameters.values() == saved.parameters.values() | {"play": 1}
    assert session.setup() == saved.setup()

    live = make_session(output_channels=4)
    live.recall(saved.setup())
    assert live.setup().parameters == {"sparsity": 0.7, "vocals.sparsity": 0.5}


def test_a_recall_moves_only_the_outputs_that_it_names(make_session):
    routing = Routing((2,), (3, 4), (1, 2), {"bass": (1,)})
    session = make_session(output_channels=4, setup=Setup(routing=routing))
    session.recall(Setup())
    assert session.setup().routing == routing
    session.recall(Setup(routing=Routing(cue=(2,))))
    assert session.setup().routing == Routing((2,), (3, 4), (2,))


def test_a_setup_saved_on_the_default_preset_returns_to_it(make_session):
    saved = through_toml(make_session({"drums.mute": 1}, setup=Setup(SourceChoice())).setup())
    session = make_session(name="voice")
    session.recall(saved)
    assert (session.preset.name, session.parameters.get("drums.mute")) == ("stems", 1)


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (Setup(SourceChoice("karaoke"), {"drums.gain": -3}), "no parameter 'drums.gain'"),
        (Setup(SourceChoice("karaoke"), {"vocals.gain": 99}), "-60 to 6"),
        (Setup(SourceChoice("karaoke"), routing=Routing(sources={"vocal": (1,)})), "Did you mean 'vocals'"),
        (Setup(SourceChoice("karaoky")), "Did you mean 'karaoke'"),
        (Setup(effects={"vocals.fx1": "ladspa:no_such_plugin"}), "no_such_plugin"),
    ],
)
def test_a_recall_with_a_mistake_changes_nothing(make_session, setup, message):
    session = make_session({"vocals.mute": 1})
    before = session.setup()
    with pytest.raises(RtsepError, match=message):
        session.recall(setup)
    assert session.setup() == before


@pytest.mark.usefixtures("plugins")
@pytest.mark.parametrize("bypass", [0, 1])
def test_the_mix_and_the_bypass_stay_aligned_behind_plugins_with_latency(make_session, bypass):
    session, audio = make_session({"bypass": bypass}), noise(0.2)
    session.add_effect("drums", "ladspa:lag,amount=300")
    session.add_effect("master", "ladspa:lag,amount=50")
    session.mixer.reset_effects()
    assert_same(session.process(audio), delayed(audio, session.channels[0].latency + 350))
    assert session.status().latency.plugins_ms == pytest.approx(350 / 48)
