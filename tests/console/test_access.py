"""What the console's server refuses. The session needs no device here."""

import asyncio
import io
import json
from urllib.parse import quote

import aiohttp
import pytest
import soundfile
from support.two_sounds import tone
from typer.main import get_command

from rtsep import RtsepError
from rtsep.cli.app import build_app
from rtsep.console.routes import files

WEBSOCKET = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def wav():
    encoded = io.BytesIO()
    soundfile.write(encoded, tone(200, 0.2), 48000, format="WAV")
    return encoded.getvalue()


def test_it_listens_on_loopback_and_answers_only_to_its_own_names(console):
    assert console.address.hostname == "127.0.0.1"
    page = console.ask("/", headers={"Host": f"localhost:{console.address.port}"})
    assert page.status == 200
    assert "default-src 'self'" in page.getheader("Content-Security-Policy")
    for host in ("rebound.invalid", "localhost.rebound.invalid", "127.0.0.1.rebound.invalid", "192.0.2.1", "["):
        assert console.ask("/", headers={"Host": host}).status == 403
        assert console.ask("/api/live", headers=WEBSOCKET | {"Host": host, "Origin": f"http://{host}"}).status == 403


def test_other_origins_are_refused_websocket_included(console):
    for origin in ("http://other.invalid", "null", "http://127.0.0.1:1", None):
        assert console.ask("/api/presets/use", {"name": "stems"}, {"Origin": origin}).status == 403
        assert console.ask("/api/live", headers=WEBSOCKET | {"Origin": origin}).status == 403
    assert console.ask("/api/plugins", headers={"Sec-Fetch-Site": "cross-site"}).status == 403
    assert console.session.preset.name == "karaoke"
    assert console.ask("/api/live", headers=WEBSOCKET | {"Origin": console.origin}).status == 101
    assert console.ask("/api/presets/use", {"name": "stems"}).status == 200
    assert console.session.preset.name == "stems"


def test_a_chosen_address_needs_the_token(open_console):
    console = open_console(host="127.0.0.1")
    socket = WEBSOCKET | {"Origin": console.origin}
    for path in ("/", "/?token=", "/?token=wr%C3%B6ng", "/js/main.js"):
        assert console.ask(path).status == 401
    assert console.ask("/api/live", headers=socket).status == 401
    assert console.upload("a.wav", wav()).status == 401
    welcome = console.ask(f"/?{console.address.query}")
    assert (welcome.status, welcome.getheader("Location")) == (303, "/")
    assert "HttpOnly" in welcome.getheader("Set-Cookie")
    cookie = welcome.getheader("Set-Cookie").partition(";")[0]
    assert console.ask("/api/live", headers=socket | {"Cookie": cookie}).status == 101
    assert console.ask("/", headers={"Cookie": cookie + "0"}).status == 401
    assert console.ask("/", headers={"Cookie": cookie, "Host": "rebound.invalid"}).status == 403


def test_a_weak_token_and_a_busy_port_are_explained(open_console, monkeypatch):
    with pytest.raises(RtsepError, match="Give --console another port"):
        open_console(open_console().address.port)
    monkeypatch.setenv("RTSEP_CONSOLE_TOKEN", "1234")
    with pytest.raises(RtsepError, match="at least 12"):
        open_console(host="127.0.0.1")


def test_no_request_can_name_a_path(console, tmp_path):
    private = tmp_path / "private.wav"
    private.write_bytes(wav())
    for path in ("/../server.py", "/js/..%2F..%2Fserver.py", f"/{private}", f"/api/files/{quote(str(private), '')}"):
        assert console.ask(path).status in (400, 404)
    elsewhere = str(tmp_path / "elsewhere.rtsep")
    for path, body, reason in (
        ("decks/load", {"deck": 0, "file": str(private)}, "not open"),
        ("mark", {"file": str(private), "sources": []}, "not open"),
        ("presets/use", {"name": elsewhere}, "no preset"),
        ("presets/save", {"name": elsewhere}, "cannot be used"),
        ("presets/save", {"name": "Stems"}, "already"),
        ("scenes/save", {"name": elsewhere}, "scene"),
    ):
        reply = console.ask(f"/api/{path}", body)
        assert (reply.status, reason in reply.body.decode()) == (400, True), reply.body
    assert not list(tmp_path.glob("elsewhere*"))


def test_uploads_are_limited_checked_and_kept_in_one_folder(console, home, tmp_path, monkeypatch):
    private = tmp_path / "private.wav"
    private.write_bytes(wav())
    playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{private}\n#EXT-X-ENDLIST\n".encode()
    for name, body in (("list.m3u", playlist), ("list.mp4", playlist), ("empty.wav", b""), ("page.html", wav())):
        reply = console.upload(name, body)
        assert reply.status == 400
        assert str(home) not in reply.body.decode()

    monkeypatch.setattr(files, "ALL_UPLOADS_BYTES", 1.5 * len(wav()))
    file = json.loads(console.upload("../../é:?.wav", wav()).body)
    assert console.ask(f"/api/files/{file['id']}").body == wav()
    assert b"too large" in console.upload("second.wav", wav()).body
    assert b"too large" in console.upload("of unknown length.wav", iter([wav()])).body
    (kept,) = (home / "cache/console").glob("*/*/*")
    assert kept.name == "_.._é__.wav"


def test_malformed_messages_are_answered_and_change_nothing(console):
    for body in (b"\xff", b"[]", b"[" * 100_000, {"deck": "0"}, {"deck": -1, "file": ""}):
        assert console.ask("/api/decks/load", body).status == 400
    before = console.session.parameters.values()
    moves = [{}, {"value": 99}, {"value": "x"}, {"position": float("nan")}, {"steps": 10**400}]
    messages = ["{", "null", '{"name": "nothing"}', *(json.dumps({"name": "vocals.gain"} | move) for move in moves)]

    async def talk():
        async with aiohttp.ClientSession() as session:
            socket = await session.ws_connect(f"{console.origin}/api/live", origin=console.origin)
            for message in messages:
                await socket.send_str(message)
                while "notices" not in (reply := await socket.receive_json(timeout=30)):
                    pass
                assert reply["notices"][0]["level"] == "error"

    asyncio.run(talk())
    assert console.session.parameters.values() == before


@pytest.mark.parametrize(
    ("arguments", "port", "inputs"),
    [(["--console"], 8765, 0), (["--console", "song.wav"], 8765, 1), (["--console", "9000", "song.wav"], 9000, 1)],
)
def test_the_port_after_the_flag_is_optional(arguments, port, inputs):
    values = get_command(build_app()).commands["play"].make_context("play", arguments).params
    assert (values["console"], len(values["inputs"] or ())) == (port, inputs)
