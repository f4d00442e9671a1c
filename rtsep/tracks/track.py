"""A track on a deck: all that the store knows of it, filled in as it becomes known."""

import functools
import threading
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from math import log10
from pathlib import Path
from typing import Literal

from rtsep.compiled.worker import Worker
from rtsep.errors import RtsepError
from rtsep.files.tags import read_tags
from rtsep.model.preset import Preset
from rtsep.notices import Notify
from rtsep.tracks.analysis import analyse, names_of
from rtsep.tracks.collection.history import Play, note_play
from rtsep.tracks.collection.imported import take_imported
from rtsep.tracks.detection.spikes import peak_without_spikes
from rtsep.tracks.grid import Grid, Tapper
from rtsep.tracks.musical_key import MusicalKey, best_key
from rtsep.tracks.records import Levels
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoredMarks, StoredStems, StoreEntry, TrackAnalysis
from rtsep.tracks.waveform import COLUMNS_PER_S, Waveform, plain_waveform, split_waveform

TARGET_LUFS = -14

Change = Literal["marks", "analysis", "grid", "stems", "waveform"]

_MOST_GAIN_DB = 12
_TAP_ERROR_S = 0.06


@dataclass(frozen=True)
class TrackWorkers:
    """What all tracks share. Slow work has threads of its own, so that it holds up no cue."""

    store: Store
    notify: Notify
    store_worker: Worker  # looks tracks up and writes marks
    analysis_worker: Worker
    waveform_worker: Worker  # splits waveforms


class Track:
    """Any thread may read it and call it. `serial` goes up with every change."""

    def __init__(self, path: Path, workers: TrackWorkers, on_change: Callable[[Change], None] | None) -> None:
        self.path, self._workers = path, workers
        self.on_change = on_change
        self.title, self.artist = path.stem.removesuffix(".stem"), ""
        self.serial = 0
        self.closed = False
        self.entry: StoreEntry | None = None
        self.stems: StoredStems | None = None
        self.preparing: float | None = None  # the share that is done
        self._analysis: TrackAnalysis | None = None
        self.imported_grid: Grid | None = None  # from another DJ program's library, like the next
        self.imported_key: MusicalKey | None = None
        self._tagged_key = ""
        self._peak_without_spikes = 1.0
        self._outline: Levels | None = None
        self._marks = StoredMarks()
        self._unwritten: list[Callable[[StoredMarks], StoredMarks]] = []
        self._waveform: Waveform | None = None
        self._painted: tuple[object, ...] = ()  # what the waveform is, or is about to be, split by
        self._tapper = Tapper()
        self._lock, self._analysing = threading.Lock(), threading.Lock()

    @property
    def analysed(self) -> bool:
        return self._analysis is not None

    @property
    def grid(self) -> Grid | None:
        """None for an analysed track means that it has no beat."""
        return self._marks.grid or self._uncorrected_grid

    @property
    def _uncorrected_grid(self) -> Grid | None:
        return self.imported_grid or (self._analysis.grid if self._analysis else None)

    @property
    def key(self) -> MusicalKey | None:
        return best_key(self.imported_key, self._tagged_key, self._analysis.key if self._analysis else None)

    @property
    def corrected(self) -> bool:
        return self._marks.grid is not None

    @property
    def duration_s(self) -> float | None:
        return self._analysis.duration_s if self._analysis else None

    @property
    def loudness_lufs(self) -> float | None:
        return self._analysis.loudness_lufs if self._analysis else None

    @property
    def gain_db(self) -> float:
        """What brings it to TARGET_LUFS, as far as its peaks allow. A spike is left to the limiter."""
        if not self._analysis or self._analysis.loudness_lufs is None:
            return 0.0
        room_db = max(-20 * log10(max(self._peak_without_spikes, 1e-9)), 0)
        return min(TARGET_LUFS - self._analysis.loudness_lufs, room_db, _MOST_GAIN_DB)

    @property
    def cues_s(self) -> tuple[float | None, ...]:
        return self._marks.cues_s

    @property
    def loop_s(self) -> tuple[float, float] | None:
        return self._marks.loop_s

    def keep_cues(self, cues_s: Sequence[float | None]) -> None:
        """Only those that differ from `self.cues_s` are written, so that two decks can mark one track."""
        known = dict(enumerate(self.cues_s))
        changed = {index: cue and max(float(cue), 0) for index, cue in enumerate(cues_s) if cue != known.get(index)}

        def change(marks: StoredMarks) -> StoredMarks:
            merged = dict(enumerate(marks.cues_s)) | changed
            return replace(marks, cues_s=tuple(map(merged.get, range(max(merged) + 1))))

        if changed:
            self._edit(change)

    def keep_loop(self, loop_s: tuple[float, float] | None) -> None:
        if loop_s != self.loop_s:
            loop = (max(float(min(loop_s)), 0), max(float(max(loop_s)), 0)) if loop_s else None
            self._edit(lambda marks: replace(marks, loop_s=loop))

    def mark_played(self, started_at: float | None = None) -> None:
        """It joins the night's track list. `started_at` is in seconds since 1970."""
        now = time.time()
        self._edit(lambda marks: replace(marks, played_at=now))
        play = Play(started_at or now, str(self.path.absolute()), self.title, self.artist)
        self._workers.store_worker.submit(functools.partial(note_play, self._workers.store, play))

    def halve(self) -> None:
        self._correct(self._grid_to_correct().halved())

    def double(self) -> None:
        self._correct(self._grid_to_correct().doubled())

    def shift(self) -> None:
        """By half a beat."""
        self._correct(self._grid_to_correct().shifted())

    def set_first_beat(self, time_s: float) -> None:
        self._correct(self._grid_to_correct().starting_at(float(time_s)))

    def set_downbeat(self, time_s: float) -> None:
        self._correct(self._grid_to_correct().with_downbeat(float(time_s)))

    def move_beat(self, time_s: float) -> None:
        self._correct(self._grid_to_correct().with_beat_at(float(time_s)))

    def set_bpm(self, bpm: float, time_s: float) -> None:
        """A track with no grid gets one that starts at `time_s`."""
        grid = self.grid
        self._correct(grid.with_bpm(float(bpm), float(time_s)) if grid else Grid(float(bpm), float(time_s)))

    def tap(self, time_s: float) -> None:
        """Taps are rough. Near the tempo that was found, or half or double that, they only say where the beat is."""
        if not (tapped := self._tapper.tap(float(time_s))):
            return
        if found := self._uncorrected_grid:
            beat_s, beat = tapped.snap(time_s), found.beat_at(time_s)
            bpm = 4 * 60 / (found.time_of(beat) - found.time_of(beat - 4))
            for factor, scale in ((0.5, Grid.halved), (1, lambda grid: grid), (2, Grid.doubled)):
                if abs(tapped.bpm / (factor * bpm) - 1) < 0.02:
                    exact_s, grid = found.snap(beat_s, 0.5), scale(found)
                    beat = grid.beat_at(exact_s if abs(exact_s - beat_s) < _TAP_ERROR_S else beat_s)
                    tapped = grid.shifted(beat - round(beat))
                    break
        self._correct(tapped)

    def reset_grid(self) -> None:
        self._correct(None)

    def waveform(self, preset: Preset | None, own: Collection[str] = ()) -> Waveform | None:
        """The best so far, at once. `own` are the sources that the user has taught."""
        entry, outline = self.entry, self._outline
        wanted = (id(preset), preset.source_names if preset else (), tuple(own), self.stems)
        if preset and entry and outline is not None and wanted != self._painted:
            self._painted = wanted

            def check() -> None:
                if self.closed or self._painted is not wanted:
                    raise CancelledError

            def paint() -> None:
                with suppress(CancelledError):
                    check()
                    self._waveform = split_waveform(self.path, entry, outline, preset, own, check)
                    self._changed("waveform")

            self._workers.waveform_worker.submit(paint)
        return self._waveform

    def analyse(self) -> None:
        """Unless that has been done. A store that cannot be written costs only a warning."""
        with self._analysing, suppress(CancelledError):
            kept = self._analysis if self._analysis and not self._analysis.outdated else None
            if kept and self._outline is not None:
                return
            analysis, outline = analyse(self.path, self._give_up_if_closed)
            analysis = kept or analysis.replacing(self._analysis)
            self._take_analysis(analysis, outline)
            self._changed("analysis")
            try:
                if self.entry:
                    self.entry.keep_analysis(analysis, outline)
            except RtsepError as error:
                self._workers.notify(str(error), "warning")

    def close(self) -> None:
        """Marks that are waiting are still written."""
        self.closed, self.on_change = True, None

    def look_up(self) -> None:
        """For the track manager, on the store's thread."""
        self.title, self.artist, _ = names_of(self.path)
        self._tagged_key = read_tags(self.path).key
        entry = self._workers.store.find(self.path)
        analysis, self.stems, self.entry = entry.analysis(), entry.stems(), entry
        if analysis:
            self._take_analysis(analysis, entry.outline())
        if self.stems:
            self.stems.note_use()
        elif (entry.folder / "stems").exists():
            self._workers.notify(f"The stems of {self.title} cannot be read. Prepare the track again.", "warning")
        self._take_imported(entry)
        try:
            self._read_marks()
        finally:
            self._changed("marks")
            if analysis:
                self._changed("analysis")
            if self.stems:
                self._changed("stems")

    def refresh(self) -> None:
        """For the track manager: take up new stems, cues and grids, whichever deck or process they come from."""
        if not self.entry:
            return
        grid, cues_s = self.grid, self.cues_s
        with suppress(RtsepError):
            self._read_marks(keep_loop=True)
        if self.cues_s != cues_s:
            self._changed("marks")
        if self.grid != grid:
            self._changed("grid")
        if (stems := self.entry.stems()) and stems != self.stems:
            self.stems = stems
            self._changed("stems")

    def _take_imported(self, entry: StoreEntry) -> None:
        try:
            imported = take_imported(self._workers.store, entry, self.path)
        except RtsepError as error:
            self._workers.notify(str(error), "warning")
            return
        self.imported_grid, self.imported_key = imported.grid, imported.key
        if imported.title and not read_tags(self.path).title:
            self.title = imported.title
        self.artist = self.artist or imported.artist

    def _read_marks(self, keep_loop: bool = False) -> None:
        assert self.entry
        stored = self.entry.marks()
        with self._lock:
            marks = functools.reduce(lambda marks, change: change(marks), self._unwritten, stored)
            self._marks = replace(marks, loop_s=self._marks.loop_s) if keep_loop else marks

    def _take_analysis(self, analysis: TrackAnalysis, outline: Levels | None) -> None:
        if outline is not None and self._outline is None:
            self._waveform = plain_waveform(outline)
        self._peak_without_spikes = analysis.peak if outline is None else peak_without_spikes(outline[0], COLUMNS_PER_S)
        self._analysis, self._outline = analysis, outline

    def _grid_to_correct(self) -> Grid:
        if grid := self.grid:
            return grid
        if self.analysed:
            raise RtsepError(f"{self.title} has no steady beat. Tap one, or type its BPM, to give it a grid.")
        raise RtsepError(f"The beat of {self.title} is still being found. Try again in a moment.")

    def _correct(self, grid: Grid | None) -> None:
        self._edit(lambda marks: replace(marks, grid=grid))
        self._changed("grid")

    def _edit(self, change: Callable[[StoredMarks], StoredMarks]) -> None:
        with self._lock:
            self._marks = change(self._marks)
            self._unwritten.append(change)
            self.serial += 1
        self._workers.store_worker.submit(self._write_marks)

    def _write_marks(self) -> None:
        """Changes that could not be written go with the next."""
        changes = list(self._unwritten)
        if changes and self.entry:
            self.entry.edit_marks(lambda stored: functools.reduce(lambda marks, edit: edit(marks), changes, stored))
            with self._lock:
                del self._unwritten[: len(changes)]

    def _give_up_if_closed(self, _share: float) -> None:
        if self.closed:
            raise CancelledError

    def _changed(self, what: Change) -> None:
        self.serial += 1
        if on_change := self.on_change:
            on_change(what)
