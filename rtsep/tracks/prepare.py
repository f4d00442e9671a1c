"""Preparing one track: its analysis, and stems from a separator or from the user's own files."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.files.stem_mp4 import is_stem_file, stem_names
from rtsep.files.tags import read_tags
from rtsep.tracks.analysis import Report, analyse, names_of
from rtsep.tracks.collection.imported import ImportedTrack, take_imported
from rtsep.tracks.grid import Grid
from rtsep.tracks.musical_key import MusicalKey, best_key
from rtsep.tracks.stems.importer import MismatchError, StemImporter
from rtsep.tracks.stems.layouts import StemFolder, StemSet
from rtsep.tracks.stems.repair import MENDED, is_damaged, write_mended
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoreEntry, TrackAnalysis


@dataclass(frozen=True)
class PrepareOptions:
    """What to do for each track."""

    separator: ExternalSeparator | None = None
    own: StemFolder | None = None  # these come first
    replaces: bool = False  # whether the separator redoes stems that another one made
    again: bool = False  # whether to redo everything
    own_is_named: bool = False  # whether all of `own` is meant for the track, whatever it is called


@dataclass(frozen=True)
class Outcome:
    analysis: TrackAnalysis
    grid: Grid | None  # the user's or another program's, if there is one
    key: MusicalKey | None
    stems: tuple[str, ...]
    skipped: bool  # there was nothing to do
    lacks_own: bool  # none of the user's stems is this track's
    evicted: tuple[StoreEntry, ...]
    mended: bool = False  # damaged stretches of its stems have been estimated


def prepare(path: Path, store: Store, order: PrepareOptions, report: Report = lambda _: None) -> Outcome:
    """After an error, or a kill, the entry has either its old stems or its new ones."""
    entry, wants_stems = store.find(path), bool(order.separator or order.own) and not is_stem_file(path)
    analysis, fresh = _analysed(path, entry, order.again, _part(report, 0, 0.05 if wants_stems else 1))
    before, lacks_own, evicted = entry.stems(), False, list[StoreEntry]()
    damaged = is_damaged(entry, thorough=True)
    if wants_stems:
        with store.work_folder(entry.key, lambda: report(0.05)) as work_folder:
            maker = _TrackPreparer(path, store, entry, analysis, work_folder, order, damaged)
            lacks_own = bool(order.own) and not maker.take_own(_part(report, 0.05, 1))
            if (lacks_own or not order.own) and maker.separate(_part(report, 0.05, 1)):
                evicted = store.evict(spare=entry)
    if mended := damaged and is_damaged(entry, thorough=True):
        _mend(path, store, entry, _part(report, 0.05, 1))
    stems = entry.stems()
    if stems:
        stems.note_use()
    names = stem_names(path) if is_stem_file(path) else stems.names if stems else ()
    grid, imported = None, ImportedTrack()
    with suppress(RtsepError):  # a deck will report damaged marks
        imported = take_imported(store, entry, path)
    with suppress(RtsepError):
        grid = entry.marks().grid
    grid, key = grid or imported.grid or analysis.grid, best_key(imported.key, read_tags(path).key, analysis.key)
    skipped = not (fresh or damaged) and stems == before
    return Outcome(analysis, grid, key, names, skipped, lacks_own, tuple(evicted), mended)


class SeparatedTrack:
    """A separator's stems, in step with the track. The last takes what they miss, so they add up to it."""

    def __init__(self, importer: StemImporter, report: Report) -> None:
        self._importer, self._report = importer, report
        self.names = importer.names if len(importer.names) > 1 else (*importer.names, f"no_{importer.names[0]}")
        self.samplerate, self.channels, self.frames = importer.samplerate, importer.channels, importer.frames

    def blocks(self) -> Iterator[Audio]:
        """(stems, frames, channels)"""
        for whole, parts in self._importer.blocks(self._report):
            kept = parts[: len(self.names) - 1]
            yield np.concatenate([kept, [whole - kept.sum(axis=0)]])


@contextmanager
def separated(path: Path, separator: ExternalSeparator, report: Report = lambda _: None) -> Iterator[SeparatedTrack]:
    """Stems to export. Nothing is kept in the store."""
    analysis, _ = analyse(path, _part(report, 0, 0.05))
    with tempfile.TemporaryDirectory(prefix="rtsep-", ignore_cleanup_errors=True) as work_folder:
        try:
            found = separator.run(path, analysis.duration_s, Path(work_folder), _part(report, 0.05, 0.9))
            importer = StemImporter(path, analysis, found, trusted=True)
        except RtsepError as error:
            raise RtsepError(f"{path}: {error}") from error
        with importer:
            yield SeparatedTrack(importer, _part(report, 0.9, 1))


@dataclass(frozen=True)
class _TrackPreparer:
    path: Path
    store: Store
    entry: StoreEntry
    analysis: TrackAnalysis
    work_folder: Path
    order: PrepareOptions
    damaged: bool  # the stems that it has

    def take_own(self, report: Report) -> bool:
        """False if there are none. Stems that bear the track's name but are not its stems are an error."""
        own, refusal = self.order.own, None
        assert own
        for found in own.named_after(self.path) or (own.sets if self.order.own_is_named else ()):
            try:
                return self._take(found, report)
            except MismatchError as error:  # two albums may each have an "Intro"
                refusal = refusal or error
        for found in own.guesses(self.path, self.analysis.duration_s):
            with suppress(MismatchError):
                return self._take(found, report)
        if refusal:
            raise refusal
        return False

    def separate(self, report: Report) -> bool:
        """False if there was no need. The user's own stems are replaced only when everything is to be redone."""
        separator, kept = self.order.separator, self.entry.stems()
        if not separator:
            return False
        replaces = kept and (self.order.replaces or kept.recipe == MENDED) and kept.recipe != separator.recipe
        if kept and not (kept.evictable and (replaces or self.damaged)) and not self.order.again:
            return False
        self._check_room()
        try:
            found = separator.run(self.path, self.analysis.duration_s, self.work_folder, _part(report, 0, 0.9))
            self._keep(found, separator.recipe, True, _part(report, 0.9, 1))
        except RtsepError:
            self._check_room()  # which would be the real cause
            raise
        return True

    def _check_room(self) -> None:
        """For even one stem. Else a full disk would be found only after minutes of work, for track after track."""
        if shutil.disk_usage(self.work_folder).free < 2 * self.analysis.frames:
            raise RtsepError(
                f"The disk that holds {self.store.folder} is full. Free some space, as rtsep store --limit can."
            )

    def _take(self, found: StemSet, report: Report) -> bool:
        kept = self.entry.stems()
        if not kept or kept.recipe != found.recipe or self.order.again or self.damaged:
            self._keep(found, found.recipe, False, report)
        return True

    def _keep(self, found: StemSet, recipe: str, made: bool, report: Report) -> None:
        folder = self.work_folder / "stems"
        with StemImporter(self.path, self.analysis, found, trusted=made) as importer:
            importer.write(folder, report, recipe=recipe, evictable=made)
        self.store.keep_stems(self.entry, folder)


def _mend(path: Path, store: Store, entry: StoreEntry, report: Report) -> None:
    with store.work_folder(entry.key, lambda: report(0)) as work_folder:
        if not (stems := entry.stems()):
            raise RtsepError("Its stems in the store cannot be read at all. Make them again, with --with or --stems.")
        write_mended(path, stems, work_folder / "stems", report)
        store.keep_stems(entry, work_folder / "stems")


def _analysed(path: Path, entry: StoreEntry, again: bool, report: Report) -> tuple[TrackAnalysis, bool]:
    """And whether that had to be done."""
    if (kept := entry.analysis()) and not (again or kept.outdated) and entry.outline() is not None:
        title, artist, album = names_of(path)
        if (analysis := replace(kept, path=str(path.absolute()), title=title, artist=artist, album=album)) != kept:
            entry.keep_analysis(analysis)
        return analysis, False
    analysis, outline = analyse(path, report)
    analysis = analysis.replacing(kept)
    entry.keep_analysis(analysis, outline)
    return analysis, True


def _part(report: Report, start: float, end: float) -> Report:
    return lambda share: report(start + share * (end - start))
