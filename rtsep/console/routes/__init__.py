"""The console's routes. They are released names: add to them, and keep the old ones working."""

from aiohttp import web
from aiohttp.typedefs import Handler

from rtsep.console.routes import files, learning, live, mix, page
from rtsep.errors import RtsepError

ROUTES = [*live.routes, *mix.routes, *files.routes, *learning.routes, *page.routes]


@web.middleware
async def report_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RtsepError as error:
        return web.Response(status=400, body=str(error).encode(errors="replace"), content_type="text/plain")
