"""Traktor's NML: its whole collection, or one exported playlist. Its times are in milliseconds."""

import re

from rtsep.tracks.importing.foreign import (
    ForeignLibrary,
    ForeignPlaylist,
    ForeignTrack,
    number,
    numbered_key,
    playable_bpm,
)

ROOT = "NML"

_CUE, _LOAD, _GRID, _LOOP = "0", "3", "4", "5"  # 1 and 2 are fades
_OWN_PLAYLISTS = ("_LOOPS", "_RECORDINGS")  # every collection has them
_BEATS_PER_BAR = 4


class TraktorReader:
    def __init__(self) -> None:
        self._library = ForeignLibrary("Traktor")
        self._track = ForeignTrack("")
        self._markers: dict[ForeignTrack, list[list[float | None]]] = {}  # the time and the BPM of each
        self._marker: list[float | None] = [None, None]
        self._folders: list[str] = []
        self._keys: list[tuple[ForeignPlaylist, list[str]]] = []

    def take(self, names: list[str], attributes: dict[str, str]) -> None:
        name, get = names[-1], attributes.get
        if len(names) > 2 and names[1] == "COLLECTION":
            self._take_for_track(name, attributes)
        elif len(names) > 2 and names[1] == "PLAYLISTS":
            if name == "NODE":
                self._folders[names.count("NODE") - 1 :] = [get("NAME", "")]
                self._library.left_out["smart playlists"] += get("TYPE") == "SMARTLIST"
            elif name == "PLAYLIST":
                self._keys.append((ForeignPlaylist(tuple(self._folders[1:] or self._folders)), []))
            elif name == "PRIMARYKEY" and self._keys and get("KEY"):
                self._keys[-1][1].append(attributes["KEY"])

    def finish(self) -> ForeignLibrary:
        library = self._library
        for track, markers in self._markers.items():
            for time_s, bpm in markers:  # older collections have one tempo for a track
                library.add_tempo(track, time_s, bpm or track.bpm, 0, _BEATS_PER_BAR)
        located = [track for track in library.tracks if track.location]
        library.left_out["tracks with no location"] += len(library.tracks) - len(located)
        library.tracks, by_location = located, {track.location: track for track in located}
        for playlist, keys in self._keys:
            for location in map(_path, keys):
                if location not in by_location:
                    by_location[location] = ForeignTrack(location)
                    library.tracks.append(by_location[location])
                playlist.tracks.append(by_location[location])
            if keys or not set(playlist.names) & set(_OWN_PLAYLISTS):
                library.playlists.append(playlist)
        return library

    def _take_for_track(self, name: str, attributes: dict[str, str]) -> None:
        track, get = self._track, attributes.get
        if name == "CUE_V2":
            self._take_cue(attributes)
        elif name == "GRID":
            self._marker[1] = playable_bpm(get("BPM"))
        elif name == "ENTRY":
            self._track = ForeignTrack("", size_step_bytes=1024)
            self._track.describe(title=get("TITLE"), artist=get("ARTIST"))
            self._library.tracks.append(self._track)
        elif name == "LOCATION" and get("FILE"):
            track.location = _path(get("VOLUME", "") + get("DIR", "").removesuffix("/:") + "/:" + attributes["FILE"])
        elif name == "ALBUM":
            track.describe(album=get("TITLE"))
        elif name == "INFO":
            track.size_bytes = 1024 * (number(get("FILESIZE")) or 0)
            track.duration_s = number(get("PLAYTIME_FLOAT") or get("PLAYTIME")) or 0
            track.describe(genre=get("GENRE"), comment=get("COMMENT"), publisher=get("LABEL"))
            track.describe(date=get("RELEASE_DATE"), key=track.texts.get("key") or get("KEY"))
        elif name == "TEMPO":
            track.bpm = playable_bpm(get("BPM"))
        elif name == "MUSICAL_KEY":
            track.describe(key=numbered_key(get("VALUE"), first=0))

    def _take_cue(self, attributes: dict[str, str]) -> None:
        kind, slot = attributes.get("TYPE", _CUE), number(attributes.get("HOTCUE"))
        start_ms, length_ms = number(attributes.get("START")), number(attributes.get("LEN")) or 0
        start_s = None if start_ms is None else start_ms / 1000
        self._marker = [start_s, None]
        if kind == _GRID:
            self._markers.setdefault(self._track, []).append(self._marker)
        if kind in (_CUE, _LOAD, _LOOP) or (slot is not None and slot >= 0):
            end_s = start_s + length_ms / 1000 if start_s is not None and kind == _LOOP else None
            self._library.add_mark(self._track, slot, start_s, end_s)


def _path(key: str) -> str:
    """A key is a volume and then names, with "/:" before each. A Mac's volumes go by their names."""
    volume, *names = key.split("/:")
    if volume and not re.match(r"[A-Za-z]:|[/\\]", volume):
        volume = "" if names[:1] == ["Users"] else f"/Volumes/{volume}"
    return "/".join([volume, *names])
