"""Decks on a JACK server, where their threads must keep up with the callback."""

import numpy as np
import soundfile
from support.decks import click_times, clicks
from support.mixing import RATE, assert_same, noise, write_wav

from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.store import Store


def record(jack_server, tmp_path, *arguments):
    play = jack_server.rtsep("play", *arguments, "--record", tmp_path / "set.wav", "--iterations", 1)
    assert play.process.wait(120) == 0
    return soundfile.read(tmp_path / "set.wav", dtype="float32")[0]


def test_a_playlist_has_no_gap(jack_server, tmp_path):
    album = noise(4.5)
    tracks = [write_wav(tmp_path / f"{n}.wav", part) for n, part in enumerate(np.split(album, [70_001, 150_000]))]
    heard = record(jack_server, tmp_path, *tracks)
    start = np.flatnonzero(heard[:, 0])[0]
    assert_same(heard[start : start + len(album)][RATE // 10 :], album[RATE // 10 :])


def test_two_decks_are_in_step_by_the_grids_that_prepare_has_found(jack_server, tmp_path):
    tracks = [
        write_wav(tmp_path / f"{bpm}.wav", clicks(bpm, 20, bpm / 400) * sides)
        for bpm, sides in ((126, [1, 0]), (121.5, [0, 1]))
    ]
    for track in tracks:
        prepare(track, Store(), PrepareOptions())
    flags = [f"--set={name}" for name in ("speed=1.04", "b.key_lock=1", "b.sync=1", "b.play=1")]
    heard = record(jack_server, tmp_path, tracks[0], "--deck-b", tracks[1], "--duration", 4, *flags)
    left, right = map(click_times, heard[RATE:].T)
    assert len(left) > 4
    assert np.abs(left[1:-1, None] - right).min(axis=1).max() < 0.002
