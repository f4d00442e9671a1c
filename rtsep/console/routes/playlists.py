"""Playlists, and the night's track list. Tracks are added, moved and removed by parameters, as from a controller."""

from asyncio import to_thread
from urllib.parse import quote

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.open_files import storable_name
from rtsep.console.routes.fields import done, question_for, read_fields
from rtsep.tracks.collection.history import day_of, full_title, m3u, night, track_list
from rtsep.tracks.collection.listing import OWN_ORDER

routes = web.RouteTableDef()


@routes.post("/api/playlists/show")
async def show(request: web.Request) -> web.Response:
    """With no name, the whole library."""
    (name,) = await read_fields(request, name=str | None)
    await to_thread(request.app[CONTEXT].track_manager.cursor.show, name)
    return done()


@routes.post("/api/playlists/create")
async def create(request: web.Request) -> web.Response:
    (name,) = await read_fields(request, name=str)
    await to_thread(request.app[CONTEXT].track_manager.cursor.new_playlist, name)
    return done()


@routes.post("/api/playlists/rename")
async def rename(request: web.Request) -> web.Response:
    name, new_name = await read_fields(request, name=str, new_name=str)
    await to_thread(request.app[CONTEXT].track_manager.cursor.rename_playlist, name, new_name)
    return done()


@routes.post("/api/playlists/delete")
async def delete(request: web.Request) -> web.Response:
    (name,) = await read_fields(request, name=str)
    if question := await question_for(request, "Delete the playlist {}? Its tracks stay in the library.".format, name):
        return question
    await to_thread(request.app[CONTEXT].track_manager.library.playlists.delete, name)
    return done()


@routes.get("/api/playlists/export")
async def export(request: web.Request) -> web.Response:
    library = request.app[CONTEXT].track_manager.library
    name = await to_thread(library.playlists.find, request.query.get("name", ""))
    rows = await to_thread(library.search, sort=OWN_ORDER, playlist=name)
    return _download(f"{name}.m3u8", m3u((row.path, full_title(row.artist, row.title), row.duration_s) for row in rows))


@routes.get("/api/history")
async def history(request: web.Request) -> web.Response:
    """The last night's, in the `format` txt, csv or m3u8."""
    plays = await to_thread(night, request.app[CONTEXT].track_manager.store)
    suffix = f".{request.query.get('format', 'txt')}"
    return _download(f"Track list {day_of(plays[0])}{suffix}", track_list(plays, suffix))


def _download(name: str, text: str) -> web.Response:
    disposition = f"attachment; filename*=UTF-8''{quote(storable_name(name), safe='')}"
    return web.Response(text=text, headers={"Content-Disposition": disposition, "Cache-Control": "no-store"})
