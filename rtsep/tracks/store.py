"""The store: a folder of entries, found by the key of a track's audio, which several processes may share.

Readers take no lock, because every change is one rename. Writers hold a lock that the system frees if they are killed.
"""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock, Timeout

from rtsep.errors import RtsepError
from rtsep.files.folders import user_folder
from rtsep.tracks.content_key import KEY, is_flac_behind_id3, packet_key
from rtsep.tracks.key_cache import key_of
from rtsep.tracks.records import write_record
from rtsep.tracks.settings import Settings, read_settings
from rtsep.tracks.store_entry import StoredStems, StoreEntry

_LOCK_TIMEOUT_S = 30
_POLL_S = 0.2


class Store:
    """Nothing is made on disk until there is something to keep."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = (folder or user_folder("tracks")).absolute()

    def find(self, path: Path) -> StoreEntry:
        """The entry for the audio in this file. It is empty if the track is new."""
        if is_flac_behind_id3(path) and (key := packet_key(path, self.keys())):
            entry = self.entry(key)
            if _has_precious_marks(entry) or (entry.folder / "stems").exists():
                return entry
        return self.entry(key_of(path))

    def entry(self, key: str) -> StoreEntry:
        return StoreEntry(self.folder / "entries" / key, self._changing)

    def keys(self) -> list[str]:
        with suppress(OSError):
            return sorted(filter(KEY.fullmatch, os.listdir(self.folder / "entries")))  # noqa: PTH208 (4 times as fast)
        return []

    def entries(self) -> list[StoreEntry]:
        return list(map(self.entry, self.keys()))

    def stamp(self) -> bytes:
        """It differs after any change to the store, by any process."""
        with suppress(OSError):
            return (self.folder / "stamp").read_bytes()
        return b""

    def note_change(self) -> None:
        with suppress(OSError):
            (self.folder / "stamp").write_bytes(secrets.token_bytes(8))

    def settings(self) -> Settings:
        return read_settings(self.folder / "settings.json")

    def edit_settings(self, change: Callable[[Settings], Settings]) -> None:
        with self._changing():
            write_record(self.folder / "settings.json", asdict(change(self.settings())))

    @contextmanager
    def work_folder(self, key: str, waiting: Callable[[], None]) -> Iterator[Path]:
        """An empty folder in which to make one track's stems, which goes afterwards.

        It is one process's at a time. The others call `waiting` now and then, which may raise.
        """
        with self._writing():
            self.sweep()
            lock = self._work_lock(key)
            while not _acquired(lock, _POLL_S):
                waiting()
            folder = self.folder / "work" / f"{key}.{secrets.token_hex(4)}"
            try:
                folder.mkdir(parents=True)
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)
                lock.release()

    def sweep(self) -> None:
        """Clear away what killed processes have left."""
        with suppress(OSError):
            for folder in list((self.folder / "work").iterdir()):
                if _acquired(lock := self._work_lock(folder.name), 0):
                    shutil.rmtree(folder, ignore_errors=True)
                    lock.release()

    def keep_stems(self, entry: StoreEntry, folder: Path) -> None:
        """Move a finished folder of stems from the work folder into the entry, in place of any that it had."""
        with self._changing():
            entry.folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                (entry.folder / "stems").rename(folder.with_name("replaced"))
            folder.rename(entry.folder / "stems")

    def remove(self, entry: StoreEntry, *, marks_too: bool = False) -> bool:
        """Remove all but the user's cues, loop and grid, unless `marks_too`. Returns whether any of those stay."""
        with self._changing():
            self._discard(entry.folder / "stems")
            keeps_marks = not marks_too and _has_precious_marks(entry)
            if not keeps_marks:
                self._discard(entry.folder)
        return keeps_marks

    def evict(self, spare: StoreEntry | None = None) -> list[StoreEntry]:
        """Bring the stems that rtsep made within the limit, the longest unused going first. Returns whose went."""
        made = [(entry, stems) for entry, stems in self.all_stems() if stems.evictable]
        excess_bytes = sum(sum(stems.sizes) for _, stems in made) - self.settings().limit_bytes
        evicted = []
        for entry, stems in sorted(made, key=lambda pair: pair[1].used_at()) if excess_bytes > 0 else ():
            if excess_bytes <= 0:
                break
            if spare and entry.key == spare.key:
                continue
            with self._changing(), suppress(PermissionError):  # Windows keeps a file that is playing
                if entry.stems() == stems:
                    self._discard(stems.folder)
                    evicted.append(entry)
                excess_bytes -= sum(stems.sizes)
        return evicted

    def all_stems(self) -> Iterator[tuple[StoreEntry, StoredStems]]:
        for entry in self.entries():
            stems = None
            with suppress(RtsepError):  # a newer rtsep's
                stems = entry.stems()
            if stems:
                yield entry, stems

    def _discard(self, folder: Path) -> None:
        """A reader sees all of the folder or none."""
        gone = self.folder / "work" / secrets.token_hex(8)
        with suppress(OSError):
            gone.parent.mkdir(exist_ok=True)
        try:
            folder.rename(gone)
        except FileNotFoundError:
            gone = folder  # on a full disk there may be no room for a new name
        shutil.rmtree(gone, ignore_errors=True)

    def _work_lock(self, key: str) -> FileLock:
        """Lock files cannot be deleted safely, so keys share a limited number of them."""
        (self.folder / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / "locks" / key[:3])

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._writing():
            self.folder.mkdir(parents=True, exist_ok=True)
            if not _acquired(lock := FileLock(self.folder / "lock"), _LOCK_TIMEOUT_S):
                raise RtsepError(f"Another rtsep has kept {self.folder} locked for too long. End it, and try again.")
            try:
                yield
            finally:
                self.note_change()
                lock.release()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RtsepError(
                f"Cannot write in {self.folder}: {error.strerror or error}. "
                "Free some space there, or set RTSEP_HOME to a writable folder."
            ) from error


def _acquired(lock: FileLock, timeout_s: float) -> bool:
    try:
        lock.acquire(timeout_s, poll_interval=0.01)
    except Timeout:
        return False
    return True


def _has_precious_marks(entry: StoreEntry) -> bool:
    try:
        return entry.marks().precious or any(entry.folder.glob("marks-damaged-*"))
    except RtsepError:
        return True
