"""The Stage view. Its inputs and outputs go through the set-up, and all else is parameters."""

from asyncio import to_thread

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.routes.fields import done, read_fields
from rtsep.show.stage.mics import rename_mic

routes = web.RouteTableDef()


@routes.post("/api/stage/rename")
async def rename(request: web.Request) -> web.Response:
    await to_thread(rename_mic, request.app[CONTEXT].session, *await read_fields(request, name=str, to=str))
    return done()
