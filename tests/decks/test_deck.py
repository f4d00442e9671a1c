import gc
import itertools
import subprocess
import weakref

import numpy as np
import pytest
import soxr
from support.decks import BLOCK, FADE, NO_CLICK, position, press
from support.media import ffmpeg, needs_ffmpeg, write_stem_file
from support.mixing import RATE, assert_same, largest_step, noise, preset, said, separated, tone, write_wav

from rtsep.decks.deck import DeckIsPlaying
from rtsep.decks.track_buffer import SLOTS, TrackBuffer
from rtsep.errors import RtsepError
from rtsep.files.audio import read_audio
from rtsep.files.stem_mp4 import StemReader
from rtsep.mixer.mixer import Mixer
from rtsep.show.end_conditions import EndConditions


def test_a_track_is_heard_at_once_and_exactly_to_its_end(playing):
    audio = noise(5.3)
    session = playing(audio)
    output = session.process(len(audio) + 2000)
    assert_same(output[: len(audio)], audio)
    assert np.abs(output[len(audio) :]).max() < 1e-5
    session.process(0)
    assert session.decks[0].finished
    assert session.parameters.get("play") == 0
    press(session, "play")
    assert_same(session.process(1000)[FADE:], audio[FADE:1000])


@pytest.mark.parametrize("rate", [11025, 44100, 96000])
def test_resampled_pages_join_without_a_seam_in_whatever_order_they_are_read(playing, rate):
    audio = tone(9.5, hz=997, rate=rate)
    session, expected = playing(audio, rate=rate), soxr.resample(audio, rate, RATE)
    for second in (6.5, 4.5):
        session.decks[0].seek(second)
        session.process(BLOCK * bool(position(session) and session.mixer.clock))
        start = round(second * RATE)
        assert_same(session.process(2 * RATE)[FADE:], expected[start + FADE : start + 2 * RATE], 1e-4)


def test_memory_holds_a_fixed_number_of_pages(tmp_path):
    track_buffer = TrackBuffer(write_wav(tmp_path / "long.wav", tone(3 * SLOTS, rate=8000), 8000), 8000)
    for second in range(1, 3 * SLOTS):
        assert track_buffer.load_next([0, second * 8000])
    assert not track_buffer.load_next([0, (3 * SLOTS - 1) * 8000])
    assert track_buffer.load_next([8000]), "an old page has made room"
    track_buffer.close()


@pytest.mark.parametrize(("channels", "left"), [(1, [1]), (6, [1, 0, 0.7071, 0.7071, 0.7071, 0])])
def test_any_channel_count_plays_in_stereo(playing, channels, left):
    audio = noise(0.1, channels) / 2
    assert_same(playing(audio).process(len(audio))[FADE:, 0], (audio @ np.array(left))[FADE:])


def test_a_seek_is_heard_within_a_block_and_lands_on_the_sample(playing):
    audio = noise(8)
    session = playing(audio)
    session.process(1000)
    press(session, "seek", 0.75)
    assert_same(session.process(3000)[BLOCK + FADE :], audio[6 * RATE + FADE : 6 * RATE + 3000 - BLOCK])
    here = position(session)
    press(session, "jump", -2)
    assert position(session) == here - 2 * RATE


def test_pause_is_silent_and_play_goes_on_from_there_at_once(playing):
    audio = noise(2)
    session = playing(audio)
    session.process(1000)
    press(session, "play", 0)
    assert not session.process(5000)[FADE:].any()
    assert position(session) == 1000 + BLOCK
    press(session, "play")
    assert_same(session.process(1000)[FADE:], audio[1000 + BLOCK + FADE : 2000 + BLOCK])


def test_a_loop_marked_by_ear_repeats_to_the_sample_and_lets_go(playing):
    audio = noise(6)
    session = playing(audio)
    start, length = 40000, 30011
    session.process(start)
    press(session, "loop_in")
    session.process(length)
    press(session, "loop_out")
    assert session.decks[0].status().loop_s == (start / RATE, (start + length) / RATE)
    for turn in session.process(4 * length).reshape(4, length, 2)[1:]:
        assert_same(turn[FADE:], audio[start + FADE : start + length])
    press(session, "loop", 0)
    assert_same(session.process(2 * length)[FADE:], audio[start + FADE : start + 2 * length])


def test_a_loop_with_no_marks_is_four_beats_and_a_seek_past_it_ends_it(playing):
    session = playing(noise(6))
    session.process(RATE)
    session.parameters.set("tempo", 240)
    press(session, "loop")
    assert session.decks[0].status().loop_s == (1, 2)
    press(session, "seek", 0.5)
    assert session.parameters.get("loop") == 0
    press(session, "loop")
    assert position(session) == RATE


def test_a_cue_pad_sets_its_point_and_then_goes_back_to_it(playing):
    audio = noise(3)
    session = playing(audio)
    session.process(12345)
    press(session, "cue2")
    session.process(RATE)
    assert session.decks[0].status().cues_s == (None, 12345 / RATE, *[None] * 6)
    press(session, "cue2")
    assert_same(session.process(2000)[BLOCK + FADE :], audio[12345 + FADE : 12345 + 2000 - BLOCK])
    press(session, "clear_cue2")
    assert session.decks[0].status().cues_s == (None,) * 8


def test_the_transport_never_clicks(playing):
    session = playing(tone(8), tone(8, hz=77))
    moves = [("seek", 0.4321), ("play", 0), ("play", 1), ("loop_in", 1), ("loop_out", 1), ("cue1", 1), ("loop", 0)]
    moves += [("cue1", 1), ("jump", -1.2345), ("next", 1), ("previous", 1), ("crossfader", 1), ("crossfader", 0)]
    outputs = [session.process(9000)]
    for name, value in moves:
        press(session, name, value)
        outputs.append(session.process(9035))
    assert sum(np.abs(output[-1000:]).max() > 0.4 for output in outputs) == len(outputs) - 2
    assert largest_step(np.concatenate(outputs)) < NO_CLICK


def test_a_playlist_moves_on_by_itself_and_steps_over_a_bad_track(make_session, tmp_path):
    second = noise(1, seed=2)
    write_wav(tmp_path / "one.wav", noise(0.1))
    write_wav(tmp_path / "twö 2.wav", second)
    (tmp_path / "bad.wav").write_text("not audio")
    (tmp_path / "set.m3u").write_text("#EXTM3U\none.wav\nbad.wav\ngone.wav\ntwö 2.wav\n", encoding="utf-8")
    session = make_session(decks=True)
    session.decks[0].load([tmp_path / "set.m3u"], play=True)
    assert_same(session.process(9000), np.concatenate([noise(0.1), second])[:9000])
    session.process(0)
    status = session.decks[0].status()
    assert (status.title, status.track, status.tracks, status.playing) == ("twö 2", 4, 4, True)
    assert "bad.wav" in said(session)
    assert "gone.wav" in said(session)
    press(session, "previous")
    assert session.decks[0].status().title == "one"


def test_a_track_that_does_not_open_leaves_the_deck_playing(playing, tmp_path):
    audio = noise(1)
    session = playing(audio)
    session.process(1000)
    with pytest.raises(RtsepError, match=r"gone\.wav"):
        session.decks[0].load([tmp_path / "gone.wav"])
    assert_same(session.process(1000), audio[1000:2000])


def test_a_slow_disk_pauses_the_deck_without_a_click_and_is_reported(playing, monkeypatch):
    session = playing(tone(8))
    session.process(0)
    with monkeypatch.context() as patch:
        patch.setattr(TrackBuffer, "load_next", lambda *_: False)
        starved = session.process(6 * RATE)
    assert not starved[-RATE:].any()
    assert largest_step(np.concatenate([starved, resumed := session.process(RATE)])) < NO_CLICK
    assert resumed.max() > 0.4
    assert "faster disk" in said(session)


def test_one_deck_s_voice_goes_over_the_other_s_instrumental(playing, tmp_path):
    first, second = noise(1), noise(1, seed=1)
    session = playing(first, values={"iterations": 4, "b.iterations": 4})
    session.decks[1].load([write_wav(tmp_path / "b.wav", second)], play=True)
    session.parameters.set("acapella", 1)
    session.parameters.set("b.instrumental", 1)
    ahead = session.channels[0].engine.latency
    voice, backing = separated(first)["vocals"][ahead:], second[:-ahead] - separated(second)["vocals"][ahead:]
    assert_same(session.process(10000)[FADE:], (voice + backing)[FADE:10000])
    for start, side, expected in ((10000, -1, voice), (20000, 1, backing)):
        session.parameters.set("crossfader", side)
        assert_same(session.process(10000)[3000:], expected[start + 3000 : start + 10000])


def test_a_paused_deck_takes_a_new_preset_at_once(playing):
    session = playing(noise(2))
    session.process(1000)
    press(session, "play", 0)
    session.change_preset(preset("voice"))
    session.parameters.set("voice.mute", 1)
    session.parameters.set("noise.mute", 1)
    session.process(5000)
    press(session, "play")
    assert not session.process(5000).any()
    assert position(session) == 6000 + BLOCK


def test_a_performance_ends_after_the_last_track_and_never_before(playing, monkeypatch):
    session = playing(noise(0.1))
    ticks = itertools.count()  # as if a callback came between any two looks at the clock
    monkeypatch.setattr(Mixer, "clock", property(lambda _: next(ticks)))
    ending, staying = EndConditions(session, None, stay=False), EndConditions(session, None, stay=True)
    assert not ending.has_come()
    session.process(RATE)
    session.process(0)
    assert ending.has_come()
    assert not staying.has_come()


def test_a_bookmark_restores_the_deck(playing, make_session):
    session = playing(noise(1), noise(4, seed=1))
    for name in ("next", "cue3", "loop_in", "loop_out"):
        press(session, name)
        session.process(20000)
    other = make_session(decks=True, live=False)
    other.decks[0].resume(session.decks[0].bookmark())
    other.process(0)
    assert other.decks[0].status() == session.decks[0].status()


@needs_ffmpeg
def test_a_stem_file_plays_its_own_stems_and_the_next_track_is_separated_again(make_session, tmp_path):
    path = tmp_path / "song.stem.mp4"
    write_stem_file(path, np.stack([tone(1, hz, amplitude=0.2) for hz in (100, 300, 700, 1500)]), samplerate=RATE)
    with StemReader(path) as reader:
        names, stems = reader.names, reader.read(RATE)
    plain = noise(1)
    session = make_session(decks=True)
    session.decks[0].load([path, write_wav(tmp_path / "plain.wav", plain)], play=True)
    assert session.channels[0].sources == preset("stems").source_names
    assert session.channels[0].engine is None
    session.parameters.set(f"{names[1]}.solo", 1)
    assert_same(session.process(20000)[FADE:], stems[1, FADE:20000])
    session.parameters.set(f"{names[1]}.solo", 0)
    press(session, "next")
    assert session.channels[0].engine
    assert_same(session.process(9000)[4000:], plain[4000 - BLOCK : 9000 - BLOCK])


@pytest.mark.parametrize("suffix", [".wav", *(pytest.param(lossy, marks=needs_ffmpeg) for lossy in (".mp3", ".m4a"))])
@pytest.mark.parametrize("rate", [RATE, 44100])
def test_an_album_plays_with_no_gap(make_session, tmp_path, suffix, rate):
    album = tone(3, rate=rate, amplitude=0.4)
    paths = [write_wav(tmp_path / f"{n}.wav", part, rate) for n, part in enumerate(np.split(album, [50_127, 97_020]))]
    for path in paths if suffix != ".wav" else ():
        ffmpeg("-i", path, "-b:a", "256k", path.with_suffix(suffix))
    session = make_session(decks=True, live=False)
    session.decks[0].load([path.with_suffix(suffix) for path in paths], play=True)
    output = np.concatenate([session.process(RATE // 2) for _ in range(6)])
    errors = np.abs(output - tone(3, amplitude=0.4))[: -RATE // 10]
    assert (errors.max() if suffix == ".wav" else errors.mean()) < 0.003  # a codec rings where it is cut
    if rate == RATE:
        assert_same(output, np.concatenate([read_audio(path)[0] for path in session.decks[0].paths]))
    assert session.decks[0].status().track == 3


def test_a_long_playlist_lets_go_of_the_tracks_that_it_has_played(playing):
    session = playing(*(noise(0.3, seed=seed) for seed in range(5)))
    first = weakref.ref(session.decks[0].loaded.track_buffer)
    for _ in range(10):
        session.process(RATE // 10)
    gc.collect()
    assert session.decks[0].status().track > 2
    assert first() is None


def test_picking_a_track_asks_while_the_deck_plays_and_keeps_the_playlist(playing, tmp_path):
    session = playing(noise(1), noise(1, seed=1), noise(1, seed=2))
    deck, guests = session.decks[0], [write_wav(tmp_path / f"guest{n}.wav", noise(1, seed=n)) for n in (5, 6)]
    listed = deck.paths
    with pytest.raises(DeckIsPlaying, match="Deck A is playing"):
        deck.pick(listed[2])
    assert (deck.playing, deck.path) == (True, listed[0])
    deck.pick(listed[1], confirmed=True)
    assert (deck.playing, deck.path, deck.paths) == (False, listed[1], listed)
    for guest in guests:
        deck.pick(guest)
        assert (deck.path, deck.paths) == (guest, (*listed[:2], guest, listed[2]))
    with pytest.raises(RtsepError, match="gone"):
        deck.pick(tmp_path / "gone.wav")
    press(session, "next")
    assert deck.path == listed[2]


@needs_ffmpeg
def test_a_file_that_states_no_length_can_be_jumped_about_in(make_session, tmp_path):
    audio = noise(12)
    source = write_wav(tmp_path / "source.wav", audio)
    command = ["ffmpeg", "-v", "error", "-i", source, "-c:a", "pcm_f32le", "-f", "matroska", "-"]
    (path := tmp_path / "piped.mka").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    session = make_session(decks=True, live=False)
    session.decks[0].load([path], play=True)
    press(session, "jump", 7)
    assert_same(session.process(2000)[FADE:], audio[7 * RATE + FADE : 7 * RATE + 2000])
    press(session, "loop")
    assert np.diff(session.decks[0].status().loop_s) == pytest.approx(2)
    press(session, "seek", 0.25)
    assert position(session) == pytest.approx(3 * RATE, rel=0.01)
    press(session, "jump", 100)
    session.process(2000)
    session.process(0)
    assert session.decks[0].finished
