import numpy as np
import pytest
import soundfile as sf
from typer.testing import CliRunner

from rtsep import RtsepError, Separator
from rtsep.cli.app import build_app
from tools.quality import stage

NAMES, RATE = ["anna", "b", "cleo"], stage.RATE


@pytest.fixture
def separate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments, mics=NAMES, take="take"):
        CliRunner().invoke(build_app(), ["separate", *arguments, "--mics", ",".join(mics)], catch_exceptions=False)
        return np.column_stack([sf.read(f"stems/{take}/{name}.wav", dtype="float32")[0] for name in mics])

    return run


@pytest.fixture
def heard():
    return stage.usual().take.heard[: 4 * RATE]


def live(heard, names=NAMES):
    separator = Separator(mics=names, samplerate=RATE)
    return separator.process(np.pad(heard, ((0, separator.latency), (0, 0))))[:, separator.latency :, 0].T


def test_a_file_gives_exactly_what_the_live_engine_gives_and_offline_gives_more(separate, heard):
    sf.write("take.wav", heard, RATE, subtype="FLOAT")
    online, offline, own = separate("take.wav"), separate("take.wav", "--offline"), stage.usual().take.own[: len(heard)]
    assert np.array_equal(online, live(heard))
    assert np.sum((offline - own) ** 2) < 0.8 * np.sum((online - own) ** 2)


def test_a_file_may_have_sixteen_channels(separate, heard):
    many, names = np.tile(heard[:4000], 6)[:, :16], [f"mic {number}" for number in range(16)]
    sf.write("take.wav", many, RATE, subtype="FLOAT")
    assert np.array_equal(separate("take.wav", mics=names), live(many, names))


def test_files_are_matched_by_name_and_a_short_one_is_filled_up(separate, heard, tmp_path, caplog):
    (tmp_path / "show").mkdir()
    for title, audio in (("3 Anna", heard[:, 0]), ("1 B", heard[:, [1, 1]]), ("2 Cleo", heard[: 3 * RATE, 2])):
        sf.write(f"show/{title}.wav", audio, RATE, subtype="FLOAT")
    filled = heard.copy()
    filled[3 * RATE :, 2] = 0
    assert np.array_equal(separate("show", take="show"), live(filled))


def test_other_files_count_in_their_order(separate, heard, tmp_path):
    sf.write("z.wav", heard[:, :2], RATE, subtype="FLOAT")
    sf.write("y.wav", heard[:, 2], RATE, subtype="FLOAT")
    assert np.array_equal(separate("z.wav", "y.wav", take=tmp_path.name), live(heard))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pair.wav"], "has 2 channels, and 3 microphones are named"),
        (["pair.wav", "fast.wav"], "Export them all at one rate"),
        (["pair.wav", "--preset", "voice"], "no preset 'voice' for microphones"),
        (["pair.wav", "--source", "dog"], "Each microphone is a source already"),
        (["pair.wav", "--set", "anna.gain=-3"], "Use rtsep remix"),
    ],
)
def test_mistakes_are_named(separate, heard, arguments, message):
    sf.write("pair.wav", heard[:100, :2], RATE)
    sf.write("fast.wav", heard[:100, 0], 2 * RATE)
    with pytest.raises(RtsepError, match=message):
        separate(*arguments)
