"""Presets, scenes, captures and MIDI learn. Whatever may block runs in a thread."""

from asyncio import to_thread
from dataclasses import replace

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.routes.fields import done, question_for, read_fields
from rtsep.console.routes.page_messages import ORIGIN
from rtsep.control.midi.ports import AUTO
from rtsep.errors import RtsepError
from rtsep.files.names import source_name_from
from rtsep.model.library import preset_names, save_preset
from rtsep.model.preset import check_source_name
from rtsep.model.show_parameters import CAPTURE_NEW

routes = web.RouteTableDef()


@routes.post("/api/presets/use")
async def use_preset(request: web.Request) -> web.Response:
    session = request.app[CONTEXT].session
    (name,) = await read_fields(request, name=str)
    if question := await question_for(request, session.presets.confirmation, name):
        return question
    await to_thread(session.presets.use, name)
    session.notify(f"The preset is now '{session.presets.title}'. Undo goes back.")
    return done()


@routes.post("/api/presets/save")
async def keep_preset(request: web.Request) -> web.Response:
    """Save a result of Learn or Mark, or else the running preset with what was captured."""
    context = request.app[CONTEXT]
    name, result_id = await read_fields(request, name=str, result=str | None)
    if not name.strip():
        raise RtsepError("Type a name for the preset.")
    check_source_name(name)  # so it is no path
    if name.casefold() in map(str.casefold, preset_names()):
        raise RtsepError(f"There is already a preset called '{name}'. Choose another name.")
    preset = context.result(result_id) if result_id else context.session.preset
    if preset is context.session.preset and context.session.status().learning:
        raise RtsepError("A capture is still being learned. Save the preset when that is done.")
    if result_id:
        context.results[result_id] = replace(preset, name=name)
    if preset is context.session.preset:
        await to_thread(context.session.save_preset, name)  # scenes refer to it from now on
    else:
        await to_thread(save_preset, replace(preset, name=name), name)
    context.session.notify(f"Saved the preset '{name}'.")
    return done()


@routes.post("/api/scenes/save")
async def save_scene(request: web.Request) -> web.Response:
    scenes = request.app[CONTEXT].controls.scenes
    (name,) = await read_fields(request, name=str)
    if question := await question_for(request, scenes.confirmation_to_save, name):
        return question
    await to_thread(scenes.save, name)
    return done()


@routes.post("/api/scenes/recall")
async def recall_scene(request: web.Request) -> web.Response:
    scenes = request.app[CONTEXT].controls.scenes
    (name,) = await read_fields(request, name=str)
    if question := await question_for(request, scenes.confirmation_to_recall, name):
        return question
    await to_thread(scenes.recall, name)
    return done()


@routes.post("/api/capture/new")
async def capture_new_source(request: web.Request) -> web.Response:
    """Begin to listen. Switching the channel's `capture_new` off learns what was heard."""
    session = request.app[CONTEXT].session
    prefix, name = await read_fields(request, prefix=str, name=str)
    parameter = session.parameters[prefix + CAPTURE_NEW.name]
    if name.strip():
        if not (source := source_name_from(name)):
            raise RtsepError("A source's name needs a letter or a digit. Type another, or leave it empty.")
        session.capture.name_next(source)
    session.parameters.set(parameter.name, 1, origin=ORIGIN)
    return done()


@routes.post("/api/capture/cancel")
async def cancel_capture(request: web.Request) -> web.Response:
    await to_thread(request.app[CONTEXT].session.capture.cancel)
    return done()


@routes.post("/api/midi/connect")
async def connect_midi(request: web.Request) -> web.Response:
    await to_thread(request.app[CONTEXT].controls.midi.add, AUTO)
    return done()


@routes.post("/api/midi/learn")
async def learn_midi(request: web.Request) -> web.Response:
    """With `keep_both`, the control that was last learned gets its old job back too."""
    midi = request.app[CONTEXT].controls.midi
    name, keep_both = await read_fields(request, name=str | None, keep_both=bool | None)
    if keep_both:
        midi.keep_both()
    else:
        midi.learn(name)
    return done()


@routes.post("/api/midi/forget")
async def forget_midi(request: web.Request) -> web.Response:
    midi = request.app[CONTEXT].controls.midi
    midi.forget(*await read_fields(request, name=str))
    midi.learn(None)
    return done()
