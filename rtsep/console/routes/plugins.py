"""Finding plugins, and all that an insert takes besides its parameters. Loading may block, so it runs in a thread."""

import secrets
import shutil
from asyncio import to_thread
from collections.abc import Callable

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.open_files import storable_name
from rtsep.console.routes.fields import done, fields, question_for, read_fields
from rtsep.console.routes.files import LARGEST_UPLOAD_BYTES, receive
from rtsep.effects.catalog import installed_plugins
from rtsep.effects.info import PluginInfo
from rtsep.effects.insert_view import InsertView
from rtsep.effects.rack import Rack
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
    # A spec could name any library on the disk.
    if not (plugin := next((plugin for plugin in await _usable_plugins() if plugin.spec == spec), None)):
        raise RtsepError("That plugin is not installed. Choose one from the list.")
    await to_thread(request.app[CONTEXT].session.add_effect, target, spec, f"the adding of {plugin.name}")
    return done()


@routes.post("/api/plugins/remove")
async def remove_plugin(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    view = _view(session, *await read_fields(request, slot=str))
    await _edit(session, view, f"the removal of {view.title}", Rack.remove)
    session.notify(f"Removed {view.title}. Undo brings it back.")
    return done()


@routes.post("/api/plugins/move")
async def move_plugin(request: web.Request) -> web.Response:
    slot, position = await read_fields(request, slot=str, position=int)
    session = request.app[CONTEXT].session
    view = _view(session, slot)
    await _edit(session, view, f"the move of {view.title}", Rack.move, position)
    return done()


@routes.post("/api/plugins/preset")
async def load_plugin_preset(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    slot, preset = await read_fields(request, slot=str, preset=str)
    view = _view(session, slot)
    await _edit(session, view, f"the preset {preset} of {view.title}", Rack.load_preset, preset)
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
    try:
        if path:
            await receive(request, path, LARGEST_UPLOAD_BYTES)
        await _edit(session, view, f"the change of file in {view.title}", Rack.set_file, key, path or "")
    except (RtsepError, ConnectionError):
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return done()


@routes.post("/api/plugins/isolate")
async def isolate_plugin(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    slot, on = await read_fields(request, slot=str, on=bool)
    view = _view(session, slot)
    if question := await question_for(request, _confirmation_to_isolate, view, on):
        return question
    await _edit(session, view, f"the change of isolation of {view.title}", Rack.isolate, on)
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


async def _edit(session: Session, view: InsertView, title: str, change: Callable[..., None], *given: object) -> None:
    """Call one of the rack's methods on this insert, as a step that can be undone."""

    def run() -> None:
        with session.editing_plugins(view.name, title) as rack:
            change(rack, view.name, *given)

    await to_thread(run)
