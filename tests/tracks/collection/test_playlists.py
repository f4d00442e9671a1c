import numpy as np
import pytest

from rtsep.errors import RtsepError
from rtsep.files.audio import AudioWriter
from rtsep.files.tags import Tags
from rtsep.tracks.collection.listing import Match
from rtsep.tracks.library import Library
from rtsep.tracks.library_cursor import LibraryCursor
from rtsep.tracks.musical_key import parse_key

TAGS = (
    Tags("A", "Ann", "First", 124, "Am", genre="Deep House", date="1998-05-01", comment="warm opener"),
    Tags("B", "Bob", "", 62.5, "9A", genre="Hip-Hop", date="2011", publisher="Warp"),
    Tags("C", "Cy", "", 140, "C major", genre="House", comment="Ann's favourite"),
    Tags("D", "Di", "", 126, "11A", date="1979"),
    Tags("E"),
)


@pytest.fixture
def cursor(tmp_path):
    for number, tags in enumerate(TAGS):
        with AudioWriter(tmp_path / f"music/{number}.flac", 8000, 1, tags=tags) as writer:
            writer.write(np.full(80 * (9 - number), number / 10))
    (library := Library()).add_folder(tmp_path / "music")
    library.rescan()
    return LibraryCursor(library)


def titles(rows):
    return "".join(row.title for row in rows)


def shown(cursor):
    return titles(cursor.view(0).rows), cursor.selected and cursor.selected.title


def test_every_tag_can_be_searched(cursor):
    searches = {
        **{"house": "AC", "ann": "AC", "artist:ann": "A", 'genre:"deep house"': "A", "Genre:hip-hop": "B", "warp": "B"},
        **{"comment:warm first": "A", "8a": "A", "1A": "", "key:Em": "B", "key:1d": "C", "1979": "D", "name:4": "E"},
        **{"year:1990-1999": "A", "year:-1999": "AD", "bpm:124-126": "AD", "bpm:126-": "CD", "bpm:140": "C"},
        **{"genre:": "ABCDE", "bpm:x": "", "key:q": "", "colour:red": "", 'genre:"deep': "A", '"': "ABCDE"},
    }
    assert {text: titles(cursor.library.search(text)) for text in searches} == searches


def test_every_tag_can_be_the_order_and_what_lacks_it_comes_last(cursor):
    orders = {
        "genre": "ABCDE",
        "key": "ACBDE",
        "year": "DABCE",
        "comment": "CABDE",
        "length": "EDCBA",
        "label": "BACDE",
    }
    assert {sort: titles(cursor.library.search(sort=sort)) for sort in orders} == orders
    assert titles(cursor.library.search(sort="year", descending=True)) == "BADCE"


@pytest.mark.parametrize(("key", "bpm", "fitting"), [("Am", 124, "AB"), ("Am", None, "ABC"), ("", 122, "ABD")])
def test_what_fits_is_near_on_the_wheel_and_in_tempo_or_at_half_of_it(cursor, key, bpm, fitting):
    assert titles(cursor.library.search(match=Match(parse_key(key), bpm))) == fitting


def test_a_playlist_is_made_ordered_and_kept(cursor, tmp_path):
    for number in (2, 0, 3, 0):
        assert cursor.add_to_playlist(tmp_path / f"music/{number}.flac") == "Playlist 1"
    cursor.search("house")
    cursor.step_playlist(1)
    assert shown(cursor) == ("CADA", "C")
    cursor.move_selected(2)
    assert shown(cursor) == ("ADCA", "C")
    cursor.move(1)
    cursor.remove_selected()
    cursor.rename_playlist("Playlist 1", " Late\nset ")
    assert (shown(cursor), cursor.view().playlist, cursor.target) == (("ADC", "C"), "Late set", "Late set")
    cursor.search("", "bpm")
    with pytest.raises(RtsepError, match="own order"):
        cursor.move_selected(-1)
    (restarted := Library()).rescan()
    assert titles(restarted.search(sort="position", playlist="Late set")) == "ADC"
    for name, refusal in (("LATE SET", "already"), (" ", "needs a name")):
        with pytest.raises(RtsepError, match=refusal):
            cursor.new_playlist(name)
    cursor.library.playlists.delete("late set")
    assert (shown(cursor)[0], cursor.view().text, cursor.target) == ("AC", "house", None)


def test_a_track_whose_disk_is_away_keeps_its_place(cursor, tmp_path):
    for number in range(3):
        cursor.add_to_playlist(tmp_path / f"music/{number}.flac")
    away = (tmp_path / "music/1.flac").rename(tmp_path / "away.flac")
    cursor.library.rescan()
    cursor.show("Playlist 1")
    cursor.move_selected(1)
    away.rename(tmp_path / "music/back.flac")
    cursor.library.rescan()
    assert shown(cursor) == ("BCA", "A")


def test_a_damaged_or_newer_database_is_never_written_over_and_the_music_is_still_listed(cursor, home):
    cursor.new_playlist()
    good = (path := home / "tracks/library.sqlite").read_bytes()
    for data, message in ((b"x" * 999, "damaged"), (good[:63] + b"\x09" + good[64:], "Upgrade rtsep")):
        path.write_bytes(data)
        (library := Library()).rescan()
        with pytest.raises(RtsepError, match=message):
            library.playlists.create("More")
        assert (len(library.search()), path.read_bytes()) == (5, data)
