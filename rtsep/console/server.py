"""Serving the console from a thread of its own."""

import asyncio
import atexit
import os
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from aiohttp import web

from rtsep.console.access import AccessGuard
from rtsep.console.context import CONTEXT, ConsoleContext
from rtsep.console.open_files import OpenFiles
from rtsep.console.routes import ROUTES, report_errors
from rtsep.control.controls import Controls
from rtsep.errors import RtsepError
from rtsep.files.folders import cache_folder
from rtsep.model.preset import Preset
from rtsep.show.device_settings import DeviceSettings
from rtsep.show.session import Session

LOOPBACK = "127.0.0.1"
TOKEN_VARIABLE = "RTSEP_CONSOLE_TOKEN"

_SHORTEST_TOKEN = 12
_LEAVING_S = 0.4
_ABANDONED_AFTER_S = 7 * 24 * 3600

#: A change of device may bring a new session and server. The results that the page shows must still work.
_results_by_folder: dict[Path, tuple[OpenFiles, dict[str, Preset]]] = {}


@contextmanager
def serve(
    session: Session,
    controls: Controls,
    port: int,
    host: str | None = None,
    *,
    device_settings: DeviceSettings | None = None,
) -> Iterator[str]:
    """Yield the console's address. Port 0 takes a free one. With a `host`, visitors need the token in that address."""
    # After a restart for a lost device, an open page must find everything where it was.
    restart_data = session.restart_data.setdefault("console", {"port": port, "token": secrets.token_urlsafe(12)})
    token = _choose_token(restart_data["token"]) if host is not None else None
    host = LOOPBACK if host is None else host
    with _listen(host, restart_data["port"]) as listener:
        port = restart_data["port"] = listener.getsockname()[1]
        folder = Path(restart_data.setdefault("folder", str(cache_folder("console") / secrets.token_hex(8))))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        _remove_abandoned(folder.parent)

        guard = AccessGuard(host, port, token)
        app = web.Application(middlewares=[guard.check, report_errors])
        app.on_response_prepare.append(guard.add_headers)
        open_files = OpenFiles(folder)
        earlier_files, results = _results_by_folder.get(folder, (None, {}))
        if earlier_files:
            open_files.take_over(earlier_files)
        _results_by_folder[folder] = open_files, results
        app[CONTEXT] = ConsoleContext(session, controls, open_files, device_settings, results)
        app.add_routes(ROUTES)
        with closing(open_files), _running(app, listener):
            session.notify(f"Console: {guard.address}")
            yield guard.address


def _choose_token(generated: str) -> str:
    token = os.environ.get(TOKEN_VARIABLE) or generated
    if len(token) < _SHORTEST_TOKEN:
        raise RtsepError(f"{TOKEN_VARIABLE} is too easy to guess. Give it at least {_SHORTEST_TOKEN} characters.")
    return token


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise RtsepError(
            f"The console cannot listen on {host}, port {port}: {reason}. "
            "Give --console another port, or --console-host an address of this computer."
        ) from error


def _remove_abandoned(parent: Path) -> None:
    """A crash leaves its uploads behind."""
    with suppress(OSError):
        for folder in parent.iterdir():
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(folder)


@contextmanager
def _running(app: web.Application, listener: socket.socket) -> Iterator[None]:
    loop = asyncio.new_event_loop()
    stop = asyncio.Event()

    async def run() -> None:
        # Cancelling the handler of a closed connection is what ends its job.
        runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=0.05)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await stop.wait()
        for task in (busy := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(runner.cleanup(), *busy, return_exceptions=True)

    thread = threading.Thread(target=loop.run_until_complete, args=(run(),), name="console", daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(_LEAVING_S)
        if not thread.is_alive():
            loop.close()
