"""A WebSocket service that cleans 16-bit mono PCM. Each connection is one stream.

    python examples/websocket_service.py [PORT]

Connect to ws://127.0.0.1:PORT/?samplerate=16000. Each binary message is answered with as many cleaned bytes. The text
"flush" ends an utterance and is answered with its tail, and a number sets the reduction in dB.
"""

import asyncio
import socket
import sys

from aiohttp import WSCloseCode, WSMsgType, web

import rtsep


async def clean(request: web.Request) -> web.WebSocketResponse:
    try:
        denoiser = await asyncio.to_thread(rtsep.Denoiser, int(request.query.get("samplerate", 16000)))
    except (ValueError, rtsep.RtsepError) as error:
        raise web.HTTPBadRequest(text=str(error)) from error
    connection = web.WebSocketResponse()
    await connection.prepare(request)
    try:
        async for message in connection:
            if message.type == WSMsgType.BINARY:
                # `process` releases the GIL, so the pool's threads use every core.
                await connection.send_bytes(await asyncio.to_thread(denoiser.process, message.data))
            elif message.data == "flush":
                await connection.send_bytes(denoiser.flush())
            elif message.type == WSMsgType.TEXT:
                denoiser.reduction = message.data
    except rtsep.RtsepError as error:
        await connection.send_str(str(error))
        await connection.close(code=WSCloseCode.UNSUPPORTED_DATA)
    return connection


def main(port: int = 8765) -> None:
    warm = rtsep.Denoiser()  # it loads the compiled code now, and keeps the weights loaded between callers
    warm.process(bytes(640))
    app = web.Application()
    app.router.add_get("/", clean)
    listener = socket.create_server(("127.0.0.1", port))
    print(f"Listening on ws://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
    web.run_app(app, sock=listener, print=None)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
