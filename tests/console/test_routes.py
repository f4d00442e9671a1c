"""What the routes and the socket's messages do, with no browser."""

import itertools
import json

import pytest
from support import tracks
from support.jack import wait_until

from rtsep import RtsepError
from rtsep.console.routes import ROUTES
from rtsep.console.routes.page_messages import PageMessages
from rtsep.mixer.routing import Routing
from rtsep.model.parameters import Parameter, ParameterStore

KEYS = [
    "name",
    "file",
    "deck",
    "slot",
    "position",
    "preset",
    "on",
    "target",
    "spec",
    "path",
    "text",
    "sort",
    "start",
    "count",
    "changes",
    "prefix",
    "result",
]
ODD_VALUES = [None, True, -1, 10**400, float("nan"), "", "\0", "\ud800", "x" * 5000, "../..", [], [[]], {"": {}}]
#: They start a process or a scan whatever they are sent, or are not JSON.
SLOW = ("/api/search", "/api/learn", "/api/midi/connect", "/api/plugins/add", "/api/files")


def test_every_route_answers_a_malformed_body_with_a_result_or_a_reason(console):
    paths = [route.path for route in ROUTES if route.method == "POST" and route.path not in SLOW]
    bodies = [b"", b"\xff", b"[]", *(dict.fromkeys(KEYS, value) | {"ask": True} for value in ODD_VALUES)]
    for path, body in itertools.product(paths, bodies):
        assert console.ask(path, body).status in (200, 400), (path, repr(body)[:100])
    for path in ("/api/decks/7/waveform", "/api/setup"):
        assert console.ask(path).status == 400


def test_a_program_that_does_not_ask_is_not_asked(open_console):
    console = open_console(decks=False, output_channels=4)
    console.session.route(Routing(master=(1, 2), sources={"accompaniment": (3,)}))
    assert "output 3" in console.post("presets/use", name="voice", ask=True)["question"]
    assert console.session.preset.name == "karaoke"
    assert console.post("presets/use", name="voice") is None
    assert console.session.preset.name == "voice"
    assert b"no library" in console.ask("/api/library/rows", {"start": 0, "count": 1}).body


def test_the_library_lists_tracks_by_id_and_no_request_can_give_a_command(console, tmp_path):
    for name in "bac":
        tracks.write_song(tmp_path / f"my music/{name}.wav", seconds=1)
    assert console.post("library/folders", path=str(tmp_path))["inside"][-1]["name"] == "my music"
    assert b"whole path" in console.ask("/api/library/add", {"path": "my music"}).body
    console.post("library/add", path=f'"{tmp_path / "my music"}" ')
    wait_until(lambda: console.post("library/rows", start=0, count=0)["total"] == 3)
    console.post("library/search", text="", sort="title", descending=True)
    rows = console.post("library/rows", start=1, count=9)["rows"]
    assert [row["title"] for row in rows] == ["b", "a"]
    assert str(tmp_path) not in json.dumps(rows)

    given = dict.fromkeys(("with", "command", "separator"), tracks.command(tmp_path))
    assert b"no default separator" in console.ask("/api/prepare", {"file": rows[0]["id"]} | given).body
    assert not tracks.calls(tmp_path)

    assert console.post("library/remove", path=str(tmp_path / "my music"), ask=True)["question"]
    console.post("library/remove", path=str(tmp_path / "my music"))
    wait_until(lambda: console.post("library/rows", start=0, count=0)["total"] == 0)


@pytest.fixture
def store():
    store = ParameterStore()
    for parameter in (
        Parameter("nudge", "", -1, 1),
        Parameter("out", "", 0, 10, 1, taper="gain"),
        Parameter("beats", "", 0, 4, 1, "beats", steps=(0, 0.5, 1, 2, 4)),
    ):
        store.add(parameter, lambda _: None)
    return store


@pytest.mark.parametrize(
    ("message", "value"),
    [
        ({"name": "out", "text": "-20"}, 0.1),
        ({"name": "out", "text": "50%"}, 0.5),
        ({"name": "out", "value": 2}, 2),
        ({"name": "beats", "text": "3/4"}, 0.75),
        ({"name": "beats", "position": 0.52}, 1),
        ({"name": "beats", "steps": 1}, 2),
    ],
)
def test_typed_and_moved_values(store, message, value):
    PageMessages(store, print).take(json.dumps(message))
    assert store.get(message["name"]) == pytest.approx(value)


def test_a_nudge_ends_when_its_page_goes_away(store):
    page_messages = PageMessages(store, print)
    page_messages.take('{"name": "nudge", "value": 1, "held": true}')
    page_messages.take('{"name": "beats", "value": 2}')
    with pytest.raises(RtsepError):
        page_messages.take('{"watch": [{}]}')
    page_messages.let_go()
    assert (store.get("nudge"), store.get("beats")) == (0, 2)
