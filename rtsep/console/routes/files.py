"""Opening recordings, and getting them back to see, hear or keep."""

import shutil
from asyncio import to_thread
from functools import partial
from pathlib import Path

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.jobs.overview import convert, draw_track
from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.files.audio import read_audio

LARGEST_UPLOAD_BYTES = 1_000_000_000
ALL_UPLOADS_BYTES = 8_000_000_000

_CHUNK_BYTES = 1 << 20
_PLAYED_BY_BROWSERS = {".wav": "audio/wav", ".flac": "audio/flac", ".mp3": "audio/mpeg"}

routes = web.RouteTableDef()


@routes.post("/api/files")
async def upload(request: web.Request) -> web.Response:
    open_files = request.app[CONTEXT].open_files
    path = open_files.path_for_upload(request.query.get("name", ""))
    try:
        await receive(request, path, min(LARGEST_UPLOAD_BYTES, ALL_UPLOADS_BYTES - open_files.uploaded_bytes()))
        await to_thread(read_audio, path, 0.1)
    except BaseException:
        shutil.rmtree(path.parent, ignore_errors=True)
        raise
    file = open_files.add(path, is_track=True)
    await to_thread(open_files.list_track, file)
    return web.json_response(file.describe())


async def receive(request: web.Request, path: Path, room_bytes: int) -> None:
    """Write the request's body to `path`, whole or not at all."""
    too_large = RtsepError(
        f"{path.name} is too large: the console takes {LARGEST_UPLOAD_BYTES / 1e9:g} GB a file and "
        f"{ALL_UPLOADS_BYTES / 1e9:g} GB in all. Name it on the command line instead."
    )
    if (request.content_length or 0) > room_bytes:
        raise too_large
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        async for chunk in request.content.iter_chunked(_CHUNK_BYTES):
            if file.tell() + len(chunk) > room_bytes:
                raise too_large
            await to_thread(file.write, chunk)


@routes.get("/api/files/{id}")
async def download(request: web.Request) -> web.StreamResponse:
    headers = {"Content-Type": "application/octet-stream", "Content-Disposition": "attachment"}
    return web.FileResponse(request.app[CONTEXT].open_files[request.match_info["id"]].path, headers=headers)


@routes.get("/api/files/{id}/audio")
async def audio(request: web.Request) -> web.StreamResponse:
    context = request.app[CONTEXT]
    file = context.open_files[request.match_info["id"]]
    file.forget_if_changed()
    if not file.playable and file.path.suffix.lower() not in _PLAYED_BY_BROWSERS:
        copy = context.open_files.new_folder("playable") / "audio.flac"
        await context.short_jobs.run(partial(convert, file.path, copy))
        file.playable = copy
    path = file.playable or file.path
    return web.FileResponse(path, headers={"Content-Type": _PLAYED_BY_BROWSERS[path.suffix.lower()]})


@routes.get("/api/files/{id}/overview")
async def overview(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    file = context.open_files[request.match_info["id"]]
    file.forget_if_changed()
    file.overview = file.overview or await context.short_jobs.run(partial(draw_track, file.path))
    return web.json_response(file.overview)
