"""MIDI ports, through python-rtmidi.

Inputs are polled. A callback would run Python inside a JACK cycle, and the sound would wait for the interpreter.
"""

import difflib
import functools
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, ParamSpec, TypeVar

from rtsep.compiled.worker import Worker
from rtsep.devices.stderr_silencing import stderr_silenced
from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.notices import Notices

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: Names that stand for rtsep's own port, and for every port that has a profile.
VIRTUAL, AUTO = "virtual", "auto"

_INPUT_CLIENT, _OUTPUT_CLIENT, _SCAN_CLIENT = "rtsep-midi", "rtsep-leds", "rtsep-scan"
_CLOCK_CLIENT = "rtsep-midi-clock"
_WINDOWS_MM = 4  # RtMidi's number for the API
_QUEUE_MESSAGES = 16384  # three seconds of a flood, in case the interpreter is held up


class MidiPort(NamedTuple):
    """A port of another program or of a device, or rtsep's own `VIRTUAL` one."""

    api: int
    name: str


def find_ports(part: str, ports: list[MidiPort]) -> list[MidiPort]:
    """The ports whose name contains `part`, an exact name first. Only of one API, since APIs mirror each other."""
    matches = [port for port in ports if name_key(part) in name_key(port.name)]
    if not matches:  # other programs, and old scenes, have a Windows port's name with its place in the list
        unnumbered = re.sub(r" \d+$", "", name_key(part))
        matches = [port for port in ports if port.api == _WINDOWS_MM and name_key(port.name).startswith(unnumbered)]
    return sorted((port for port in matches if port.api == matches[0].api), key=lambda port: port.name != part)


def no_such_port(part: str, ports: list[MidiPort], kind: str = "input") -> RtsepError:
    remedy = suggest(part, (port.name for port in ports)) if ports else "Plug it in, and see `rtsep midi list`."
    return RtsepError(f"No free MIDI {kind} has '{part}' in its name. {remedy}")


class MidiOutput:
    def __init__(self, port: MidiPort, midi_out: Any) -> None:
        self.port = port
        self._midi_out = midi_out

    def send(self, data: bytes) -> None:
        with suppress(Exception):  # the device may be gone already, which the next scan reports
            self._midi_out.send_message(data)

    def close(self) -> None:
        _close(self._midi_out)


class MidiConnection:
    """An open input, and the output that leads back to the same device once one is open."""

    def __init__(self, port: MidiPort, midi_in: Any) -> None:
        self.port = port
        self._midi_in = midi_in
        self._time_s = 0.0
        self.output: MidiOutput | None = None

    def receive(self) -> Iterator[tuple[list[int], float]]:
        """The bytes of the messages that are waiting, each with its time from the first ever received."""
        for _ in range(_QUEUE_MESSAGES):
            if (received := self._midi_in.get_message()) is None:
                return
            self._time_s += received[1]
            yield received[0], self._time_s

    def send(self, data: bytes) -> None:
        if self.output:
            self.output.send(data)

    def close(self) -> None:
        _close(self._midi_in)
        if self.output:
            self.output.close()


@functools.cache
def _home() -> Worker:
    return Worker("MIDI system", Notices().post)


def _at_home(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """CoreMIDI tells only the thread that made the process's first client of new devices, and only while it lists them.

    So one thread, which lasts as long as the process, makes all clients and lists all ports.
    """

    @functools.wraps(method)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return _home().call(lambda: method(*arguments, **keywords))

    return call


class MidiSystem:
    """Every MIDI API that works on this machine, in python-rtmidi's order. Use it from one thread at a time."""

    @_at_home
    def __init__(self) -> None:
        self._rtmidi = _import_rtmidi()
        self._scanners: dict[int, tuple[Any, Any]] = {}
        for api in self._rtmidi.get_compiled_api():
            with stderr_silenced(), suppress(self._rtmidi.RtMidiError):
                self._scanners[api] = (self._rtmidi.MidiIn(api, _SCAN_CLIENT), self._rtmidi.MidiOut(api, _SCAN_CLIENT))
        if not self._scanners:
            raise RtsepError("No MIDI system is running. Start JACK, or load ALSA's sequencer with `modprobe snd-seq`.")

    def virtual_ports(self) -> list[MidiPort]:
        """One on each API, so that every program finds it."""
        return [MidiPort(api, VIRTUAL) for api in self._scanners]

    def api_name(self, api: int) -> str:
        return str(self._rtmidi.get_api_display_name(api))

    def inputs(self) -> list[MidiPort]:
        return self._listed(side=0)

    def outputs(self) -> list[MidiPort]:
        return self._listed(side=1)

    @_at_home
    def open(self, port: MidiPort) -> MidiConnection:
        with self._opening(port) as cleanup:
            midi_in = self._rtmidi.MidiIn(port.api, _INPUT_CLIENT, _QUEUE_MESSAGES)
            cleanup.callback(_close, midi_in)
            # SysEx stays ignored: on Windows, closing an input with one pending can hang.
            midi_in.ignore_types(sysex=True, timing=False, active_sense=True)
            self._open_port(midi_in, port, "in")
            return MidiConnection(port, midi_in)

    def open_output(self, connection: MidiConnection, suits: Callable[[str], bool]) -> bool:
        """Open the output whose name, of those that `suits` accepts, is most like the input's. False if none is."""
        port = connection.port
        names = [name for api, name in self.outputs() if api == port.api and (name == port.name or suits(name))]
        nearest = [VIRTUAL] if port.name == VIRTUAL else difflib.get_close_matches(port.name, names, n=1, cutoff=0)
        if nearest:
            connection.output = self._open_output(port._replace(name=nearest[0]), _OUTPUT_CLIENT)
        return bool(nearest)

    def open_for_clock(self, port: MidiPort) -> MidiOutput:
        return self._open_output(port, _CLOCK_CLIENT)

    def close(self) -> None:
        while self._scanners:
            for client in self._scanners.popitem()[1]:
                _close(client)

    @_at_home
    def _listed(self, side: int) -> list[MidiPort]:
        ports = [MidiPort(api, name) for api, pair in self._scanners.items() for name in self._names(pair[side], api)]
        own = (_INPUT_CLIENT, _OUTPUT_CLIENT, _CLOCK_CLIENT)
        return [port for port in ports if port.name and not port.name.startswith(own)]

    @_at_home
    def _open_output(self, port: MidiPort, client: str) -> MidiOutput:
        with self._opening(port) as cleanup:
            midi_out = self._rtmidi.MidiOut(port.api, client)
            cleanup.callback(_close, midi_out)
            self._open_port(midi_out, port, "out")
            return MidiOutput(port, midi_out)

    def _open_port(self, client: Any, port: MidiPort, own_name: str) -> None:
        if port.name == VIRTUAL:
            client.open_virtual_port(own_name)
        else:
            client.open_port(self._names(client, port.api).index(port.name), own_name)

    def _names(self, client: Any, api: int) -> list[str]:
        try:
            names = client.get_ports()
        except self._rtmidi.RtMidiError:  # a port left while the list was being read
            names = client.get_ports()
        return _steady([name or "" for name in names], api)

    @contextmanager
    def _opening(self, port: MidiPort) -> Iterator[ExitStack]:
        """What is put on the stack is undone only if opening fails."""
        with ExitStack() as cleanup:
            try:
                yield cleanup
            except (self._rtmidi.RtMidiError, ValueError, NotImplementedError) as error:
                remedy = "If another program is using it, close that one."
                if port.name == VIRTUAL:
                    remedy = "Windows has no virtual ports: make one with loopMIDI and give its name."
                raise RtsepError(f"Cannot open the MIDI port '{port.name}' ({error}). {remedy}") from error
            cleanup.pop_all()


def _steady(names: list[str], api: int) -> list[str]:
    """Names that stay when other devices come and go. On Windows, RtMidi ends each in its place in the list.

    Identical devices are numbered, so when one leaves the other's name changes too, and both are connected anew.
    """
    if api == _WINDOWS_MM:
        names = [name.removesuffix(f" {place}") for place, name in enumerate(names)]
    return [
        f"{name} #{names[: place + 1].count(name)}" if name and names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def _close(client: Any) -> None:
    with suppress(Exception):  # closing a port whose device is gone may fail, and nothing is lost by that
        client.close_port()
    client.delete()


def _import_rtmidi() -> Any:
    try:
        import rtmidi
    except ModuleNotFoundError as error:
        raise RtsepError(
            "MIDI needs python-rtmidi: run `pip install python-rtmidi`. From Python 3.13 on that compiles it, which"
            " takes a C++ compiler. On Debian or Ubuntu, first run"
            " `apt install python3-dev g++ pkg-config libasound2-dev libjack-jackd2-dev`."
        ) from error
    except ImportError as error:
        raise RtsepError(
            f"python-rtmidi does not load ({error}). On Debian or Ubuntu, run `apt install libasound2`."
        ) from error
    return rtmidi
