"""The WebSocket: the session's state goes out, and moves of the controls come in."""

import asyncio
from contextlib import suppress

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.page_updates import PageUpdates
from rtsep.console.routes.page_messages import PageMessages
from rtsep.errors import RtsepError

_FRAMES_IN_FLIGHT = 3
_LARGEST_MESSAGE_BYTES = 4096
_HEARTBEAT_S = 20

routes = web.RouteTableDef()


@routes.get("/api/live")
async def live(request: web.Request) -> web.StreamResponse:
    """The page answers each message with {}, so a slow one is sent fewer and nothing queues up for it."""
    context = request.app[CONTEXT]
    socket = web.WebSocketResponse(compress=False, max_msg_size=_LARGEST_MESSAGE_BYTES, heartbeat=_HEARTBEAT_S)
    await socket.prepare(request)
    feed, wanted = PageUpdates(context), asyncio.Semaphore(_FRAMES_IN_FLIGHT)
    page_messages = PageMessages(context.session.parameters, feed.watch)
    sending = asyncio.create_task(_send_news(socket, feed, wanted))
    try:
        async for message in socket:
            if message.data == "{}":
                wanted.release()
            elif message.type is web.WSMsgType.TEXT:
                try:
                    reply = page_messages.take(message.data)
                except RtsepError as error:
                    reply = {"notices": [{"text": context.for_page(str(error)), "level": "error"}]}
                if reply:
                    await socket.send_json(reply)
    finally:
        sending.cancel()
        page_messages.let_go()
    return socket


async def _send_news(socket: web.WebSocketResponse, feed: PageUpdates, wanted: asyncio.Semaphore) -> None:
    with suppress(ConnectionError):  # the page has gone
        while await wanted.acquire():
            await socket.send_json(feed.news())
            await asyncio.sleep(feed.period_s)
