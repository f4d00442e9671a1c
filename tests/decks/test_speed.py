import numpy as np
import pytest
import soundfile
from support.decks import BLOCK, FADE, NO_CLICK, cents, click_times, clicks, pitch_hz, position, press
from support.mixing import RATE, assert_same, largest_step, noise, preset, tone, write_wav

from rtsep.files.audio import AudioWriter
from rtsep.files.tags import Tags
from rtsep.show.render import Render
from rtsep.show.setup import Setup


@pytest.mark.parametrize("speed", [0.5, 0.92, 1.08, 1.5, 2])
def test_speed_plays_the_track_as_a_turntable_would(playing, speed):
    session = playing(tone(3, hz=5000), values={"speed": speed})
    assert_same(session.process(RATE)[100:], tone(1, hz=5000 * speed)[100:], 2e-3)
    assert position(session) == round(speed * RATE)


def test_what_speed_lifts_above_hearing_does_not_fold_back(playing):
    assert np.abs(playing(tone(2, hz=18000), values={"speed": 2}).process(RATE // 2)[100:]).max() < 1e-3


@pytest.mark.parametrize("speed", [0.5, 0.92, 1.08, 2])
def test_key_lock_keeps_the_pitch_and_every_click_on_time(playing, speed):
    values = {"speed": speed, "key_lock": 1}
    output = playing(tone(3, hz=440), values=values).process(RATE)
    assert cents(pitch_hz(output), 440) < 1
    assert output[RATE // 4 :].std() == pytest.approx(tone(1).std(), rel=0.02)
    track = clicks(171, 4 * speed)
    heard = click_times(playing(track, values=values).process(4 * RATE)[:, 0])
    assert heard == pytest.approx(click_times(track[:, 0]) / speed, abs=0.001)


@pytest.mark.parametrize("samplerate", [8000, 192000])
def test_key_lock_works_at_any_rate(playing, samplerate):
    audio = tone(2, hz=440, rate=samplerate)
    session = playing(audio, rate=samplerate, samplerate=samplerate, values={"speed": 2, "key_lock": 1})
    assert cents(pitch_hz(session.process(samplerate // 2)) * samplerate / RATE, 440) < 1


def test_no_change_of_pace_clicks(playing):
    session = playing(tone(20))
    moves = [("speed", 1.08), ("key_lock", 1), ("speed", 0.5), ("nudge", 1), ("nudge", 0), ("speed", 1.3), ("jog", -80)]
    moves += [("key_lock", 0), ("key_lock", 1), ("jump", 1.234), ("loop", 1), ("play", 0), ("play", 1), ("speed", 1)]
    outputs = [session.process(9000)]
    for name, value in [*moves, ("nudge", 0), ("nudge", 0)]:
        press(session, name, value)
        outputs.append(session.process(11_035))
    assert sum(np.abs(output[-1000:]).max() > 0.4 for output in outputs) == len(outputs) - 1
    assert largest_step(np.concatenate(outputs)) < NO_CLICK


@pytest.mark.parametrize("key_lock", [0, 1])
def test_back_at_speed_1_the_deck_is_exact_again(playing, key_lock):
    audio = noise(4)
    session = playing(audio, values={"key_lock": key_lock})
    assert_same(session.process(5000), audio[:5000])
    for name, value in (("speed", 1.0371), ("jog", 7.7), ("speed", 1)):
        press(session, name, value)
        session.process(10_000)
    session.process(RATE // 2)
    start = position(session)
    assert_same(session.process(5000), audio[start : start + 5000])


@pytest.mark.parametrize("key_lock", [0, 1])
def test_a_nudge_is_heard_in_the_very_next_block(playing, key_lock):
    session = playing(tone(3, hz=3000), values={"speed": 1.04, "key_lock": key_lock})
    session.process(RATE // 2)
    before = pitch_hz(session.process(BLOCK))
    session.parameters.set("nudge", -0.5)
    assert pitch_hz(session.process(BLOCK)) / before == pytest.approx(0.95, abs=0.005)


def test_the_jog_moves_the_track_by_its_distance_playing_or_paused(playing):
    session = playing(noise(3))
    for _ in range(4):
        press(session, "jog", 10)
    session.process(RATE)
    assert position(session) == pytest.approx(1.04 * RATE, abs=3)
    press(session, "play", 0)
    session.process(2 * FADE)
    here = position(session)
    press(session, "jog", -500)
    assert position(session) == here - RATE // 2


def test_the_fader_sets_the_speed_within_a_range_that_can_be_widened(playing):
    store = playing(noise(1)).parameters
    store.set("b.speed_fader", -1)
    assert (store.get("b.speed"), store.get("speed")) == pytest.approx((0.92, 1))
    store.set("b.speed_range", 16)
    assert (store.get("b.speed"), store.get("b.speed_fader")) == pytest.approx((0.92, -0.5))
    store.set("b.speed", 2)
    assert store.get("b.speed_fader") == 1


def test_a_scene_neither_saves_nor_resets_the_speed_but_may_name_one(playing):
    session = playing(noise(1), values={"speed": 1.05, "sync": 1, "key_lock": 1})
    assert {"speed", "speed_fader", "sync", "key_lock"} & set(session.setup().parameters) == {"sync", "key_lock"}
    session.recall(Setup(parameters={"b.speed": 0.9}))
    assert [session.parameters.get(name) for name in ("speed", "sync", "b.speed")] == [1.05, 1, 0.9]


@pytest.mark.parametrize("key_lock", [0, 1])
def test_a_render_at_another_speed_is_as_long_as_it_should_be(tmp_path, key_lock):
    with AudioWriter(tmp_path / "in.wav", RATE, 1, tags=Tags(title="Song", bpm=100, key="Am")) as writer:
        writer.write(tone(2, 440)[:, :1])
    render = Render(writer.path, preset("karaoke"), Setup(), ["Speed"])
    render.sessions[0].parameters.set("speed", 1.25)
    render.sessions[0].parameters.set("key_lock", key_lock)
    output = np.concatenate(list(render.blocks()))
    render.close()
    assert output.shape == (2 * RATE / 1.25, 1)
    assert render.tags == Tags(title="Song", bpm=125, key="Am" * key_lock)
    assert cents(pitch_hz(output), 440 if key_lock else 550) < 1


def test_remix_changes_the_speed_of_what_comes_through_a_pipe(rtsep, tmp_path):
    with write_wav(tmp_path / "in.wav", tone(1, 440)).open("rb") as piped:
        rtsep("remix", "-", "-o", tmp_path / "out.flac", "--set", "speed=0.8", stdin=piped)
    assert_same(soundfile.read(tmp_path / "out.flac")[0][100:-100], tone(1.25, 352)[100:-100], 1e-3)
