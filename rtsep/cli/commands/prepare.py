"""`rtsep prepare`: beat grids, waveforms and studio stems, ahead of a show."""

import json
import os
import signal
import sys
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtsep.cli.printing import notify
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.tracks.prepare import Outcome, PrepareOptions
    from rtsep.tracks.stems.layouts import StemFolder
    from rtsep.tracks.store import Store

_TELL_EVERY_S = 10  # where there is no terminal to draw a bar on
_WITH_HELP = (
    "Make stems with demucs, demucs:MODEL, or a command such as 'spleeter separate -o {output} {input}'. "
    "Without it, your saved default is used; none makes no stems."
)


def register(app: typer.Typer) -> None:
    app.command()(prepare)


def prepare(
    inputs: Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Files, folders or playlists.")],
    *,
    with_: Annotated[str | None, typer.Option("--with", metavar="demucs|COMMAND", help=_WITH_HELP)] = None,
    stems: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take in stems that Demucs, Spleeter, UVR or audio-separator left in DIR."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a list with the tempo, beats, bars, key and stems of each track.")
    ] = False,
    save_default: Annotated[
        bool, typer.Option("--save-default", help="Keep --with as the default, which decks use for new tracks too.")
    ] = False,
    again: Annotated[bool, typer.Option("--again", help="Redo what is done. Cues and corrected grids stay.")] = False,
    timeout: Annotated[
        float | None, typer.Option(min=1, metavar="SECONDS", help="How long the separator may take for one track.")
    ] = None,
) -> None:
    """Find each track's beat grid, key, waveform and loudness, and give it stems that decks then play."""
    from rtsep.tracks.prepare import PrepareOptions
    from rtsep.tracks.stems.layouts import StemFolder
    from rtsep.tracks.stems.separator import ExternalSeparator
    from rtsep.tracks.store import Store

    store = Store()
    if save_default and with_ in (None, "none"):
        raise RtsepError("--save-default needs a separator. Add --with demucs, or --with 'COMMAND {input} {output}'.")
    if with_ is None:
        separator = None if stems else ExternalSeparator.default(store)
    else:
        separator = None if with_ == "none" else ExternalSeparator.parse(with_)
    if separator:
        separator.check()
        separator = replace(separator, timeout_s=timeout)
        if save_default:
            separator.save_as_default(store)
            notify(f"{separator.name} is now the default separator.")
    own = StemFolder(stems) if stems else None
    tracks = _gather(inputs, own, store)
    alone = bool(own and len(tracks) == len(own.sets) == 1)
    order = PrepareOptions(separator, own, replaces=with_ is not None, again=again, own_is_named=alone)
    outcomes = _prepare_all(tracks, store, order)
    if as_json:
        print(json.dumps([_as_data(path, outcome) for path, outcome in outcomes.items()], indent=2))
    if failures := len(tracks) - len(outcomes):
        raise RtsepError(f"{failures} of {len(tracks)} tracks failed, for the reasons above.")
    if own and not separator and all(outcome.lacks_own for outcome in outcomes.values()):
        raise RtsepError(f"None of the stems in {stems} belongs to these tracks. Check the folder.")


def _gather(inputs: Iterable[Path], own: "StemFolder | None", store: "Store") -> list[Path]:
    """Each track once. Stems that lie in a folder of music are not tracks."""
    from rtsep.files.audio import find_audio
    from rtsep.files.playlist import expand_playlists

    tracks: dict[str, Path] = {}
    for given in inputs:
        try:
            found = find_audio(expand_playlists([given]))
        except RtsepError:
            found = [given]  # so that it fails in its turn
        for path in found:
            real = os.path.realpath(path)
            if path == given or not ((own and own.holds(path)) or Path(real).is_relative_to(store.folder.resolve())):
                tracks.setdefault(real, path)
    if not tracks:
        raise RtsepError("All of that audio is stems. Give the tracks themselves, and their stems with --stems.")
    return list(tracks.values())


def _prepare_all(tracks: list[Path], store: "Store", order: "PrepareOptions") -> "dict[Path, Outcome]":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    from rtsep.files.audio import find_audio
    from rtsep.files.playlist import expand_playlists
    from rtsep.tracks.prepare import prepare

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    store.sweep()
    outcomes, clock, told_at = {}, _TimeLeft(len(tracks)), 0.0
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[left]}"))
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty()) as progress:
        bar = progress.add_task("", total=len(tracks), left="")

        def report(share: float) -> None:
            nonlocal told_at
            step, left = f"Preparing {clock.done + 1} of {len(tracks)}", clock.describe(share)
            progress.update(bar, description=step, completed=clock.done + share, left=left)
            if not share:
                told_at = time.monotonic()
            elif progress.disable and time.monotonic() > told_at + _TELL_EVERY_S:
                told_at = time.monotonic()
                notify(", ".join(filter(None, (f"{step}: {share:.0%}", left))))

        for path in tracks:
            count = f"[{clock.done + 1}/{len(tracks)}]"
            try:
                report(0)
                find_audio(expand_playlists([path]))  # says what is wrong with an empty folder or playlist
                outcome = outcomes[path] = prepare(path, store, order, report)
            except (RtsepError, MemoryError) as error:
                clock.advance(worked=False)
                notify(f"{count} Failed: {path}. {str(error) or 'There is not enough memory for it.'}")
                continue
            except KeyboardInterrupt:
                notify(f"Stopped after {clock.done} of {len(tracks)} tracks. The same command goes on from here.")
                raise typer.Exit(130) from None
            clock.advance(worked=not outcome.skipped)
            left = clock.describe(0)
            notify(f"{count} {path}: {_describe(outcome, order)}{f' ({left})' if left else ''}")
            if outcome.evicted:
                titles = (analysis.title if (analysis := entry.analysis()) else entry.key for entry in outcome.evicted)
                notify(f"The store is full, so the stems of {', '.join(titles)} went. See rtsep store --limit.")
    return outcomes


class _TimeLeft:
    """From the tracks that needed work, since those that are done already take no time."""

    def __init__(self, total: int) -> None:
        self.done, self._total = 0, total
        self._worked, self._worked_s, self._started = 0, 0.0, time.monotonic()

    def advance(self, worked: bool) -> None:
        now = time.monotonic()
        if worked:
            self._worked, self._worked_s = self._worked + 1, self._worked_s + now - self._started
        self.done, self._started = self.done + 1, now

    def describe(self, share: float) -> str:
        """`share` is of the track in hand."""
        running_s, waiting = time.monotonic() - self._started, self._total - self.done
        if not waiting or not (self._worked or share > 0.1):
            return ""
        each_s = self._worked_s / self._worked if self._worked else running_s / share
        left_s = max(each_s - running_s, each_s * (1 - share) / 10) + each_s * (waiting - 1)
        minutes = round(left_s / 60)
        span = (
            f"{max(left_s, 1):.0f} s" if left_s < 90 else f"{minutes} min" if minutes < 90 else f"{minutes / 60:.1f} h"
        )
        return f"about {span} left"


def _describe(outcome: "Outcome", order: "PrepareOptions") -> str:
    lufs = outcome.analysis.loudness_lufs
    grid, key = outcome.grid, outcome.key
    facts = ["no steady beat" if not grid else f"{grid.bpm:.2f} BPM" if grid.steady else f"about {grid.bpm:.1f} BPM"]
    facts += [f"{key.name} ({key.camelot})"] if key else []
    facts.append("silent" if lufs is None else f"{lufs:.1f} LUFS")
    if outcome.stems:
        facts.append(f"stems: {' '.join(outcome.stems)}")
    if outcome.mended:
        facts.append("mended where they were damaged")
    if order.own and outcome.lacks_own:
        facts.append(f"no stems of it are in {order.own.folder}")
    return ", ".join([*facts, "done before"] if outcome.skipped else facts)


def _as_data(path: Path, outcome: "Outcome") -> dict[str, Any]:
    analysis, grid, key = outcome.analysis, outcome.grid, outcome.key
    times = grid.times_within(analysis.duration_s) if grid else {}
    return {
        "path": str(path),
        "bpm": grid.bpm if grid else None,
        "first_beat_s": grid.first_beat_s if grid else None,
        "beats_s": times.get("beats_s", []),
        "bars_s": times.get("bars_s", []),
        "key": key.name if key else None,
        "camelot": key.camelot if key else None,
        "stems": list(outcome.stems),
        "title": analysis.title,
        "artist": analysis.artist,
        "duration_s": round(analysis.duration_s, 3),
        "loudness_lufs": None if analysis.loudness_lufs is None else round(analysis.loudness_lufs, 2),
    }
