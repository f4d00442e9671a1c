"""The Learn and Mark views. A job's reply is a line of JSON for each report, then one for its result or error."""

import itertools
import json
import secrets
from asyncio import to_thread
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from aiohttp import web

from rtsep.console.context import CONTEXT, ConsoleContext, Json
from rtsep.console.job_runner import JobReporter
from rtsep.console.jobs import examples, separation
from rtsep.console.routes.fields import checked, done, fields, question_for, read_fields
from rtsep.errors import RtsepError
from rtsep.files.labels import Region
from rtsep.files.names import distinct_names
from rtsep.model.library import class_names, preset_names
from rtsep.search.keywords import match_class, similar_classes

Result = TypeVar("Result")

_LONGEST_KEYWORDS = 200

routes = web.RouteTableDef()


@routes.post("/api/keywords")
async def match_keywords(request: web.Request) -> web.Response:
    (keywords,) = await read_fields(request, keywords=str)
    typed, names = keywords[:_LONGEST_KEYWORDS], class_names()
    return web.json_response({"match": match_class(typed, names), "similar": similar_classes(typed, names)})


@routes.post("/api/search")
async def search(request: web.Request) -> web.StreamResponse:
    open_files = request.app[CONTEXT].open_files
    keywords, online, mixture = await read_fields(request, keywords=str, online=bool, mixture=str | None)

    def describe(found: examples.FoundExample) -> Json:
        credit = found.hit.credit
        about = {"title": credit.title, "author": credit.author, "licence": credit.licence}
        figures = {"provider": found.hit.provider, "likeness": found.likeness, "overview": found.overview}
        return {"id": open_files.add(found.path, credit).id} | about | figures

    job = partial(examples.search, keywords, online, open_files[mixture].path if mixture else None)
    return await _stream(request, job, lambda all_found: [describe(found) for found in all_found])


@routes.post("/api/learn")
async def learn(request: web.Request) -> web.StreamResponse:
    context = request.app[CONTEXT]
    sources, background, mixture = await read_fields(request, sources=list, background=bool, mixture=str | None)
    wanted = []
    for source in sources:
        keywords, ids = fields(source, keywords=str, examples=list)
        files = [context.open_files[checked(file_id, str)] for file_id in ids]
        wanted.append(separation.WantedSource(keywords, [(file.path, file.credit) for file in files]))
    track = context.open_files[mixture].path if mixture else None
    job = partial(separation.learn, wanted, background, track, context.open_files.new_folder("stems"))
    return await _stream(request, job, partial(_keep, context))


@routes.post("/api/mark")
async def mark(request: web.Request) -> web.StreamResponse:
    context = request.app[CONTEXT]
    file_id, sources = await read_fields(request, file=str, sources=list)
    track = context.open_files[file_id]
    lanes = [fields(source, name=str, regions=list) for source in sources]
    names = distinct_names(title for title, _ in lanes)
    regions = [
        Region(names[title], *fields(span, start=int | float, end=int | float))
        for title, spans in lanes
        for span in spans
    ]
    if not regions:
        raise RtsepError("Nothing is marked yet. Drag along a lane where its source plays.")
    job = partial(separation.mark, track.path, track.credit.title, regions, context.open_files.new_folder("stems"))
    return await _stream(request, job, partial(_keep, context))


@routes.post("/api/results/play")
async def play_result(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    result_id, file_id = await read_fields(request, result=str, file=str | None)
    preset = context.result(result_id)
    if question := await question_for(request, context.session.presets.confirmation_for, preset):
        return question
    await to_thread(context.session.change_preset, preset)
    context.session.notify(f"The preset is now '{context.session.presets.title}'. Undo goes back.")
    if file_id and context.session.decks:
        await to_thread(_play_on_a_free_deck, context, file_id)
    return done()


async def _stream(
    request: web.Request, job: Callable[[JobReporter], Result], describe: Callable[[Result], Any]
) -> web.StreamResponse:
    response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
    await response.prepare(request)

    async def send(message: Json) -> None:
        message |= {key: request.app[CONTEXT].for_page(message[key]) for key in ("notice", "error") if key in message}
        await response.write(json.dumps(message).encode() + b"\n")

    try:
        await send({"result": describe(await request.app[CONTEXT].long_jobs.run(job, send))})
    except RtsepError as error:
        await send({"error": str(error)})
    return response


def _keep(context: ConsoleContext, separated: separation.SeparationResult) -> Json:
    result_id = secrets.token_hex(8)
    preset = context.results[result_id] = replace(separated.preset, name=_unused_name(separated.preset.name))
    stems = [
        {"id": context.open_files.add(path).id, "title": path.stem, "overview": overview}
        for path, overview in zip(separated.stems, separated.overviews, strict=True)
    ]
    return {"id": result_id, "name": preset.name, "stems": stems}


def _unused_name(name: str) -> str:
    """A track called "voice" must not pass for the shipped preset."""
    taken = {taken.casefold() for taken in preset_names()}
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(candidate for candidate in itertools.chain([name], numbered) if candidate not in taken)


def _play_on_a_free_deck(context: ConsoleContext, file_id: str) -> None:
    """A deck that is playing something else is never taken over."""
    path = context.open_files[file_id].path
    playing = [deck for deck in context.session.decks if deck.status().playing]
    if any(deck.path == path for deck in playing):
        return
    if not (free := next((deck for deck in context.session.decks if deck not in playing), None)):
        raise RtsepError("The preset is in use, but both decks are playing. Pause one to hear this track.")
    free.pick(path)
    context.session.parameters.set(
        f"{context.session.channels[context.session.decks.index(free)].prefix}play", 1, origin="console"
    )
