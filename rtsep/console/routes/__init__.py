"""The console's routes. They are released names: add to them, and keep the old ones working."""

from aiohttp import web
from aiohttp.typedefs import Handler

from rtsep.console.context import CONTEXT
from rtsep.console.routes import decks, files, learning, library, mix, page, playlists, plugins, setup, stage, websocket
from rtsep.errors import RtsepError

# The page comes last, since it answers to every address.
ROUTES = [
    route
    for part in (websocket, mix, decks, library, playlists, plugins, setup, stage, files, learning, page)
    for route in part.routes
]


@web.middleware
async def report_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RtsepError as error:
        text = request.app[CONTEXT].for_page(str(error))
        return web.Response(status=400, body=text.encode(errors="replace"), content_type="text/plain")
