import shutil
from pathlib import Path

import numpy as np
import pytest
from support.tracks import write

from rtsep.tracks.collection.history import night
from rtsep.tracks.collection.imported import Cues, take_imported, taken_cues
from rtsep.tracks.library import Library
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoreEntry

SAMPLE = Path(__file__).parents[2] / "fixtures/format-1/library"


def test_the_first_format_opens_whole_and_finds_its_music_by_the_sound(tmp_path, home):
    shutil.copytree(SAMPLE, home / "tracks")
    paths = [write(tmp_path / f"music/{n}.wav", np.full(8000, n / 4), 8000, "PCM_16") for n in (1, 2)]
    (library := Library()).add_folder(tmp_path / "music")
    library.rescan()
    assert library.playlist_sizes() == {"Mine": 1, "Warm-up": 1, "Warm-up (Mixxx)": 2}
    assert [(row.title, row.camelot, row.bpm, row.cues_s[2]) for row in library.search()] == [
        ("Été", "6A", 124, 0.5),
        ("Live", "8B", 120, None),
    ]
    steady, wandering = (take_imported(Store(), Store().find(path), path).grid for path in paths)
    assert (steady.first_beat_s, wandering.time_of(5)) == pytest.approx((0.05, 3.1), abs=1e-4)
    assert night(Store()) == [(1.78e9, "/music/Live.wav", "Live", "Band")]
    assert taken_cues(StoreEntry(SAMPLE, None)) == Cues((0.25, None, 0.5, *[None] * 5, 0.1), (0.2, 0.6))
