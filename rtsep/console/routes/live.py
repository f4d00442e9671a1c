"""The WebSocket: the rig's state goes out, and moves of the controls come in."""

import asyncio
from typing import Any

from aiohttp import web

from rtsep.console.desk import DESK
from rtsep.console.feed import Feed
from rtsep.console.routes.fields import fields, parse
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter, ParameterStore

_FRAME_S = 1 / 30
_FRAMES_IN_FLIGHT = 3
_LARGEST_MESSAGE_BYTES = 4096
_HEARTBEAT_S = 20
_STEP_DB = 1.0
_STEP_POSITION = 0.01
_POSITION = Parameter("position", "Along a control's travel")
_STEPS = Parameter("steps", "Presses of an arrow key", -100, 100, kind="integer")

routes = web.RouteTableDef()


@routes.get("/api/live")
async def live(request: web.Request) -> web.StreamResponse:
    """The page answers each message with {}, so a slow one is sent fewer and nothing queues up for it."""
    desk = request.app[DESK]
    socket = web.WebSocketResponse(compress=False, max_msg_size=_LARGEST_MESSAGE_BYTES, heartbeat=_HEARTBEAT_S)
    await socket.prepare(request)
    wanted = asyncio.Semaphore(_FRAMES_IN_FLIGHT)
    sending = asyncio.create_task(_send_news(socket, Feed(desk), wanted))
    try:
        async for message in socket:
            if message.data == "{}":
                wanted.release()
            elif message.type is web.WSMsgType.TEXT:
                try:
                    _move(desk.rig.parameters, parse(message.data))
                except RtsepError as error:
                    await socket.send_json({"notices": [{"text": str(error), "level": "error"}]})
    finally:
        sending.cancel()
    return socket


async def _send_news(socket: web.WebSocketResponse, feed: Feed, wanted: asyncio.Semaphore) -> None:
    try:
        while await wanted.acquire():
            await socket.send_json(feed.news())
            await asyncio.sleep(_FRAME_S)
    except ConnectionError:
        pass  # the page has gone


def _move(parameters: ParameterStore, message: Any) -> None:
    """A message names a parameter, and gives its value, its control's position, or a number of key presses."""
    number = int | float | None
    name, value, position, steps = fields(message, name=str, value=number, position=number, steps=number)
    parameter = parameters[name]
    if position is not None:
        value = parameter.from_position(_POSITION.check(position))
    elif steps is not None:
        value = _stepped(parameter, parameters.get(name), _STEPS.check(steps))
    parameters.set(name, value, origin="console")


def _stepped(parameter: Parameter, value: float, steps: float) -> float:
    if parameter.taper == "fader":
        value += steps * _STEP_DB
    elif parameter.kind == "integer":
        value += steps
    else:
        position = round(parameter.to_position(value) + steps * _STEP_POSITION, 9)  # so that it can return to 0.5
        value = parameter.from_position(position)
    return min(max(value, parameter.minimum), parameter.maximum)
