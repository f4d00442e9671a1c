"""Another program's library, as it was read. Times are that program's, in seconds."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass, field

from rtsep.model.mixer_parameters import CUE_POINTS
from rtsep.tracks.grid import MAX_BPM, MIN_BPM

_LONGEST_S = 24 * 3600
_EARLIEST_S = -60  # a mark may stand a little before the sound
_MAX_TEXT_LENGTH = 1024
_TONICS = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


@dataclass(slots=True, eq=False)
class ForeignTrack:
    location: str  # a path on the computer that wrote it
    raw_location: str = ""  # without its escapes undone, in case they were none
    size_bytes: float = 0
    size_step_bytes: int = 1  # to which the size was rounded
    duration_s: float = 0
    bpm: float | None = None
    texts: dict[str, str] = field(default_factory=dict)  # by the names of `Tags`
    cues_s: dict[int, float] = field(default_factory=dict)  # by slot, from 0; CUE_POINTS is where the track starts
    loop_s: tuple[float, float] | None = None
    #: For each change of tempo: the time of a beat, the BPM from there on, its place in the bar from 0, and the
    #: beats in a bar, which are 0 if the program knows no bars.
    tempos: "array[float]" = field(default_factory=lambda: array("d"))
    beats_s: bytes = b""  # little-endian float32, where a program lists every beat instead

    def describe(self, **texts: object) -> None:
        self.texts |= {name: str(text)[:_MAX_TEXT_LENGTH] for name, text in texts.items() if text and text != "0"}


@dataclass
class ForeignPlaylist:
    names: tuple[str, ...]  # of its folders, and then its own
    tracks: list[ForeignTrack] = field(default_factory=list)


@dataclass
class ForeignLibrary:
    program: str
    tracks: list[ForeignTrack] = field(default_factory=list)
    playlists: list[ForeignPlaylist] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)  # by a plural noun

    def add_mark(self, track: ForeignTrack, slot: float | None, start_s: float | None, end_s: float | None) -> None:
        """A cue, or with an end a loop. A track keeps its first loop, and a loop on a pad is also a cue there."""
        if start_s is None or not _EARLIEST_S <= start_s <= _LONGEST_S:
            self.left_out["cues with no sensible time"] += 1
            return
        on_pad, is_loop = slot is not None and 0 <= slot < CUE_POINTS, False
        if end_s is not None and max(start_s, 0) < end_s <= _LONGEST_S:
            is_loop = True
            if track.loop_s:
                self.left_out["loops after a track's first"] += 1
            track.loop_s = track.loop_s or (start_s, end_s)
        if slot is not None and on_pad:
            track.cues_s.setdefault(int(slot), start_s)
        elif slot is not None and slot >= CUE_POINTS and not is_loop:
            self.left_out[f"hot cues beyond pad {CUE_POINTS}"] += 1
        elif not is_loop:
            if CUE_POINTS in track.cues_s:
                self.left_out["memory cues after a track's first"] += 1
            track.cues_s[CUE_POINTS] = min(track.cues_s.get(CUE_POINTS, start_s), start_s)

    def add_tempo(self, track: ForeignTrack, time_s: float | None, bpm: float | None, beat: int, meter: int) -> None:
        if time_s is None or abs(time_s) > _LONGEST_S or not (bpm := playable_bpm(bpm)):
            self.left_out["grid markers with no sensible time or tempo"] += 1
        else:
            track.tempos.extend((time_s, bpm, beat % meter if meter else 0, meter))


def number(value: object) -> float | None:
    """None for what is missing or no finite number. Some converters write a decimal comma."""
    try:
        found = float(value.replace(",", ".") if isinstance(value, str) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    return found if math.isfinite(found) else None


def playable_bpm(value: object) -> float | None:
    return bpm if (bpm := number(value)) and MIN_BPM <= bpm <= MAX_BPM else None


def numbered_key(value: object, first: int) -> str:
    """Traktor and Mixxx both count the major keys from C by semitones, and then the minor ones."""
    index = number(value)
    if index is None or not 0 <= index - first < 24:
        return ""
    minor, tonic = divmod(int(index) - first, 12)
    return _TONICS[tonic] + "m" * minor
