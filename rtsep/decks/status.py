"""What a deck tells its displays, and whoever reads its signal. Times are the track's own, in seconds."""

from dataclasses import dataclass
from typing import Literal

GridState = Literal["", "analysing", "steady", "varying", "none"]


@dataclass(frozen=True)
class DeckStatus:
    path: str = ""
    title: str = ""
    track: int = 0  # from 1; 0 when the deck is empty
    tracks: int = 0
    position_s: float = 0.0
    duration_s: float = 0.0
    playing: bool = False
    loop_s: tuple[float, float] | None = None
    cues_s: tuple[float | None, ...] = ()
    artist: str = ""
    marked_loop_s: tuple[float, float] | None = None  # also while it is off
    start_s: float = 0.0  # where `back_to_cue` goes
    speed: float = 1.0
    following: bool = False  # sync is holding it to the other deck
    grid: GridState = ""
    track_bpm: float | None = None  # its usual tempo
    bpm: float | None = None  # here, at this speed
    first_beat_s: float | None = None
    beat: float | None = None
    stems: tuple[str, ...] = ()
    preparing: bool = False
    gain_db: float = 0.0  # what `auto_gain` applies
    grid_id: int = 0  # it differs from one grid to the next, and is 0 for none
    key: str = ""  # as it sounds, such as "G minor"
    camelot: str = ""
    track_key: str = ""  # before any change of pitch
    slip_s: float | None = None  # in slip mode, where the track would be had it played on


@dataclass(frozen=True)
class Beat:
    """Where a playing deck is on its grid, at the mixer's frame `clock`. The position jumps with loops and cues."""

    position: float
    bpm: float
    clock: int


@dataclass(frozen=True)
class DeckContent:
    """What the signal holds while one track buffer plays: the whole track, and then a pair for each of `stems`.

    A stem file's last stem has no pair, since it is what the others leave.
    """

    serial: int = 0
    stems: tuple[str, ...] = ()
    is_stem_file: bool = False
    use_stems: bool = True  # False when the user has asked for the live engine
    gain_db: float = 0.0


@dataclass(frozen=True)
class Bookmark:
    """All of a deck's state, as plain data."""

    paths: tuple[str, ...]
    index: int
    position_s: float
    playing: bool
    finished: bool
    looping: bool
    loop_s: tuple[float | None, ...]
    cues_s: tuple[float | None, ...]
    speed: float = 1.0
    sync: bool = False
    headphones: bool = False
    start_s: float = 0.0
    pitch: float = 0.0
