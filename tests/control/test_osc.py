"""OSC over a loopback socket of the test's own."""

import socket
import struct
from dataclasses import replace

import pytest
from hypothesis import given, settings
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from support.documents import damaged
from support.midi import two_deck_store

from rtsep import RtsepError
from rtsep.control.osc import MAX_SUBSCRIBERS, OscServer, parse_endpoint
from rtsep.control.osc_packets import unpack
from rtsep.notices import Notices
from rtsep.show.status import ChannelStatus, Latency, Status

CHANNELS = (ChannelStatus("", 1.0, {"vocals": 0.5}, None), ChannelStatus("b.", 1.0, {"vocals": 0.25}, None))
STATUS = Status(
    "stems", 48000, CHANNELS, (1, 0.75), False, 0.1, 0.2, 3, "", Latency(20, 0, 5, 7), "", True, True, None, False
)


def message(address, *arguments):
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument)
    return builder.build()


def bundle(*contents):
    builder = OscBundleBuilder(IMMEDIATELY)
    for content in contents:
        builder.add_content(content)
    return builder.build()


class OscClient(socket.socket):
    def __init__(self, server):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.settimeout(20)
        self.server = (server.host, server.port)

    def tell(self, address, *arguments):
        self.sendto(message(address, *arguments).dgram, self.server)

    def hear(self, address):
        """The value of the next message to `address`. `heard` lists the addresses that came before it."""
        self.heard = []
        while (reply := OscMessage(self.recv(4096))).address != address:
            self.heard.append(reply.address)
        return reply.params[0]

    def ask(self, address):
        self.tell(address)
        return self.hear(address)


@pytest.fixture
def store():
    return two_deck_store()


@pytest.fixture
def server(store):
    with OscServer("0", store, lambda: STATUS, lambda *_, **__: None) as server:
        yield server


@pytest.fixture
def client(server):
    with OscClient(server) as client:
        yield client


def test_a_warning_that_comes_later_reaches_the_sender(store):
    notices = Notices()
    notices.post("From before.", "warning")
    with OscServer("0", store, lambda: STATUS, notices.post, notices.after) as server, OscClient(server) as client:
        client.ask("/rtsep/bypass")
        notices.post("All is well.")
        notices.post("Rain has no steady beat.", "warning")
        assert client.hear("/warning") == "Rain has no steady beat."


def test_listens_on_loopback_unless_told_otherwise(server):
    assert (server.host, server.is_private) == ("127.0.0.1", True)
    assert parse_endpoint("0.0.0.0:9000") == ("0.0.0.0", 9000)
    assert parse_endpoint("[::1]:9000") == ("::1", 9000)


def test_bad_and_busy_ports(server, store):
    for endpoint in ("nine", "70000", "localhost:", "-1"):
        with pytest.raises(RtsepError, match="give a port such as 9000"):
            parse_endpoint(endpoint)
    with pytest.raises(RtsepError, match="Choose a free port"):
        OscServer(str(server.port), store, lambda: STATUS, print)


@pytest.mark.parametrize(
    ("address", "argument", "name", "value"),
    [
        ("/rtsep/vocals/gain", -6.5, "vocals.gain", -6.5),
        ("/rtsep/b/Source2/mute", True, "b.drums.mute", 1),
        ("/rtsep/bypass", "on", "bypass", 1),
        ("/rtsep/step_size", 0.001, "step_size", 0.001),
        ("/rtsep/block_size", 4, "block_size", 4),
        ("/rtsep/block_size/", 4.3, "block_size", 4),
        ("/rtsep/bypass", 0.9, "bypass", 1),
        ("/rtsep/echo_time", "0.5 s", "echo_time", 500),
        ("/rtsep/crossfader/normalized", 0.25, "crossfader", -0.5),
    ],
)
def test_sets_parameters(client, store, address, argument, name, value):
    client.tell(address, argument)
    assert client.ask("/rtsep/" + name.replace(".", "/")) == pytest.approx(value)
    assert store.get(name) == value


def test_patterns_and_bundles(client, store):
    packet = bundle(message("/rtsep/*/mute", 1), bundle(message("/rtsep/bass/mute", 0)))
    client.sendto(packet.dgram, client.server)
    client.ask("/rtsep/bypass")
    assert [name for name, value in store.values().items() if name.endswith("mute") and value] == [
        "vocals.mute",
        "drums.mute",
        "other.mute",
    ]


@pytest.mark.parametrize(
    ("address", "muted"),
    [
        ("/rtsep/{vocals,drums}/mute", "vocals drums"),
        ("/rtsep/{vocals,source3,nobody}/mute", "vocals bass"),
        ("/rtsep/b/{voc,dr}*/m?te", "b.vocals b.drums"),
        ("/rtsep/[a-d]*/mute/normalized", "drums bass"),
        ("/rtsep/[!a-d]*/mute", "vocals other"),
        ("/rtsep/source[2-3]/mute", "drums bass"),
        ("/*/bass/mute", "bass"),
        ("/{rtsep,other}/bass/{mute}", "bass"),
    ],
)
def test_the_patterns_of_osc_1_0(client, store, address, muted):
    before = store.values()
    client.tell(address, 1.0)
    client.ask("/rtsep/bypass")
    assert "/error" not in client.heard
    assert store.values() == before | {f"{source}.mute": 1 for source in muted.split()}


def test_a_wildcard_fires_no_trigger_and_one_refusal_stops_no_other(client, store):
    fired = []
    store.subscribe(lambda name, *_: fired.append(name))
    for address, value in (("/rtsep/cue?", 1), ("/rtsep/{tap,cue2}", 1), ("/rtsep/bass/{pan,gain}", -6)):
        client.tell(address, value)
    client.ask("/rtsep/bypass")
    assert (fired, client.heard) == (["tap", "cue2", "bass.gain"], ["/error", "/error"])


def test_loading_onto_a_playing_deck_takes_a_second_message(client, store):
    fired = []
    store.subscribe(lambda name, *_: fired.append(name))
    store.add_confirmation(lambda *_: "Deck B is playing.")
    for value in (1.0, 0.0):
        client.tell("/rtsep/b/load", value)
    assert (client.hear("/error"), fired) == ("Deck B is playing. Press again to confirm.", [])
    client.tell("/rtsep/b/load", 1.0)
    client.tell("/rtsep/record", 0)
    client.ask("/rtsep/bypass")
    assert fired == ["b.load", "record"]


def test_an_underscore_stands_for_a_space(client, store):
    store.add(replace(store["bass.mute"], name="lead vocal.mute"), lambda _: None)
    client.tell("/rtsep/lead_vocal/mute", 1)
    assert client.ask("/rtsep/lead_vocal/mute") == store.get("lead vocal.mute") == 1


def test_a_tablet_subscribes_by_a_button_and_all_its_controls_follow(client, store):
    client.tell("/subscribe", 1.0)
    client.tell("/subscribe", 0.0)
    client.hear("/rtsep/" + list(store.values())[-1] + "/normalized")
    for address in ("/ping", "/accxyz", "/rtsep/vocals/mute/z"):
        client.tell(address, 1.0)
    client.tell("/rtsep/*/mute", 0)
    assert client.hear("/rtsep/other/mute") == 0
    assert "/error" not in client.heard

    client.tell("/rtsep/source2/gain/normalized", 1.0)
    assert client.hear("/rtsep/source2/gain") == 6
    store.set("drums.gain", -60)
    assert client.hear("/rtsep/source2/gain/normalized") == 0


def test_impulses_and_symbols_are_read_and_unknown_types_dropped():
    packets = (b"/a\0\0,I\0\0", b"/a\0\0,S\0\0on\0\0", b"/a\0\0", b"/a\0\0,Q\0\0")
    assert [found.params for packet in packets for found in unpack(packet)] == [[None], ["on"], []]


def test_no_parameter_takes_text_as_a_command_or_a_path(client, store):
    heard = []
    store.subscribe(lambda _name, value, _origin: heard.append(value))
    for parameter in store:
        client.tell("/rtsep/" + parameter.name.replace(".", "/"), "separate {input} {output}")
        client.ask("/rtsep/bypass")
    assert heard == []


def test_triggers_ignore_a_buttons_release(client, store):
    fired = []
    store.subscribe(lambda name, value, _: fired.append((name, value)))
    for arguments in (("next",), ("tap", 1.0), ("tap", 0.0), ("scene", 3), ("scene", 0), ("seek", 0.0)):
        client.tell(f"/rtsep/{arguments[0]}", *arguments[1:])
    client.ask("/rtsep/bypass")
    assert fired == [("next", 1), ("tap", 1), ("scene", 3), ("seek", 0)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("/rtsep/vocal/gain", 0), "Did you mean 'vocals.gain'?"),
        (("/rtsep/sparsity", 7), "give a number from 0 to 1"),
        (("/rtsep/sparsity", float("nan")), "cannot be nan"),
        (("/rtsep/sparsity/normalized", b"blob"), "give a number from 0 to 1"),
        (("/1/fader1", 0.5), "Parameters are under /rtsep/"),
        (("/rtsep/" + "{a,b}" * 30, 1), "more than 256 alternatives"),
        (("/subscribe", 80), "from 1024 to 65535"),
    ],
)
def test_mistakes_are_answered(client, store, arguments, words):
    before = store.values()
    client.tell(*arguments)
    assert words in client.hear("/error")
    assert store.values() == before


def test_subscribers_get_state_meters_and_others_changes_on_the_port_they_name(server, client, store):
    with OscClient(server) as listener:
        client.tell("/subscribe", listener.getsockname()[1])
        assert listener.hear("/rtsep/sparsity") == 0.5
        readings = ("/meter/vocals", "/meter/b/vocals", "/meter/master/right", "/status/xruns", "/status/latency")
        assert [listener.hear(address) for address in readings] == [0.5, 0.25, 0.75, 3, 32]

        client.tell("/rtsep/sparsity", 0.25)
        client.tell("/rtsep/nothing")
        listener.hear("/error")
        store.set("b.vocals.pan", 0.5)
        assert listener.hear("/rtsep/b/vocals/pan/normalized") == 0.75
        assert "/rtsep/sparsity" not in listener.heard, "its own change is not echoed"


def test_unsubscribing_and_the_limit_on_subscribers(server, client):
    others = [OscClient(server) for _ in range(MAX_SUBSCRIBERS + 1)]
    for other in others:
        other.tell("/subscribe")
    others[-1].tell("/unsubscribe")
    others[1].hear("/status/load")
    client.tell("/subscribe")
    client.ask("/rtsep/bypass")
    client.hear("/status/load")
    assert list(server._subscribers) == [peer.getsockname() for peer in (*others[1:-1], client)]
    for other in others:
        other.close()


def test_a_bundle_with_a_negative_size_does_not_hang():
    assert list(unpack(bundle().dgram + struct.pack(">i", -4))) == []


@settings(max_examples=300)
@given(damaged(bundle(message("/rtsep/a", 1, 0.5, "text", b"blob", [1, True]), bundle(message("/b"))).dgram))
def test_fuzzed_packets(packet):
    assert all(found.address.startswith("/") for found in unpack(packet))
