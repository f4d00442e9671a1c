"""One made-up library, written as rekordbox, Traktor and Mixxx write theirs."""

import sqlite3
import struct
from contextlib import closing
from dataclasses import dataclass, field
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

RATE = 44100  # that Mixxx is said to have found


@dataclass
class Song:
    location: str
    title: str = ""
    genre: str = ""
    key: int | None = None  # major keys from C, and then the minor ones
    cues_s: dict = field(default_factory=dict)  # by pad; -1 is a memory cue
    loop_s: tuple | None = None
    tempos: tuple = ()  # (seconds, BPM)
    size: int = 0
    seconds: float = 0


def element(name, *children, **attributes):
    head = " ".join([name, *(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())])
    return f"<{head}>{''.join(children)}</{name}>\n"


def write_rekordbox(path, songs, playlists=None):
    """`playlists` has the indices of each one's songs, by a name such as "Folder/Name"."""
    keys = [tonic + mode for mode in ("", "m") for tonic in "C Db D Eb E F F# G Ab A Bb B".split()]  # noqa: SIM905

    def track(number, song):
        marks = [element("TEMPO", Inizio=at, Bpm=bpm, Metro="4/4", Battito=1) for at, bpm in song.tempos]
        marks += [element("POSITION_MARK", Name="", Type=0, Start=at, Num=pad) for pad, at in song.cues_s.items()]
        if song.loop_s:
            marks.append(element("POSITION_MARK", Type=4, Start=song.loop_s[0], End=song.loop_s[1], Num=-1))
        facts = {"Name": song.title, "Genre": song.genre, "Size": song.size, "TotalTime": int(song.seconds), "Year": 0}
        facts |= {"Tonality": "" if song.key is None else keys[song.key]}
        url = "file://localhost/" + quote(song.location.lstrip("/"), safe="/:#+(),")
        return element("TRACK", *marks, TrackID=number + 7, **facts, Location=url)

    def node(name, numbers):
        folder, _, rest = name.partition("/")
        if rest:
            return element("NODE", node(rest, numbers), Type=0, Name=folder, Count=1)
        return element("NODE", *(element("TRACK", Key=n + 7) for n in numbers), Name=name, Type=1, KeyType=0)

    root = element("NODE", *(node(*pair) for pair in (playlists or {}).items()), Type=0, Name="ROOT")
    collection = element("COLLECTION", *(track(*pair) for pair in enumerate(songs)), Entries=len(songs))
    return _saved(path, element("DJ_PLAYLISTS", collection, element("PLAYLISTS", root), Version="1.0.0"))


def write_traktor(path, songs, playlists=None):
    def place(song):
        volume, *folders, name = song.location.split("/")
        return {"VOLUME": volume or "Macintosh HD", "DIR": "/:".join(["", *folders, ""]), "FILE": name}

    def entry(song):
        parts = [element("LOCATION", **place(song))]
        parts.append(element("INFO", GENRE=song.genre, FILESIZE=song.size // 1024, PLAYTIME_FLOAT=song.seconds))
        parts += [element("TEMPO", BPM=bpm) for _, bpm in song.tempos[:1]]
        parts += [element("MUSICAL_KEY", VALUE=song.key)] * (song.key is not None)
        for at, bpm in song.tempos:
            own_tempo = [element("GRID", BPM=bpm)] * (len(song.tempos) > 1)
            parts.append(element("CUE_V2", *own_tempo, TYPE=4, START=1000 * at, LEN=0, HOTCUE=-1))
        parts += [element("CUE_V2", TYPE=0, START=1000 * at, LEN=0, HOTCUE=pad) for pad, at in song.cues_s.items()]
        for start, end in [song.loop_s] if song.loop_s else []:
            parts.append(element("CUE_V2", TYPE=5, START=1000 * start, LEN=1000 * (end - start), HOTCUE=-1))
        return element("ENTRY", *parts, TITLE=song.title, AUDIO_ID="A" * 344)

    def node(name, numbers):
        folder, _, rest = name.partition("/")
        if rest:
            return element("NODE", element("SUBNODES", node(rest, numbers)), TYPE="FOLDER", NAME=folder)
        keys = (element("PRIMARYKEY", TYPE="TRACK", KEY="".join(place(songs[n]).values())) for n in numbers)
        return element(
            "NODE", element("PLAYLIST", *(element("ENTRY", key) for key in keys)), TYPE="PLAYLIST", NAME=name
        )

    nodes = element("SUBNODES", *(node(*pair) for pair in {"_LOOPS": [], **(playlists or {})}.items()))
    root = element("PLAYLISTS", element("NODE", nodes, TYPE="FOLDER", NAME="$ROOT"))
    return _saved(path, element("NML", element("COLLECTION", *map(entry, songs)), root, VERSION=19))


def write_mixxx(path, songs, playlists=None):
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("""
            PRAGMA synchronous = OFF;
            CREATE TABLE track_locations (id INTEGER PRIMARY KEY, location, filesize);
            CREATE TABLE library (id INTEGER PRIMARY KEY, location, title, genre, key_id, duration, samplerate, bpm,
                beats, beats_version, mixxx_deleted);
            CREATE TABLE cues (track_id, type, position, length, hotcue);
            CREATE TABLE Playlists (id INTEGER PRIMARY KEY, name, hidden);
            CREATE TABLE PlaylistTracks (playlist_id, track_id, position);
            INSERT INTO Playlists VALUES (0, 'Auto DJ', 1);
        """)
        for number, song in enumerate(songs, 1):
            database.execute("INSERT INTO track_locations VALUES (?, ?, ?)", (-number, song.location, song.size))
            facts = (song.title, song.genre, 0 if song.key is None else song.key + 1, song.seconds, RATE)
            database.execute(
                "INSERT INTO library VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)", (number, -number, *facts, *_beats(song))
            )
            cues = [(1 + (pad < 0), at, 0, pad) for pad, at in song.cues_s.items()] + [(8, 0.01, 1, -1)]
            cues += [(4, song.loop_s[0], song.loop_s[1] - song.loop_s[0], -1)] if song.loop_s else []
            rows = [(number, kind, 2 * RATE * at, 2 * RATE * length, pad) for kind, at, length, pad in cues]
            database.executemany("INSERT INTO cues VALUES (?, ?, ?, ?, ?)", rows)
        for number, (name, numbers) in enumerate((playlists or {}).items(), 1):
            database.execute("INSERT INTO Playlists VALUES (?, ?, 0)", (number, name.rpartition("/")[2]))
            rows = [(number, song + 1, position) for position, song in enumerate(numbers)]
            database.executemany("INSERT INTO PlaylistTracks VALUES (?, ?, ?)", rows[::-1])
    return path


WRITERS = {"rekordbox": write_rekordbox, "Traktor": write_traktor, "Mixxx": write_mixxx}


def _saved(path, text):
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', encoding="utf-8")
    return path


def _beats(song):
    """The BPM, the beats and their version. A beat map also gets a beat that is switched off."""

    def beat(seconds, more=b""):
        value, data = round(RATE * seconds) % 2**64, b"\x08"
        while value > 127:
            value, data = value >> 7, data + bytes([value & 127 | 128])
        return bytes([len(data) + 1 + len(more)]) + data + bytes([value]) + more

    if not song.tempos:
        return 0, None, None
    first_s, bpm = song.tempos[0]
    if len(song.tempos) == 1:
        return bpm, b"\x0a\x09\x09" + struct.pack("<d", bpm) + b"\x12" + beat(first_s), "BeatGrid-2.0"
    ends_s = [at for at, _ in song.tempos[1:]] + [song.tempos[-1][0] + 1]
    runs = zip(song.tempos, ends_s, strict=True)
    beats = [beat(at + n * 60 / now, b"\x18\2") for (at, now), end in runs for n in range(round((end - at) * now / 60))]
    return bpm, b"\x0a" + b"\x0a".join([beat(first_s + 0.1, b"\x10\0"), *beats]), "BeatMap-1.0"
