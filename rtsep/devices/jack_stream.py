"""The audio callback as a JACK client. PortAudio's own always connects itself, and cannot state a delay."""

import threading
import time
from itertools import chain

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import address_of, publish
from rtsep.devices import jack, portaudio
from rtsep.devices.callback import Callback
from rtsep.devices.device import CLIENT_NAME, NoDevice, StreamPlan
from rtsep.devices.kernels import jack as kernel
from rtsep.devices.kernels.ports import OPEN
from rtsep.devices.open_stream import Timing
from rtsep.devices.port_buffers import new_ports_state, port_names
from rtsep.devices.stderr_silencing import stderr_silenced

_CONNECT_WAIT_S = 2.0
_CLOSE_WAIT_S = 2.0

#: Clients that could not be closed. The server may still call them.
_abandoned: list["JackStream"] = []


def callback_addresses() -> dict[str, int]:
    """By the function of libjack that takes each."""
    return {
        "jack_set_process_callback": c_address(kernel.process, "int32(uint32, int64)"),
        "jack_set_xrun_callback": c_address(kernel.count_xrun, "int32(int64)"),
        "jack_set_latency_callback": c_address(kernel.pass_latency, "void(int32, int64)"),
        "jack_on_shutdown": c_address(kernel.note_shutdown, "void(int64)"),
    }


class JackStream:
    compiled = reports_death = True

    def __init__(self, plan: StreamPlan, callback: Callback) -> None:
        self._plan, self._jack, callbacks = plan, jack.load(), callback_addresses()
        self._counters = np.zeros(kernel.COUNTERS, np.int64)
        self._counters[kernel.GET_LATENCY] = address_of(self._jack.jack_port_get_latency_range)
        self._counters[kernel.SET_LATENCY] = address_of(self._jack.jack_port_set_latency_range)
        self._ends: dict[int, bytes] = {}
        self._timing, self._names = Timing(plan.samplerate, 0, 0.0), port_names(plan)
        with stderr_silenced():
            self._client = _open_client(plan.name)
        try:
            self._start(callback, callbacks)
        except BaseException:
            self.close()
            raise

    def maintain(self, plan: StreamPlan) -> bool:
        if self._is_alive and port_names(plan) != self._names:
            self._rename_ports(port_names(plan))
        return self._is_alive

    def state_delay(self, frames: int) -> None:
        if frames != self._counters[kernel.DELAY] and self._is_alive:
            self._counters[kernel.DELAY] = frames
            self._jack.jack_recompute_total_latencies(self._client)

    def timing(self) -> Timing:
        if self._is_alive:
            rate = self._jack.jack_get_sample_rate(self._client)
            frames = sum(jack.latency_frames(self._client, port, mode) for mode, port in self._ends.items())
            self._timing = Timing(rate, self._jack.jack_get_buffer_size(self._client), 1000 * frames / rate)
        return self._timing

    def close(self) -> bool:
        if self._is_alive:
            closer = threading.Thread(target=self._close_client, name="closing the stream", daemon=True)
            closer.start()
            closer.join(_CLOSE_WAIT_S)
        if self._client:
            _abandoned.append(self)
            portaudio.abandon()  # it has listed the devices, so it hangs with their server
        return not self._client

    @property
    def _is_alive(self) -> bool:
        return bool(self._client and not self._counters[kernel.SHUT_DOWN])

    def _rename_ports(self, names: tuple[list[str], list[str]]) -> None:
        """By way of a spare name, since two may swap. Their connections stay."""
        library, ports = self._jack, self._pinned.state.ports.tolist()
        pairs = zip(ports, chain(*self._names), chain(*names), strict=True)
        changed = [(port, new, library.jack_port_name(port)) for port, old, new in pairs if old != new]
        for port, _, _ in changed:
            library.jack_port_rename(self._client, port, f"renaming.{port}".encode())
        for port, new, _ in changed:
            library.jack_port_rename(self._client, port, new.encode())
        renamed = {before: library.jack_port_name(port) for port, _, before in changed}
        self._names, self._ends = names, {mode: renamed.get(end, end) for mode, end in self._ends.items()}

    def _close_client(self) -> None:
        self._jack.jack_client_close(self._client)
        self._client = 0

    def _start(self, callback: Callback, callbacks: dict[str, int]) -> None:
        plan, library, client = self._plan, self._jack, self._client
        if (rate := library.jack_get_sample_rate(client)) != plan.samplerate:
            remedy = f"give --samplerate {rate}, or leave that out"
            raise NoDevice(f"Cannot open {plan.title}. It does not run at {plan.samplerate} Hz: {remedy}.")
        inputs, outputs = (
            [library.jack_port_register(client, name.encode(), jack.AUDIO, flags, 0) for name in names]
            for names, flags in zip(self._names, (jack.IS_INPUT, jack.IS_OUTPUT), strict=True)
        )
        if not all(ports := inputs + outputs):
            raise NoDevice(f"JACK has no room for {len(ports)} more ports. Start it with a higher --port-max.")
        self._pinned = new_ports_state(plan, callback, library.jack_port_get_buffer, ports, self._counters)
        for setter, address in callbacks.items():
            getattr(library, setter)(client, address, self._pinned.address)
        if library.jack_activate(client):
            raise NoDevice("JACK refuses to run rtsep. Restart the server; `rtsep doctor` checks the system.")
        inputs, outputs = ([library.jack_port_name(port) for port in side] for side in (inputs, outputs))
        sources, targets = self._connect(inputs, outputs) if plan.connects else (inputs, outputs)
        self._ends = {kernel.PLAYBACK: targets[0]} | ({kernel.CAPTURE: sources[0]} if inputs else {})
        publish(self._counters, OPEN, 1)

    def _connect(self, inputs: list[bytes], outputs: list[bytes]) -> tuple[list[bytes], list[bytes]]:
        """Returns the devices' ports once the connections are in effect, or a track would lose its first moment."""
        plan, client = self._plan, self._client
        sources = jack.ports_of(client, plan.input.name, jack.IS_OUTPUT) if plan.input else []
        targets = jack.ports_of(client, plan.output.name, jack.IS_INPUT)
        pairs = [*zip(sources, inputs, strict=False), *zip(outputs, targets, strict=False)]
        if len(pairs) < len(inputs) + len(outputs):
            raise NoDevice(f"Cannot open {plan.title}: its ports have gone. `rtsep devices` lists what is there.")
        with stderr_silenced():
            for source, target in pairs:
                self._jack.jack_connect(client, source, target)  # a server may be set to refuse this, and play on
        cycles, deadline_s = self._counters[kernel.CYCLES], time.monotonic() + _CONNECT_WAIT_S
        while self._counters[kernel.CYCLES] < cycles + 2 and self._is_alive and time.monotonic() < deadline_s:
            time.sleep(0.002)
        return sources, targets


def _open_client(name: str | None) -> int:
    """Without a name of the user's, the server numbers a second rtsep."""
    library = jack.load()
    if name and (client := library.jack_client_open(name.encode(), jack.NO_START_SERVER | jack.USE_EXACT_NAME, None)):
        return int(client)
    if not (client := library.jack_client_open(CLIENT_NAME.encode(), jack.NO_START_SERVER, None)):
        raise NoDevice("JACK is not running. Start it, or choose another device.")
    if name:
        library.jack_client_close(client)
        raise NoDevice(f"JACK has a client called '{name}' already. End that one, or give another --name.")
    return int(client)
