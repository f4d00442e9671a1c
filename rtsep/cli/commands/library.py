"""`rtsep library` and `rtsep store`: the user's music, and what rtsep keeps on it."""

import json
import shlex
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from rtsep.cli.printing import notify, say
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.tracks.collection.listing import Listing
    from rtsep.tracks.library import Library

Sort = Literal[
    "title",
    "artist",
    "album",
    "genre",
    "comment",
    "label",
    "composer",
    "grouping",
    "name",
    "bpm",
    "key",
    "year",
    "length",
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the list as JSON.")]

_SORT_HELP = f"The order of the list: {', '.join(get_args(Sort))}."


def register(app: typer.Typer) -> None:
    app.command()(library)
    app.command()(store)


def library(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WORD]...", help="Search the tags and file names. Try genre:house or bpm:120-126."),
    ] = None,
    *,
    add: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Add a folder of music.")] = None,
    remove: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Take a folder out. Its files stay.")] = None,
    imports: Annotated[
        list[Path] | None,
        typer.Option("--import", metavar="FILE", help="Read rekordbox XML, Traktor NML, Mixxx's database or an M3U."),
    ] = None,
    playlist: Annotated[str | None, typer.Option(metavar="NAME", help="List only this playlist, in its order.")] = None,
    sort: Annotated[Sort | None, typer.Option(metavar="TAG", help=_SORT_HELP)] = None,
    history: Annotated[bool, typer.Option("--history", help="List the last night's tracks, with their times.")] = False,
    night: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The history of this night.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the list as .m3u8, or the history also as .txt or .csv.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List or search your music, choose its folders, import another DJ program's library, or list what you played."""
    from rtsep.tracks.collection.listing import OWN_ORDER
    from rtsep.tracks.library import Library

    if (history or night) and (words or playlist or sort):
        raise RtsepError("The history cannot be searched or sorted. Give --history alone, or with --export FILE.")
    if export and not (history or night) and export.suffix.lower() not in (".m3u8", ".m3u"):
        raise RtsepError(f"A list of tracks is written as a playlist. Give a name that ends in .m3u8, not {export}.")
    music = Library()
    for folder in add or ():
        music.add_folder(folder)
    for folder in remove or ():
        music.remove_folder(folder)
    for file in imports or ():
        _import(file, notify if as_json else say)
    if history or night:
        _show_history(night, export, as_json)
    elif not imports or words or playlist or export or as_json:  # which spares an import the reading of every tag
        music.rescan()
        name = music.playlists.find(playlist) if playlist else None
        found = music.search(" ".join(words or ()), sort or (OWN_ORDER if name else "title"), playlist=name)
        _show_tracks(found, export, as_json, listed=bool(words or playlist or not (add or remove)))
        _sum_up(music, len(found), name)


def _import(file: Path, show: Callable[[str], None]) -> None:
    from rtsep.tracks.importing.merge import import_library
    from rtsep.tracks.store import Store

    report = import_library(file, Store())
    for location in report.missing:
        show(f"Not found: {location}")
    for line in report.summary():
        notify(line)


def _show_history(day: datetime | None, export: Path | None, as_json: bool) -> None:
    from rtsep.files.atomic import write_text
    from rtsep.tracks.collection.history import day_of, night, track_list
    from rtsep.tracks.store import Store

    plays = night(Store(), day.date() if day else None)
    if export:
        write_text(export, track_list(plays, export.suffix))
    if as_json:
        print(json.dumps([play._asdict() for play in plays], indent=2))
    for line in () if export or as_json else track_list(plays).splitlines():
        say(line)
    notify(f"{len(plays)} tracks on the night of {day_of(plays[0])}{f', written to {export}' if export else ''}")


def _show_tracks(tracks: "list[Listing]", export: Path | None, as_json: bool, *, listed: bool) -> None:
    from rtsep.files.atomic import write_text
    from rtsep.tracks.collection.history import full_title, m3u

    if export:
        write_text(export, m3u((row.path, full_title(row.artist, row.title), row.duration_s) for row in tracks))
    if as_json:
        names = [field.name for field in fields(tracks[0]) if field.name != "position"] if tracks else []
        rows = (json.dumps({name: getattr(track, name) for name in names}) for track in tracks)
        print("[" + ",\n ".join(rows) + "]")
    for track in tracks if listed and not (export or as_json) else ():
        marks = " ".join(["prepared"] * track.prepared + ["played"] * track.played)
        figures = f"{_bpm(track.bpm)}  {track.camelot or '-':>3}  {_minutes(track.duration_s)}"
        say(f"{figures}  {marks:15}  {full_title(track.artist, track.title)}  ({track.path})")


def _sum_up(music: "Library", count: int, playlist: str | None) -> None:
    folders = ", ".join(f"{folder}{'' if folder.is_dir() else ' (not there now)'}" for folder in music.folders)
    if not (folders or playlist or music.search()):
        notify("The library is empty. Add music with --add DIR.")
        return
    notify(f"{count} tracks in {playlist or folders or 'the library'}")
    if not playlist and (sizes := music.playlist_sizes()):
        notify(f"Playlists: {', '.join(f'{name} ({size})' for name, size in sizes.items())}")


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
