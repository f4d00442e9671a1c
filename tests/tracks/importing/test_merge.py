import json
import shutil
import sqlite3
import unicodedata
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support.dj_libraries import WRITERS, Song, write_mixxx, write_rekordbox
from support.tracks import write

from rtsep.errors import RtsepError
from rtsep.tracks.collection.imported import take_imported
from rtsep.tracks.importing.merge import import_library
from rtsep.tracks.library import Library
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.store import Store

NAMES = ("House/Café #1 + 100%.wav", "Rock/Björk & co.flac")
PLAYLISTS = {"Gigs/Warm-up": [1, 0, 1], "Empty": []}

each_program = pytest.mark.parametrize("program", WRITERS)


def sound(path, seed=0, seconds=1):
    return write(path, np.random.default_rng(seed).normal(0, 0.1, 8000 * seconds), 8000, "PCM_16")


@pytest.fixture
def songs(tmp_path):
    first, second = (str(sound(tmp_path / "music" / name, seed)) for seed, name in enumerate(NAMES))
    return [
        Song(first, "Café", "House", 19, {0: 0.25, 2: 0.5, -1: 0.1, 9: 0.7}, (0.2, 0.6), ((-0.25, 124.0),)),
        Song(second, "Jóga", "", 0, tempos=((0.5, 120.0), (2.5, 100.0))),
    ]


def listed():
    library = Library()
    library.rescan()
    return {row.title: row for row in library.search()}, library


def in_playlist(name):
    return [row.title for row in listed()[1].search(sort="position", playlist=name)]


def quiet_manager():
    return closing(TrackManager(lambda text, level="info": pytest.fail(text), background=False))


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and "cache" not in path.parts}


@each_program
def test_everything_arrives_in_the_library_and_on_a_deck(tmp_path, songs, program):
    report = import_library(WRITERS[program](tmp_path / "export", songs, PLAYLISTS), Store())
    assert (report.program, report.tracks, report.missing) == (program, 2, [])
    assert report.left_out == {"hot cues beyond pad 8": 1}
    rows, library = listed()
    first, second = rows["Café"], rows["Jóga"]
    assert (first.genre, first.key, first.camelot, first.bpm, second.camelot) == ("House", "G minor", "6A", 124, "8B")
    assert (first.cues_s, first.loop_s) == ((0.25, None, 0.5, *[None] * 5), (0.2, 0.6))
    assert (first.playlists, library.playlist_sizes()) == (("Warm-up",), {"Empty": 0, "Warm-up": 3})
    assert in_playlist("Warm-up") == ["Jóga", "Café", "Jóga"]
    with quiet_manager() as manager:
        steady, changing = (manager.load(song.location) for song in songs)
    assert (steady.title, steady.key.camelot, steady.loop_s) == ("Café", "6A", (0.2, 0.6))
    assert steady.cues_s == (0.25, None, 0.5, *[None] * 5, 0.1)
    assert (steady.grid.bpm, steady.grid.first_beat_s, steady.corrected) == (124, -0.25, False)
    assert [changing.grid.time_of(beat) for beat in (0, 1, 4, 5, 9)] == pytest.approx([0.5, 1, 2.5, 3.1, 5.5], abs=1e-4)


@each_program
def test_importing_twice_changes_nothing_and_the_other_programs_files_are_only_read(tmp_path, songs, program):
    export = WRITERS[program](tmp_path / "export", songs, PLAYLISTS)
    theirs = files_under(tmp_path)
    assert import_library(export, Store()).changed
    everything = files_under(tmp_path)
    assert {path: data for path, data in everything.items() if "home" not in path.parts[-3:]} == theirs
    assert not import_library(export, Store()).changed
    assert files_under(tmp_path) == everything


def test_a_database_that_mixxx_has_open_is_read_whole_and_left_alone(tmp_path, songs):
    (folder := tmp_path / "mixxx").mkdir()
    with closing(sqlite3.connect(write_mixxx(folder / "mixxxdb.sqlite", songs), isolation_level=None)) as mixxx:
        mixxx.execute("PRAGMA journal_mode = WAL")
        mixxx.execute("UPDATE library SET mixxx_deleted = 1 WHERE id = 2")
        theirs = files_under(folder)
        assert import_library(folder / "mixxxdb.sqlite", Store()).tracks == 1
        assert files_under(folder) == theirs


def test_what_the_user_has_set_or_cleared_wins_and_the_rest_follows_a_newer_export(tmp_path, songs):
    path, export = tmp_path / "music" / NAMES[0], tmp_path / "export"
    entry = Store().find(path)
    entry.edit_marks(lambda marks: replace(marks, cues_s=(0.9, 0.8)))
    songs[0].cues_s = {0: 0.25, 2: 0.5, 3: 0.3, 4: 0.4}
    import_library(write_rekordbox(export, songs), Store())
    with quiet_manager() as manager:
        track = manager.load(path)
        assert track.cues_s == (0.9, 0.8, 0.5, 0.3, 0.4)
        track.keep_cues((0.9, 0.8, None, 0.30001, 0.4))
        track.halve()
        manager.catch_up()
    songs[0] = replace(songs[0], cues_s={0: 0.2, 2: 0.55, 3: 0.35, 5: 0.6}, loop_s=(0.1, 0.3))
    import_library(write_rekordbox(export, songs), Store())
    row = listed()[0]["Café"]
    assert (row.cues_s[:6], row.loop_s, row.bpm) == ((0.9, 0.8, None, 0.35, None, 0.6), (0.1, 0.3), 62)
    take_imported(Store(), entry, path)
    assert entry.marks().cues_s == row.cues_s[:6] and listed()[0]["Café"] == row


def test_playlists_follow_a_newer_export_unless_the_user_has_touched_them(tmp_path, songs):
    playlists = Library().playlists
    playlists.add(playlists.create("Mine"), [tmp_path / "music" / NAMES[1]])
    names = ("mine", "Edited", "Deleted", "Renamed", "A/Twin", "B/Twin")
    import_library(write_rekordbox(tmp_path / "export", songs, dict.fromkeys(names, (0, 1))), Store())
    playlists.move("Edited", 0, 1)
    playlists.delete("Deleted")
    playlists.rename("Renamed", "Other")
    report = import_library(write_rekordbox(tmp_path / "export", songs, dict.fromkeys(names, (0,))), Store())
    assert report.edited_playlists == ["Edited"]
    assert {name: in_playlist(name) for name in listed()[1].playlist_sizes()} == {
        **{"Mine": ["Jóga"], "Edited": ["Jóga", "Café"]},
        **{name: ["Café"] for name in ("mine (rekordbox)", "Other", "A / Twin", "B / Twin")},
    }


def test_a_second_program_only_fills_the_gaps(tmp_path, songs):
    import_library(write_rekordbox(tmp_path / "export", songs), Store())
    import_library(write_mixxx(tmp_path / "other", [replace(songs[0], key=3, cues_s={0: 0.9, 1: 0.8})]), Store())
    assert (listed()[0]["Café"].cues_s[:3], listed()[0]["Café"].camelot) == ((0.25, 0.8, 0.5), "6A")


@each_program
@pytest.mark.parametrize("old", ["C:/Users/dj/MUSIC", "/Volumes/Stick/Tunes", "//nas/share"])
@pytest.mark.parametrize("added", [True, False])
def test_music_is_found_on_another_system_and_the_rest_is_listed(tmp_path, songs, program, old, added):
    for song, name in zip(songs, NAMES, strict=True):
        song.location = unicodedata.normalize("NFD", f"{old}/{name.upper()}")
    (folder := tmp_path / "exports" if added else tmp_path).mkdir(exist_ok=True)
    if added:
        Library().add_folder(tmp_path / "music")
    report = import_library(WRITERS[program](folder / "export", [*songs, Song(f"{old}/gone.mp3")]), Store())
    assert len(report.missing) == 1 and report.missing[0].endswith(f"{old}/gone.mp3".lstrip("/"))
    assert {row.path: row.cues_s[0] for row in listed()[0].values()} == {
        str(tmp_path / "music" / NAMES[0]): 0.25,
        str(tmp_path / "music" / NAMES[1]): None,
    }


def test_a_namesake_never_gets_another_tracks_cues(tmp_path):
    for seed, name in enumerate(("One/Intro.wav", "x/Twin.wav", "y/Twin.wav", "x/Long.wav")):
        sound(tmp_path / "music" / name, seed)
    size = sound(tmp_path / "music/y/Size.wav", seconds=2).stat().st_size
    sound(tmp_path / "music/x/Size.wav")
    songs = [Song(f"D:/{name}.wav", cues_s={0: n}) for n, name in enumerate(("Two/Intro", "One/Intro", "z/Twin"))]
    songs += [Song("D:/z/Long.wav", size=99999, seconds=200), Song("D:/z/Size.wav", cues_s={0: 9}, size=size)]
    report = import_library(write_rekordbox(tmp_path / "export", songs), Store())
    assert report.missing == ["D:/Two/Intro.wav", "D:/z/Twin.wav", "D:/z/Long.wav"]
    assert [(row.cues_s[0], row.duration_s) for row in listed()[0].values()] == [(1, 1), (9, 2)]


def test_only_audio_joins_the_library(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("private")
    assert import_library(write_rekordbox(tmp_path / "export", [Song(str(notes))]), Store()).missing == [str(notes)]


def test_imports_and_playlists_outlive_an_unplugged_disk_and_follow_renamed_files(tmp_path, songs, tmp_path_factory):
    import_library(export := write_rekordbox(tmp_path / "export", songs, PLAYLISTS), Store())
    away = (tmp_path / "music").rename(tmp_path_factory.mktemp("disk") / "away")
    assert not import_library(export, Store()).changed and listed()[0] == {}
    moved = (away / NAMES[0]).rename(away / "Renamed.wav")
    assert take_imported(Store(), Store().find(moved), moved).key.camelot == "6A"
    Library().add_folder(away)
    assert in_playlist("Warm-up") == ["Jóga", "Café", "Jóga"] and listed()[0]["Café"].path == str(moved)
    Library().remove_folder(away)
    assert listed()[0] == {}


SAVED_AS = {
    "with a mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "with CR, after an empty line": lambda text: ("\n" + text).replace("\n", "\r").encode(),
    "UTF-16 that claims UTF-8": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "a code page that claims UTF-8": lambda text: text.encode("cp1252"),
    "a declared code page": lambda text: text.replace("UTF-8", "macintosh").encode("mac_roman"),
    "UTF-8 that claims Latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode(),
    "references": lambda text: text.encode("ascii", "xmlcharrefreplace"),
    "control characters": lambda text: text.replace('"House"', '"\x1fHouse&#1;"').encode(),
    "decimal commas": lambda text: text.replace('"0.25"', '"0,25"').replace('"250.0"', '"250,0"').encode(),
    "short file URLs": lambda text: text.replace("file://localhost/", "file:///").encode(),
    "plain paths": lambda text: text.replace("file://localhost", "").replace("%20", " ").encode(),
}


@pytest.mark.parametrize("program", ["rekordbox", "Traktor"])
def test_another_encoding_or_spelling_gives_the_same_result(tmp_path, songs, program):
    export = WRITERS[program](tmp_path / "export", songs, PLAYLISTS)
    import_library(export, Store())
    text = export.read_text(encoding="utf-8")
    for name, save in SAVED_AS.items():
        export.write_bytes(save(text))
        report = import_library(export, Store())
        assert (report.changed, report.missing) == (False, []), name


def laughs(root):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE {root} [<!ENTITY e0 "ha">{entities}]><{root}><COLLECTION a="&e12;"/></{root}>'.encode()


BAD_FILES = {
    "cut short": (lambda good: good[: len(good) * 2 // 3], "damaged or cut short"),
    "zeroed": (lambda good: good[:110] + bytes(200) + good[310:], "damaged|garbled"),
    "empty": (lambda _: b"", "empty"),
    "a picture": (lambda _: b"\x89PNG\r\n", "not a library"),
    "iTunes": (lambda _: b"<plist><dict/></plist>", "not from rekordbox or Traktor"),
    "expanding": (lambda _: laughs("NML"), "expand without bound"),
    "reaching out": (lambda _: b'<!DOCTYPE NML SYSTEM "other.dtd"><NML/>', "entities"),
    "deep": (lambda _: b"<NML>" + b"<NODE>" * 10**5, "deep"),
    "one endless word": (lambda _: b'<NML a="' + b"a" * 2**23, "in one piece"),
}


@each_program
def test_a_bad_file_is_refused_and_the_library_stays_as_it_was(tmp_path, songs, program, home):
    import_library(WRITERS[program](tmp_path / "export", songs[:1]), Store())
    before, good = files_under(home), WRITERS[program](tmp_path / "export", songs, PLAYLISTS).read_bytes()
    for harm, message in BAD_FILES.values():
        (tmp_path / "export").write_bytes(harm(good))
        with pytest.raises(RtsepError, match=message):
            import_library(tmp_path / "export", Store())
    assert files_under(home) == before


def test_a_view_that_never_ends_is_not_run(tmp_path):
    with closing(sqlite3.connect(tmp_path / "export")) as database:
        database.executescript("""
            CREATE TABLE track_locations (id, location);
            CREATE VIEW library AS WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n) SELECT id FROM n;
        """)
    with pytest.raises(RtsepError, match="not Mixxx's"):
        import_library(tmp_path / "export", Store())


def test_rekordbox_says_where_bars_begin(tmp_path, songs):
    songs[0].tempos = ((0.025, 120.0), (8.026, 120.0), (9.025, 120.0))
    export = write_rekordbox(tmp_path / "export", songs[:1])
    export.write_text(export.read_text(encoding="utf-8").replace('Battito="1"', 'Battito="4"', 2), encoding="utf-8")
    import_library(export, Store())
    grid = take_imported(Store(), Store().find(path := tmp_path / "music" / NAMES[0]), path).grid
    assert grid.steady and grid.bars_within(12) == [1, 5, 9, 13, 17, 18, 22]


def test_from_the_command_line(tmp_path, songs, rtsep):
    export = write_rekordbox(tmp_path / "export.xml", [*songs, Song("C:/gone.mp3")], PLAYLISTS)
    result = rtsep("library", "--import", export)
    assert "C:/gone.mp3" in result.stdout and "Imported 2 tracks and 2 playlists from rekordbox" in result.stderr
    first = json.loads(rtsep("library", "--json", "--playlist", "warm-up", "--export", tmp_path / "a.m3u8").stdout)[1]
    assert (first["camelot"], first["genre"], first["playlists"]) == ("6A", "House", ["Warm-up"])
    assert first["cues_s"] == [0.25, None, 0.5, *[None] * 5]
    shutil.rmtree(tmp_path / "home")
    import_library(tmp_path / "a.m3u8", Store())
    assert in_playlist("a") == ["Björk & co", "Café #1 + 100%", "Björk & co"]
