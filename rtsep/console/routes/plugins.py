"""Finding plugins, and all that an insert takes besides its parameters. Loading may block, so it runs in a thread."""

import secrets
import shutil
from asyncio import to_thread
from collections.abc import Callable
from functools import partial

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.open_files import storable_name
from rtsep.console.routes.fields import done, fields, question_for, read_fields
from rtsep.console.routes.files import LARGEST_UPLOAD_BYTES, receive
from rtsep.effects.catalog import installed_plugins
from rtsep.effects.info import PluginInfo
from rtsep.effects.insert_view import InsertView
from rtsep.effects.search import keywords
from rtsep.errors import RtsepError
from rtsep.files.folders import user_folder
from rtsep.show.session import Session

routes = web.RouteTableDef()


@routes.get("/api/plugins")
async def list_plugins(_request: web.Request) -> web.Response:
    plugins = sorted(await _usable_plugins(), key=lambda plugin: plugin.name.casefold())
    return web.json_response(
        [
            {"spec": p.spec, "name": p.name, "format": p.format, "category": p.category, "keywords": keywords(p)}
            for p in plugins
        ]
    )


@routes.post("/api/plugins/add")
async def add_plugin(request: web.Request) -> web.Response:
    target, spec = await read_fields(request, target=str, spec=str)
    if spec not in (plugin.spec for plugin in await _usable_plugins()):  # a spec could name any library on the disk
        raise RtsepError("That plugin is not installed. Choose one from the list.")
    await to_thread(request.app[CONTEXT].session.add_effect, target, spec)
    return done()


@routes.post("/api/plugins/remove")
async def remove_plugin(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    view = _view(session, *await read_fields(request, slot=str))
    await to_thread(session.remove_effect, view.name)
    session.notify(f"Removed {view.title}. Undo brings it back.")
    return done()


@routes.post("/api/plugins/move")
async def move_plugin(request: web.Request) -> web.Response:
    slot, position = await read_fields(request, slot=str, position=int)
    await to_thread(request.app[CONTEXT].session.mixer.rack_of(slot).move, slot, position)
    return done()


@routes.post("/api/plugins/preset")
async def load_plugin_preset(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    slot, preset = await read_fields(request, slot=str, preset=str)
    view = _view(session, slot)
    load = partial(session.mixer.rack_of(slot).load_preset, slot, preset)
    await to_thread(_as_a_step, session, view, f"the preset {preset} of {view.title}", load)
    return done()


@routes.post("/api/plugins/file")
async def give_plugin_file(request: web.Request) -> web.Response:
    """The body is the file, and with no `name` the plugin's file is taken away. Scenes need it, so it is kept."""
    session = request.app[CONTEXT].session
    slot, key, name = fields(request.query, slot=str, key=str, name=str | None)
    view = _view(session, slot)
    if key not in (file.name for file in view.files):
        raise RtsepError(f"{view.title} takes no file called '{key}'. Reload the page.")
    folder = user_folder("plugin-files") / secrets.token_hex(6)
    path = folder / storable_name(name) if name else None
    give = partial(session.mixer.rack_of(slot).set_file, slot, key, path or "")
    try:
        if path:
            await receive(request, path, LARGEST_UPLOAD_BYTES)
        await to_thread(_as_a_step, session, view, f"the change of file in {view.title}", give)
    except (RtsepError, ConnectionError):
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return done()


@routes.post("/api/plugins/isolate")
async def isolate_plugin(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    slot, on = await read_fields(request, slot=str, on=bool)
    if question := await question_for(request, _confirmation_to_isolate, _view(session, slot), on):
        return question
    await to_thread(session.mixer.rack_of(slot).isolate, slot, on)
    return done()


@routes.post("/api/plugins/restart")
async def restart_plugin(request: web.Request) -> web.Response:
    (slot,) = await read_fields(request, slot=str)
    await to_thread(request.app[CONTEXT].session.mixer.rack_of(slot).restart, slot)
    return done()


async def _usable_plugins() -> list[PluginInfo]:
    return [plugin for plugin in await to_thread(installed_plugins) if not plugin.problem]


def _view(session: Session, slot: str) -> InsertView:
    views = (view for rack in session.mixer.racks for view in rack.views())
    if not (view := next((view for view in views if view.name.casefold() == slot.casefold()), None)):
        raise RtsepError(f"There is no insert '{slot}'. It may have been removed.")
    return view


def _confirmation_to_isolate(view: InsertView, on: bool) -> str | None:
    return None if on else f"Run {view.title} inside rtsep? If it crashes there, the sound stops."


def _as_a_step(session: Session, view: InsertView, title: str, change: Callable[[], None]) -> None:
    """Make a change that replaces an insert's settings, so that Undo brings them back."""
    slot, rack = view.name, session.mixer.rack_of(view.name)

    def snapshot() -> Callable[[], None]:
        values = {name: value for name, value in session.parameters.values().items() if name.startswith(f"{slot}.")}
        files = _view(session, slot).files

        def restore() -> None:
            for file in set(files) - set(_view(session, slot).files):
                rack.set_file(slot, file.name, file.path)
            for name, value in values.items():
                session.parameters.set(name, value)

        return restore

    with session.history.step(title, snapshot):
        change()
