"""What a deck plays when its track has stems."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from support.decks import FADE, NO_CLICK, press
from support.media import needs_ffmpeg, write_stem_file
from support.mixing import RATE, assert_same, largest_step, preset, said, separated, tone, write_wav
from support.tracks import prepare_with, song

from rtsep.decks.status import DeckContent
from rtsep.mixer.layout import lay_out

STORED = 1e-4  # the store keeps stems as whole numbers


@pytest.fixture
def prepared(tmp_path):
    """prepared(groups): a track, and its stems, which miss a little of it."""

    def make(groups=None, seed=0, seconds=3):
        parts = song(seed, seconds, RATE)
        stems = {name: sum(parts[part] for part in group) for name, group in groups.items()} if groups else parts
        mix = (sum(parts.values()) + tone(seconds, 9000, amplitude=0.003)).astype(np.float32)
        prepare_with(path := write_wav(tmp_path / f"song{seed}.wav", mix), stems, samplerate=RATE)
        return path, mix, stems

    return make


@pytest.fixture
def play(make_session):
    def start(*paths, values=None, name="stems"):
        session = make_session(values, name, decks=True, live=False)
        session.decks[0].load(paths, play=True)
        return session

    return start


def test_prepared_stems_play_unasked_and_what_they_miss_goes_to_the_last_source(prepared, play):
    path, mix, stems = prepared()
    assert_same(play(path).process(len(mix)), mix)
    assert_same(play(path, values={"drums.solo": 1}).process(RATE), stems["drums"][:RATE], STORED)
    session = play(path, values={"other.solo": 1})
    assert_same(session.process(RATE), (mix - sum(stems.values()) + stems["other"])[:RATE], STORED)
    status = session.status().channels[0]
    assert (status.separation, len(status.prepared_sources)) == ("prepared", 4)
    assert {"sparsity", "bass.sparsity", "step_size"} <= set(status.idle) - {"prepared"}
    assert {"b.prepared", "b.sparsity"} & set(session.status().channels[1].idle) == {"b.prepared"}


def test_more_stems_than_sources_are_summed_by_stem_type(prepared, play):
    path, mix, stems = prepared({"Lead Vox": ["vocals"], "choir": ["bass"], "drums": ["drums"], "piano": ["other"]})
    voices = stems["Lead Vox"] + stems["choir"]
    assert_same(play(path, values={"vocals.mute": 1}, name="karaoke").process(RATE), (mix - voices)[:RATE], STORED)


def test_with_fewer_stems_the_engine_splits_the_rest_and_its_knobs_act(prepared, play):
    path, mix, stems = prepared({"vocals": ["vocals"], "accompaniment": ["drums", "bass", "other"]})
    assert_same(play(path).process(RATE), mix[:RATE])
    assert_same(play(path, values={"acapella": 1}).process(RATE), stems["vocals"][:RATE], STORED)
    session = play(path, values={"bass.solo": 1})
    bass, latency = session.process(RATE), session.channels[0].engine.latency
    assert_same(bass, separated((mix - stems["vocals"])[: RATE + latency].astype(np.float32))["bass"][latency:], 2e-3)
    assert np.abs(play(path, values={"bass.solo": 1, "sparsity": 1}).process(RATE) - bass).max() > 5e-3
    status = session.status().channels[0]
    assert (status.separation, status.prepared_sources) == ("partly prepared", ("vocals",))
    assert [name for name in status.idle if "sparsity" in name] == ["vocals.sparsity"]


@pytest.mark.parametrize("values", [{}, {"speed": 1.07, "key_lock": 1}])
def test_the_switch_to_the_live_engine_and_back_is_inaudible_at_unity(prepared, play, values):
    path, _, _ = prepared()
    session, outputs = play(path, values=values), []
    for on, separation in ((1, "prepared"), (0, "live"), (1, "prepared")):
        press(session, "prepared", on)
        outputs.append(session.process(100 * 256))
        assert session.channels[0].separation == separation
        assert not session.channels[0].separators.pending
    assert_same(np.concatenate(outputs), play(path, values=values).process(300 * 256))


@pytest.mark.parametrize("values", [{}, {"speed": 0.93, "key_lock": 1}])
def test_stems_that_arrive_in_mid_track_fade_in(play, tmp_path, values):
    stems = {"vocals": tone(8, 70, amplitude=0.3), "other": tone(8, 150, amplitude=0.2)}
    path = write_wav(tmp_path / "late.wav", sum(stems.values()))
    session = play(path, values={"acapella": 1} | values, name="karaoke")
    unity = play(path, path, values=values, name="karaoke")
    before, whole = session.process(RATE), unity.process(RATE)
    expected = play(path, path, values=values, name="karaoke").process(9 * RATE)
    assert session.channels[0].separation == "live"
    prepare_with(path, stems, samplerate=RATE)
    for each in (session, unity):
        each.decks[0].loaded.track.refresh()
    after = session.process(5 * RATE)
    assert session.channels[0].separation == "prepared"
    assert after[RATE:].std() == pytest.approx(stems["vocals"].std(), rel=0.01)
    assert largest_step(np.concatenate([before, after])) < NO_CLICK
    assert_same(np.concatenate([whole, unity.process(8 * RATE)]), expected, 1e-3)
    unity.process(0)  # waits for the deck's thread
    assert unity.decks[0].status().track == 2


def test_a_muted_voice_stays_muted_from_a_live_track_into_a_prepared_one(prepared, play, tmp_path):
    (first, mix, stems), (last, last_mix, last_stems) = prepared(seconds=2), prepared(seed=1, seconds=2)
    plain = write_wav(tmp_path / "plain.wav", tone(2, amplitude=0.1))
    assert_same(play(first, plain, last).process(6 * RATE), np.concatenate([mix, tone(2, amplitude=0.1), last_mix]))
    output = play(first, plain, last, values={"vocals.mute": 1}).process(6 * RATE)
    assert_same(output[: 2 * RATE], mix - stems["vocals"], STORED)
    assert_same(output[4 * RATE + FADE :], (last_mix - last_stems["vocals"])[FADE:], STORED)


def test_a_source_that_the_user_has_taught_wins_over_its_stem():
    stock = preset("stems")
    taught = replace(stock, sources=(replace(stock.sources[0], taught=True), *stock.sources[1:]))
    layout = lay_out(DeckContent(stems=("drums", "bass", "vocals")), taught)
    assert (layout.stem_sources, layout.rest) == (("drums", "bass", None), ("vocals", "other"))


def test_stems_that_have_gone_leave_the_live_engine(prepared, play):
    path, mix, _ = prepared()
    for file in play(path).decks[0].loaded.prepared.files:
        file.write_bytes(bytes(file.stat().st_size))
    session = play(path)
    assert_same(session.process(RATE), mix[:RATE])
    assert session.channels[0].separation == "live"
    assert "on the live engine" in said(session)


def test_remix_plays_prepared_stems_unless_told_not_to(prepared, rtsep, tmp_path):
    path, mix, stems = prepared()
    rtsep("remix", path, "-o", tmp_path / "out.wav", "--mute", "vocals")
    assert_same(soundfile.read(tmp_path / "out.wav")[0], mix - stems["vocals"], STORED)
    rtsep("remix", path, "-o", tmp_path / "live.wav", "--mute", "vocals", "--set", "prepared=off")
    vocals = separated(np.pad(mix, ((0, 1118), (0, 0))))["vocals"][1118:]
    assert_same(soundfile.read(tmp_path / "live.wav")[0], mix - vocals, 1e-3)


@pytest.mark.parametrize(
    ("stems", "name", "sources"),
    [
        ("drums bass other vox", "stems", "vocals drums bass other"),
        ("stem1 stem2 stem3 stem4", "stems", "vocals drums bass other"),
        ("kick hats synth voice", "stems", "vocals kick hats other"),
        ("drums bass synth fx", "stems", "fx drums bass synth"),
        ("drums bass other vox", "karaoke", "vocals drums bass other"),
        ("master other bass vocals", "voice", "voice master_stem other bass"),
    ],
)
def test_a_stem_file_s_sources_take_their_places_by_stem_type(stems, name, sources):
    layout = lay_out(DeckContent(stems=tuple(stems.split()), is_stem_file=True), preset(name))
    assert layout.sources == tuple(sources.split())


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "muted", "left"), [("stems", "source1", [0, 1, 2]), ("karaoke", "accompaniment", [3])]
)
def test_a_mute_follows_its_stem_type_into_a_stem_file_whose_own_names_work_too(play, tmp_path, name, muted, left):
    stems = np.stack([tone(1, hz, amplitude=0.2) for hz in (100, 300, 700, 1500)])
    path = write_stem_file(tmp_path / "song.stem.mp4", stems, samplerate=RATE)
    session = play(
        write_wav(tmp_path / "silence.wav", np.zeros((5000, 2))), path, values={f"{muted}.mute": 1}, name=name
    )
    assert_same(session.process(20_000)[5000 + FADE :], stems[left].sum(axis=0)[FADE:15_000], 1e-3)
    session.process(0)
    assert session.parameters["vox.gain"].name == session.parameters["source1.gain"].name == "vocals.gain"
    assert (session.mixer.proper_name("Vox.fx1"), session.status().channels[0].own_names) == (
        "vocals.fx1",
        {"vocals": "vox"},
    )
