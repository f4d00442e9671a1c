import time
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from support.tracks import prepare_with, write, write_song

from rtsep.errors import RtsepError
from rtsep.tracks.grid import Grid
from rtsep.tracks.library import Library
from rtsep.tracks.library_cursor import LibraryCursor
from rtsep.tracks.store import Store

TAGS = {"a.flac": ("Jóga", "Björk"), "deep/b_side.flac": ("Don't Stop", "M.I.A."), "c.flac": ("東京", "Røyk")}


def tagged(path, title, artist):
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", 8000, 1) as file:
        file.title, file.artist = title, artist
        file.write(np.full(8000, len(title) / 100))


@pytest.fixture
def music(tmp_path):
    for name, tags in TAGS.items():
        tagged(tmp_path / "music" / name, *tags)
    return tmp_path / "music"


@pytest.fixture
def library(music):
    library = Library()
    library.add_folder(music)
    library.rescan()
    return library


def titles(listings):
    return [listing.title for listing in listings]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("", ["Don't Stop", "Jóga", "東京"]),
        ("bjork JOG", ["Jóga"]),
        ("dont mia", ["Don't Stop"]),
        ("b side", ["Don't Stop"]),
        ("東", ["東京"]),
        ("royk", ["東京"]),
        ("deep", []),
    ],
)
def test_searching_by_title_artist_and_file_name(library, text, found):
    assert titles(library.search(text)) == found


def test_a_rescan_reads_only_what_changed(library, music):
    assert library.rescan() == Library().rescan() == 0
    tagged(music / "a.flac", "Hunter", "Björk")
    (music / "c.flac").unlink()
    (music / "broken.mp3").write_text("not audio")
    (music / "circle").symlink_to(music)
    assert library.rescan() == 2
    assert titles(library.search()) == ["broken", "Don't Stop", "Hunter"]


def test_an_unplugged_disk_is_not_read_again(library, music):
    away = music.rename(music.with_name("away"))
    assert (library.rescan(), library.search()) == (0, [])
    away.rename(music)
    assert (library.rescan(), len(library.search())) == (0, 3)
    library.remove_folder(music)
    library.refresh()
    assert library.search() == []
    with pytest.raises(RtsepError, match="not a folder"):
        library.add_folder(away)


def test_tempos_and_marks_come_from_the_store_also_for_a_moved_file(library, music, tmp_path):
    prepare_with(tmp_path / "song.wav", write_song(tmp_path / "song.wav"))
    write(music / "Moved.wav", *soundfile.read(tmp_path / "song.wav"))
    library.rescan()
    Store().find(music / "c.flac").edit_marks(lambda old: replace(old, grid=Grid(90, 0), played_at=time.time()))
    Store().find(music / "a.flac").edit_marks(lambda old: replace(old, played_at=time.time() - 86400))
    library.refresh()
    rows = [(row.title, row.bpm, row.prepared, row.played) for row in library.search(sort="bpm")]
    assert rows[:2] == [("東京", 90, False, True), ("Moved", 120, True, False)]
    assert [row[1:] for row in rows[2:]] == [(None, False, False)] * 2
    assert titles(library.search(sort="bpm", descending=True))[:2] == ["Moved", "東京"]


def test_the_cursor_stays_on_its_track(library, music):
    cursor = LibraryCursor(library)
    cursor.move(9)
    cursor.move(-1)
    serial = cursor.serial
    tagged(music / "new.flac", "Abacab", "Genesis")
    library.rescan()
    assert (cursor.selected.title, cursor.view().index) == ("Jóga", 2) and cursor.serial > serial
    cursor.search("", sort="artist")
    assert (cursor.view(count=1).rows[0].title, cursor.view().index) == ("Jóga", 0)
    with pytest.raises(RtsepError):
        cursor.search("", sort="colour")
    cursor.search("nothing")
    cursor.move(1)
    assert (cursor.selected, cursor.view().total) == (None, 0)
