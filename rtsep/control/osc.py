"""OSC over UDP: the same parameters as MIDI, and meters back. docs/osc.md lists the addresses."""

import ipaddress
import itertools
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pythonosc.osc_message_builder import OscMessageBuilder

from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.osc_packets import unpack
from rtsep.control.osc_patterns import alternatives, find_parameters, fits, is_pattern
from rtsep.control.targets import is_seek, trigger_value
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.notices import Notice, Notify
from rtsep.show.status import Status

LOOPBACK = "127.0.0.1"
MAX_SUBSCRIBERS = 8

_ROOT = "/rtsep/"
_NORMALIZED = "/normalized"
_FEEDBACK_S = 0.05
_ANSWERS_WITHIN_S = 5.0
_MOST_AT_ONCE = 64  # values to one subscriber: a longer burst overflows a tablet's buffer
_PORT = Parameter("The port", "", 1024, 65535, kind="integer")
_LONGEST_ADDRESS = 400
# Programs use OSC and cannot answer questions. So it asks only for buttons that act blindly, or that stop a deck.
_ASKED_FIRST = ("load", "load_playlist", "back_to_cue", "grid_reset", "next_scene", "previous_scene")
_TOUCH = "/z"  # TouchOSC adds this to a control's address when a finger lands or lifts
_CHATTER = ("/ping", "/accxyz")  # and sends these by itself

Peer = tuple[Any, ...]  # a socket address: host, port and, for IPv6, two more


class _Form(NamedTuple):
    """One of a parameter's addresses."""

    name: str
    normalized: bool


@dataclass
class _Subscriber:
    known: dict[_Form, float] = field(default_factory=dict)  # the value that it last sent or was sent there
    aliases: set[str] = field(default_factory=set)  # other names that it has used, such as source1.gain

    def name_for(self, parameter: Parameter, given: str) -> str:
        """The name under which its control for `parameter` listens."""
        if given.casefold() == parameter.name.casefold() or parameter.kind == "trigger":
            return parameter.name
        self.aliases.add(alias := given.strip().casefold())
        return alias

    def news(self, values: dict[str, float]) -> Iterator[tuple[_Form, float]]:
        for name, value in values.items():
            for form in (_Form(name, False), _Form(name, True)):
                if self.known.get(form) != value:
                    yield form, value


def parse_endpoint(text: str) -> tuple[str, int]:
    """The host and the port in "PORT", "HOST:PORT" or "[IPv6]:PORT"."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise RtsepError(f"OSC cannot listen on {text!r:.60}: give a port such as 9000, or HOST:PORT.")
    return host.strip("[]") or LOOPBACK, int(port)


class OscServer:
    def __init__(
        self,
        endpoint: str,
        store: ParameterStore,
        status: Callable[[], Status],
        notify: Notify,
        notices: Callable[[int], list[Notice]] = lambda _: [],
    ) -> None:
        """`notices` gives those after a serial number."""
        self._confirmer = Confirmer(store, notify)
        self._store = store
        self._status = status
        self._notices, self._told = notices, max((notice.serial for notice in notices(0)), default=0)
        self._last_sender: tuple[Peer, float] | None = None  # and until when a warning may be the answer to it
        self._socket = _listen(*parse_endpoint(endpoint))
        self.host, self.port = self._socket.getsockname()[:2]
        self._subscribers: dict[Peer, _Subscriber] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="osc", daemon=True)

    @property
    def is_private(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(1.0)
        self._socket.close()

    def _run(self) -> None:
        due_s = 0.0
        while not self._stopping.is_set():
            if select.select([self._socket], [], [], _FEEDBACK_S / 2)[0]:
                with suppress(OSError):  # Windows reports here that an earlier reply found no listener
                    self._receive(*self._socket.recvfrom(65535))
            if self._subscribers and time.monotonic() >= due_s:
                due_s = time.monotonic() + _FEEDBACK_S
                self._feed_back()
            self._pass_on_warnings()

    def _pass_on_warnings(self) -> None:
        """A deck acts on a thread of its own, so it says only later why it could not."""
        for notice in self._notices(self._told):
            self._told, peers = notice.serial, set(self._subscribers)
            if self._last_sender and time.monotonic() < self._last_sender[1]:
                peers.add(self._reply_address(self._last_sender[0]))
            for peer in peers if notice.level != "info" else ():
                self._send(peer, "/warning", notice.text)

    def _receive(self, datagram: bytes, sender: Peer) -> None:
        for message in unpack(datagram):
            self._last_sender = sender, time.monotonic() + _ANSWERS_WITHIN_S
            try:
                self._handle(message.address, message.params, sender)
            except Exception as error:  # one failing parameter must not end remote control
                self._send(self._reply_address(sender), "/error", str(error))

    def _handle(self, address: str, arguments: list[Any], sender: Peer) -> None:
        address = address[:_LONGEST_ADDRESS].rstrip("/")
        value = next(iter(arguments), None)
        root, _, name = address[1:].replace("/", ".").partition(".")
        if address in ("/subscribe", "/unsubscribe"):
            self._subscribe(sender, value, on=address == "/subscribe")
        elif address in _CHATTER or (address.endswith(_TOUCH) and name.removesuffix(".z") in self._store):
            return
        elif name and any(fits(_ROOT.strip("/"), choice) for choice in alternatives(root)):
            normalized = address.endswith(_NORMALIZED) and name not in self._store
            self._serve(_Form(name.rpartition(".")[0] if normalized else name, normalized), value, sender)
        else:
            raise RtsepError(f"There is no address {address:.80}. Parameters are under /rtsep/, as in /rtsep/sparsity.")

    def _subscribe(self, sender: Peer, port: Any, *, on: bool) -> None:
        """Feedback goes only to the machine that asked for it. A button sends 1 and then 0, which are no ports."""
        if port == 0:
            return
        if port not in (None, 1):
            sender = (sender[0], int(_PORT.check(port)), *sender[2:])
        before = self._subscribers.pop(sender, _Subscriber())
        if on:
            self._subscribers[sender] = _Subscriber(aliases=before.aliases)
            if len(self._subscribers) > MAX_SUBSCRIBERS:
                del self._subscribers[next(iter(self._subscribers))]

    def _serve(self, form: _Form, value: Any, sender: Peer) -> None:
        """Set or tell all that the address matches. One that refuses the value does not hold up the others."""
        peer = self._reply_address(sender)
        subscriber = self._subscribers.get(peer, _Subscriber())
        parameters, refusals = find_parameters(form.name, self._store), []
        for parameter in parameters:
            own = parameter.name if is_pattern(form.name) else subscriber.name_for(parameter, form.name)
            if value is None and parameter.kind != "trigger":
                for name, normalized in itertools.product(dict.fromkeys((parameter.name, own)), (False, True)):
                    self._tell(peer, _Form(name, normalized), self._store.get(parameter.name))
                continue
            try:
                self._set(parameter, value, form.normalized)
            except RtsepError as error:
                refusals.append(error)
                continue
            if is_pattern(form.name):  # the sender cannot know which of its controls that moved
                subscriber.known.pop(_Form(own, False), None)
                subscriber.known.pop(_Form(own, True), None)
            elif parameter.kind != "trigger":  # an echo would fight the finger on the fader
                subscriber.known[_Form(own, form.normalized)] = self._store.get(parameter.name)
        if refusals:
            raise refusals[0]

    def _set(self, parameter: Parameter, value: Any, normalized: bool) -> None:
        if parameter.kind == "trigger" and value == 0 and not is_seek(parameter):
            return  # a button's release
        is_button = parameter.kind == "trigger" and parameter.maximum == 1 and not is_seek(parameter)
        if value is None or (is_button and isinstance(value, int | float) and value > 0):  # such as a pad's velocity
            value = trigger_value(parameter)
        elif normalized:
            value = parameter.from_position(Parameter(f"{parameter.name}, normalized,", "").check(value))
        elif isinstance(value, float):
            # As a 32-bit float, 0.95 is a little more or less than 0.95. A fader sends fractions, also to a count.
            value = round(value, 0) if parameter.kind in ("integer", "toggle") else float(f"{value:.7g}")
        if parameter.name.removeprefix("b.") in _ASKED_FIRST and not self._confirmer.allows(parameter.name, value):
            raise RtsepError(self._confirmer.question)
        self._store.set(parameter.name, value, origin=self)

    def _reply_address(self, sender: Peer) -> Peer:
        """Many programs send from one port and listen on another, which they name when they subscribe."""
        if sender in self._subscribers:
            return sender
        return next((peer for peer in reversed(self._subscribers) if peer[0] == sender[0]), sender)

    def _feed_back(self) -> None:
        values = self._store.values()
        readings = list(_readings(self._status()))
        for peer, subscriber in self._subscribers.items():
            aliased = {}
            for alias in subscriber.aliases:
                with suppress(RtsepError):  # the preset has no such source at present
                    aliased[alias] = self._store.get(self._find(alias).name)
            for form, value in itertools.islice(subscriber.news(values | aliased), _MOST_AT_ONCE):
                subscriber.known[form] = value
                with suppress(RtsepError):  # it went away just now
                    self._tell(peer, form, value)
            for address, reading in readings:
                self._send(peer, address, reading)

    def _tell(self, peer: Peer, form: _Form, value: float) -> None:
        address = _ROOT + form.name.replace(".", "/")
        if form.normalized:
            address, value = address + _NORMALIZED, self._find(form.name).to_position(value)
        self._send(peer, address, float(value))

    def _find(self, name: str) -> Parameter:
        return find_parameters(name, self._store)[0]

    def _send(self, peer: Peer, address: str, value: float | str) -> None:
        builder = OscMessageBuilder(address)
        builder.add_arg(value.encode(errors="replace").decode() if isinstance(value, str) else value)
        with suppress(OSError):  # feedback is sent again and again; a lost packet does no harm
            self._socket.sendto(builder.build().dgram, peer)


def _listen(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.bind((host, port))
    except (OSError, TypeError, ValueError) as error:
        listener.close()
        raise RtsepError(
            f"OSC cannot listen on {host}, port {port} ({error}). Choose a free port, and an address of this machine."
        ) from error
    listener.setblocking(False)
    return listener


def _readings(status: Status) -> Iterator[tuple[str, float | str]]:
    for channel in status.channels:
        prefix = channel.prefix.replace(".", "/")
        for source, peak in channel.peaks.items():
            yield f"/meter/{prefix}{source}", float(peak)
        if deck := channel.deck:
            yield f"/status/{prefix}position", float(deck.position_s)
            yield f"/status/{prefix}duration", float(deck.duration_s)
            yield f"/status/{prefix}bpm", float(deck.bpm or 0)
            yield f"/status/{prefix}key", deck.key
            yield f"/status/{prefix}camelot", deck.camelot
        yield f"/status/{prefix}removed", float(channel.removed_db)
    if talkover := status.talkover:
        yield "/status/mic", float(talkover.peak)
        yield "/status/ducking", float(talkover.music_gain)
    yield "/meter/master/left", float(status.master_peak[0])
    yield "/meter/master/right", float(status.master_peak[1])
    yield "/status/load", float(status.load)
    yield "/status/peak_load", float(status.peak_load)
    yield "/status/xruns", int(status.xruns)
    yield "/status/latency", float(status.latency.total_ms)
