"""Loading a deck, its waveform and grid, and preparing a track's stems."""

from asyncio import to_thread

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.encoding import as_base64
from rtsep.console.routes.fields import done, question_for, read_fields
from rtsep.console.topics import waveform_of
from rtsep.control.confirmations import confirmation_to_load

routes = web.RouteTableDef()


@routes.post("/api/decks/load")
async def load_deck(request: web.Request) -> web.Response:
    """The deck's playlist stays."""
    context = request.app[CONTEXT]
    number, file_id = await read_fields(request, deck=int, file=str)
    deck, path = context.deck(number), context.open_files[file_id].path
    if question := await question_for(request, confirmation_to_load, context.session, number):
        return question
    await to_thread(deck.pick, path, confirmed=True)
    return done()


@routes.get(r"/api/decks/{number:[0-9]}/waveform")
async def waveform(request: web.Request) -> web.Response:
    """A byte a column for the peaks, and for each source's share of them. Null until the track has been analysed."""
    if not (found := waveform_of(request.app[CONTEXT], int(request.match_info["number"]))):
        return done()
    levels = {"peaks": as_base64(found.peaks), "shares": [as_base64(shares) for shares in found.shares]}
    return web.json_response({"columns_per_s": found.columns_per_s, "sources": found.sources} | levels)


@routes.get(r"/api/decks/{number:[0-9]}/grid")
async def beat_grid(request: web.Request) -> web.Response:
    """The times of the beats, and of the first beats of bars and of phrases. Null without a grid."""
    deck = request.app[CONTEXT].deck(int(request.match_info["number"]))
    if not (grid := deck.grid):
        return done()
    return web.json_response(await to_thread(grid.times_within, deck.status().duration_s))


@routes.post("/api/prepare")
async def prepare(request: web.Request) -> web.Response:
    """With the user's default separator. No request can name another, or give it an argument."""
    context = request.app[CONTEXT]
    (file_id,) = await read_fields(request, file=str)
    await to_thread(context.track_manager.prepare, context.open_files[file_id].path)
    return done()
