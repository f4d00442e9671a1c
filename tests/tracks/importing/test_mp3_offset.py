"""A cue that another program has on a click must land on that click."""

import re

import numpy as np
import pytest
import soundfile
from support.dj_libraries import WRITERS, Song

from rtsep.files.audio import read_audio
from rtsep.files.containers import mp3
from rtsep.tracks.importing.merge import import_library
from rtsep.tracks.library import Library
from rtsep.tracks.store import Store

#: Where each program has a click at 1000 ms, after LAME's delay of 25 ms, by the file's first packet of 26 ms.
#: Mixxx 2.3.3 on Linux was measured. The others are as far from it as its source and dj-data-converter's say.
CLICK_MS = {
    "none": {"Mixxx": 999, "rekordbox": 1025, "Traktor": 1025, "Mixxx on a Mac": 1013},
    "xing": {"Mixxx": 1025, "rekordbox": 1025, "Traktor": 1051, "Mixxx on a Mac": 1012},
    "unchecked lame": {"Mixxx": 1025, "rekordbox": 1025, "Traktor": 1051, "Mixxx on a Mac": 999},
    "lame": {"Mixxx": 1025, "rekordbox": 1051, "Traktor": 1051, "Mixxx on a Mac": 1001},
}


def with_header(data, header):
    tag = data.index(b"LAME")
    if header == "none":
        return data[re.compile(rb"\xff\xfb").search(data, tag + 36).start() :]
    return {"xing": data.replace(b"LAME", b"Lavc", 1), "lame": data}.get(header) or (
        data[: tag + 34] + bytes(2) + data[tag + 36 :]
    )


@pytest.mark.parametrize("header", CLICK_MS)
@pytest.mark.parametrize("program", CLICK_MS["none"])
def test_cues_land_on_the_same_sound(tmp_path, header, program):
    sound = np.zeros((2 * 44100, 2))
    sound[44100:44200] = 0.8
    soundfile.write(path := tmp_path / "a.mp3", sound, 44100)
    path.write_bytes(with_header(path.read_bytes(), header))
    with path.open("rb") as file:
        assert mp3.read_start(file).header == header
    location, time_s = "/Users/dj/a.mp3" if "Mac" in program else "C:/a.mp3", CLICK_MS[header][program] / 1000
    song = Song(location, cues_s={0: time_s}, loop_s=(time_s, 1.5))
    import_library(WRITERS[program.split()[0]](tmp_path / "export", [song]), Store())
    (library := Library()).rescan()
    (row,), heard_s = library.search(), np.argmax(read_audio(path)[0][:, 0] > 0.4) / 44100
    assert (row.cues_s[0], row.loop_s[0]) == pytest.approx((heard_s, heard_s), abs=0.001)
