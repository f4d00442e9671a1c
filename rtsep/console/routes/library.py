"""The music library. Its search and its selection are shared by every page and by a controller's browse knob."""

import os
from asyncio import to_thread
from dataclasses import asdict
from pathlib import Path

import platformdirs
from aiohttp import web

from rtsep.console.context import CONTEXT, Json
from rtsep.console.routes.fields import done, question_for, read_fields
from rtsep.errors import RtsepError

_MOST_ROWS = 200
_MOST_FOLDERS = 500
_LONGEST_SEARCH = 200

routes = web.RouteTableDef()


@routes.post("/api/library/search")
async def search(request: web.Request) -> web.Response:
    text, sort, descending = await read_fields(request, text=str, sort=str | None, descending=bool | None)
    await to_thread(request.app[CONTEXT].track_manager.cursor.search, text[:_LONGEST_SEARCH], sort, descending)
    return done()


@routes.post("/api/library/rows")
async def rows(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    start, count = await read_fields(request, start=int, count=int)
    view = await to_thread(context.track_manager.cursor.view, start, min(count, _MOST_ROWS))
    described = [asdict(row) for row in view.rows]
    for row in described:
        row["id"] = context.open_files.add(Path(row.pop("path"))).id
    return web.json_response({"start": view.start, "total": view.total, "rows": described})


@routes.post("/api/library/select")
async def select(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    file_id, position = await read_fields(request, file=str, position=int | None)
    await to_thread(context.track_manager.cursor.select, str(context.open_files[file_id].path), position)
    return done()


@routes.post("/api/library/folders")
async def folders(request: web.Request) -> web.Response:
    """The library's folders, and those inside `path` to choose from. With no path, the user's music folder."""
    library = request.app[CONTEXT].track_manager.library
    (path,) = await read_fields(request, path=str | None)
    return web.json_response({"folders": list(map(str, library.folders))} | await to_thread(_look_into, path))


@routes.post("/api/library/add")
async def add_folder(request: web.Request) -> web.Response:
    track_manager = request.app[CONTEXT].track_manager
    (path,) = await read_fields(request, path=str)
    await to_thread(track_manager.library.add_folder, _folder(path))
    track_manager.rescan()
    return done()


@routes.post("/api/library/remove")
async def remove_folder(request: web.Request) -> web.Response:
    track_manager = request.app[CONTEXT].track_manager
    (path,) = await read_fields(request, path=str)
    if question := await question_for(request, _confirmation_to_remove, path):
        return question
    await to_thread(track_manager.library.remove_folder, Path(path))
    track_manager.rescan()
    return done()


@routes.post("/api/library/rescan")
async def rescan(request: web.Request) -> web.Response:
    request.app[CONTEXT].track_manager.rescan()
    return done()


@routes.post("/api/library/cancel")
async def cancel(request: web.Request) -> web.Response:
    """The preparing of a track's stems, or with no file the analysis of the library, which a rescan starts again."""
    context = request.app[CONTEXT]
    (file_id,) = await read_fields(request, file=str | None)
    if file_id:
        context.track_manager.cancel_preparing(context.open_files[file_id].path)
    else:
        context.track_manager.analysis.cancel()
    return done()


def _confirmation_to_remove(path: str) -> str:
    return f"Take {Path(path).name or path} out of the library? Its files, cues and stems stay."


def _folder(text: str) -> Path:
    """File managers copy a path with quotes around it."""
    path = Path(os.path.expanduser(text.strip().strip("\"'")))  # noqa: PTH111 (never raises)
    if not path.is_absolute():
        raise RtsepError(f"Give the whole path of the folder, as in {platformdirs.user_music_path()}.")
    return Path(os.path.normpath(path))


def _look_into(text: str | None) -> Json:
    music = platformdirs.user_music_path()
    folder = _folder(text) if text else music if music.is_dir() else Path.home()
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if not entry.name.startswith(".") and os.path.isdir(entry)]  # noqa: PTH112
    except (OSError, ValueError) as error:
        raise RtsepError(f"Cannot open {folder}: {getattr(error, 'strerror', error)}. Choose another folder.") from None
    inside = [{"name": name, "path": str(folder / name)} for name in sorted(names, key=str.casefold)[:_MOST_FOLDERS]]
    return {"path": str(folder), "parent": str(folder.parent) if folder.parent != folder else None, "inside": inside}
