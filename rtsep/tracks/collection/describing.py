"""One track's row in the library, from its tags, its imports and its entry in the store."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.model.mixer_parameters import CUE_POINTS
from rtsep.tracks.collection.imported import Cues, ImportedFacts, merged_cues, taken_cues
from rtsep.tracks.collection.listing import Listing, Row, searchable
from rtsep.tracks.grid import Grid
from rtsep.tracks.index import Indexed
from rtsep.tracks.musical_key import MusicalKey, best_key, parse_key
from rtsep.tracks.store_entry import StoreEntry

_NO_CUES = (None,) * CUE_POINTS
_YEAR = re.compile(r"[12][0-9]{3}")


class StoreFacts(NamedTuple):
    analysed: bool = False
    outdated: bool = False
    duration_s: float = 0.0
    found_bpm: float | None = None
    found_key: MusicalKey | None = None
    corrected_bpm: float | None = None
    prepared: bool = False
    played_at: float = 0.0
    cues: Cues = Cues()
    taken_cues: Cues = Cues()


def read_facts(entry: StoreEntry) -> StoreFacts:
    """As far as the entry can be read."""
    facts = StoreFacts()
    with suppress(RtsepError):
        if found := entry.analysis():
            facts = StoreFacts(True, found.outdated, found.duration_s, _bpm(found.grid), found.key)
        facts = facts._replace(prepared=entry.stems() is not None)
        marks = entry.marks()
        facts = facts._replace(corrected_bpm=_bpm(marks.grid), played_at=marks.played_at or 0)
        facts = facts._replace(cues=Cues(marks.cues_s, marks.loop_s), taken_cues=taken_cues(entry))
    return facts


def describe(
    path: str,
    known: Indexed,
    stored: StoreFacts,
    imported: ImportedFacts | None,
    playlists: tuple[str, ...],
    played: bool,
) -> Row:
    """The tempo, key and cues are those that a deck will have. An import fills the gaps in the tags."""
    file_name, theirs = path.rpartition(os.sep)[2], imported.texts if imported else {}
    name, get = file_name.rpartition(".")[0] or file_name, (theirs | known.texts).get
    key = best_key(parse_key(theirs["key"]) if "key" in theirs else None, known.texts.get("key", ""), stored.found_key)
    cues = merged_cues(stored.cues, stored.taken_cues, imported.cues) if imported else stored.cues
    their_bpm, year = imported.bpm if imported else None, _YEAR.search(get("date", ""))
    of_a_grid = stored.corrected_bpm or (imported and imported.has_grid and their_bpm) or stored.found_bpm
    bpm = of_a_grid or their_bpm or (None if stored.analysed else known.bpm or None)
    listing = Listing(
        path,
        title=get("title") or name.removesuffix(".stem"),
        artist=get("artist", ""),
        duration_s=stored.duration_s or known.duration_s,
        bpm=bpm,
        prepared=stored.prepared or name.lower().endswith(".stem"),
        played=played,
        key=key.name if key else None,
        camelot=key.camelot if key else None,
        genre=get("genre", ""),
        year=int(year[0]) if year else None,
        album=get("album", ""),
        comment=get("comment", ""),
        label=get("publisher", ""),
        composer=get("composer", ""),
        grouping=get("grouping", ""),
        playlists=playlists,
        cues_s=(*cues.cues_s, *_NO_CUES)[:CUE_POINTS],
        loop_s=cues.loop_s,
    )
    needs_analysis = not (bpm and key) and (stored.outdated or not stored.analysed)
    return Row(listing, key, searchable(listing, file_name), needs_analysis)


def _bpm(grid: Grid | None) -> float | None:
    return grid.bpm if grid else None
