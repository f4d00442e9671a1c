"""`rtsep library` and `rtsep store`: the user's music, and what rtsep keeps on it."""

import json
import shlex
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from rtsep.cli.printing import notify, say
from rtsep.errors import RtsepError

AsJson = Annotated[bool, typer.Option("--json", help="Print the list as JSON.")]


def register(app: typer.Typer) -> None:
    app.command()(library)
    app.command()(store)


def library(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="Search titles, artists and file names.")
    ] = None,
    *,
    add: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Add a folder of music.")] = None,
    remove: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Take a folder out. Its files stay.")] = None,
    sort: Annotated[Literal["title", "artist", "bpm", "name"], typer.Option(help="The order of the list.")] = "title",
    as_json: AsJson = False,
) -> None:
    """List or search your music, and choose the folders that the console and a browse knob load from."""
    from rtsep.tracks.library import Library

    music = Library()
    for folder in add or ():
        music.add_folder(folder)
    for folder in remove or ():
        music.remove_folder(folder)
    music.rescan()
    found = music.search(" ".join(words or ()), sort)
    if as_json:
        print(json.dumps(list(map(asdict, found)), indent=2))
    elif words or not (add or remove):
        for track in found:
            marks = " ".join(["prepared"] * track.prepared + ["played"] * track.played)
            name = " - ".join(filter(None, (track.artist, track.title)))
            say(f"{_bpm(track.bpm)}  {_minutes(track.duration_s)}  {marks:15}  {name}  ({track.path})")
    folders = ", ".join(f"{folder}{'' if folder.is_dir() else ' (not there now)'}" for folder in music.folders)
    notify(f"{len(found)} tracks in {folders}" if folders else "The library is empty. Add music with --add DIR.")


def store(
    *,
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="TRACK", help="Remove the entries of a file, folder, playlist, title or key, or all."),
    ] = None,
    cues_too: Annotated[
        bool, typer.Option("--cues-too", help="With --remove: also your cues, loops and corrected grids.")
    ] = False,
    limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="The most room for the stems that rtsep makes, such as 20GB.")
    ] = None,
    separator: Annotated[
        str | None,
        typer.Option(metavar="demucs|COMMAND|none", help="Save the default separator, as `prepare --with` takes it."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the prepared tracks, remove some, or set the store's size limit and default separator."""
    from rtsep.tracks.settings import describe_size, parse_size
    from rtsep.tracks.stems.separator import ExternalSeparator
    from rtsep.tracks.store import Store
    from rtsep.tracks.store_listing import entries_named, survey

    kept = Store()
    kept.sweep()
    if cues_too and not remove:
        raise RtsepError("--cues-too goes with --remove. Say which tracks to remove.")
    if separator == "none":
        kept.edit_settings(lambda settings: replace(settings, separator=()))
    elif separator is not None:
        ExternalSeparator.parse(separator).save_as_default(kept)
    if remove:
        entries = {entry.key: entry for name in remove for entry in entries_named(kept, name)}
        marked = sum(kept.remove(entry, marks_too=cues_too) for entry in entries.values())
        stay = f" The cues and grids of {marked} stay; --cues-too removes them." if marked else ""
        notify(f"Removed {len(entries)} from the store.{stay}")
    if limit is not None:
        limit_bytes = parse_size(limit)
        kept.edit_settings(lambda settings: replace(settings, limit_bytes=limit_bytes))
        if evicted := kept.evict():
            notify(f"Removed the stems of {len(evicted)} tracks, to fit the limit.")
    rows = survey(kept)
    if as_json:
        print(json.dumps(list(map(asdict, rows)), indent=2))
    elif not remove and limit is None and separator is None:
        for row in rows:
            stems = f"{' '.join(row.stems)} from {row.separator}" if row.stems else "no stems"
            facts = f"{stems}{', damaged' * row.damaged}{', cues' * row.has_marks}"
            say(f"{row.key[:8]}  {_bpm(row.bpm)}  {describe_size(row.size_bytes):>9}  {row.path or '?'}  ({facts})")
    if damaged := sum(row.damaged for row in rows):
        notify(f"The stems of {damaged} tracks are damaged. Run rtsep prepare on those tracks to mend them.")
    made_bytes = sum(row.size_bytes for row in rows if row.evictable)
    notify(f"{len(rows)} tracks take {describe_size(sum(row.size_bytes for row in rows))} in {kept.folder}")
    notify(f"Stems that rtsep made: {describe_size(made_bytes)} of {describe_size(kept.settings().limit_bytes)}.")
    notify(f"Default separator: {shlex.join(kept.settings().separator) or 'none'}")


def _bpm(bpm: float | None) -> str:
    return f"{bpm:6.2f}" if bpm else "     -"


def _minutes(seconds: float) -> str:
    return f"{int(seconds // 60):3}:{int(seconds % 60):02}" if seconds else "     -"
