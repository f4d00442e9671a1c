"""rekordbox's XML, as Pioneer's "XML file format for playlists sharing" defines it."""

import re
from urllib.parse import unquote_to_bytes

from rtsep.tracks.importing.foreign import ForeignLibrary, ForeignPlaylist, ForeignTrack, number, playable_bpm

ROOT = "DJ_PLAYLISTS"

_CUE, _LOAD, _LOOP = "0", "3", "4"  # 1 and 2 are fades
_PLAYLIST = "1"
_URL = re.compile(r"file:(?://(?:localhost)?(?=/))?(?:/+(?=[a-z]:))?", re.IGNORECASE)
_MAX_METER = 16


class RekordboxReader:
    def __init__(self) -> None:
        self._library = ForeignLibrary("rekordbox")
        self._track: ForeignTrack | None = None
        self._by_id: dict[str, ForeignTrack] = {}
        self._folders: list[str] = []
        self._keys: list[tuple[ForeignPlaylist, list[str]]] = []

    def take(self, names: list[str], attributes: dict[str, str]) -> None:
        name, get = names[-1], attributes.get
        if len(names) == 3 and names[1] == "COLLECTION":
            self._track = self._new_track(attributes) if name == "TRACK" else None
        elif len(names) == 4 and names[1] == "COLLECTION" and self._track:
            if name == "TEMPO":
                meter = number(get("Metro", "4").partition("/")[0]) or 4
                meter, beat = int(meter) if 1 <= meter <= _MAX_METER else 4, int(number(get("Battito")) or 1) - 1
                self._library.add_tempo(self._track, number(get("Inizio")), number(get("Bpm")), beat, meter)
            elif name == "POSITION_MARK" and (get("Type", _CUE) in (_CUE, _LOAD, _LOOP) or get("Num", "-1") != "-1"):
                end_s = number(get("End")) if get("Type") == _LOOP else None
                self._library.add_mark(self._track, number(get("Num")), number(get("Start")), end_s)
        elif len(names) > 2 and names[1] == "PLAYLISTS":
            if name == "NODE":
                self._folders[len(names) - 3 :] = [get("Name", "")]
                if get("Type") == _PLAYLIST:
                    self._keys.append((ForeignPlaylist(tuple(self._folders[1:] or self._folders)), []))
            elif name == "TRACK" and self._keys:
                self._keys[-1][1].append(get("Key", ""))

    def finish(self) -> ForeignLibrary:
        """A playlist names its tracks by their numbers or by their locations."""
        library = self._library
        by_location = {track.location: track for track in library.tracks}
        for playlist, keys in self._keys:
            for key in keys:
                track = self._by_id.get(key) or by_location.get(_path(key))
                if not track and _URL.match(key) and (track := self._new_track({"Location": key})):
                    by_location[track.location] = track
                if track:
                    playlist.tracks.append(track)
                else:
                    library.left_out["playlist entries that name no track"] += 1
            library.playlists.append(playlist)
        return library

    def _new_track(self, attributes: dict[str, str]) -> ForeignTrack | None:
        get = attributes.get
        if not (location := get("Location", "").strip()):
            self._library.left_out["tracks with no location"] += 1
            return None
        track = ForeignTrack(_path(location), _URL.sub("", location, 1) if "%" in location else "")
        track.size_bytes, track.duration_s = number(get("Size")) or 0, number(get("TotalTime")) or 0
        track.bpm = playable_bpm(get("AverageBpm"))
        track.describe(title=get("Name"), artist=get("Artist"), album=get("Album"), genre=get("Genre"))
        track.describe(date=get("Year"), comment=get("Comments"), key=get("Tonality"), publisher=get("Label"))
        track.describe(composer=get("Composer"), grouping=get("Grouping"))
        self._library.tracks.append(track)
        if "TrackID" in attributes:
            self._by_id[attributes["TrackID"]] = track
        return track


def _path(location: str) -> str:
    """Not by a parser of URLs, since rekordbox leaves # and ? in a name as they are."""
    data = unquote_to_bytes(_URL.sub("", location, 1))
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
