"""The audio callback as a node in the graph. It runs on PipeWire's audio thread, at the graph's rate and quantum."""

import ctypes

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import publish
from rtsep.devices.callback import Callback
from rtsep.devices.device import CLIENT_NAME, NoDevice, StreamPlan
from rtsep.devices.kernels import pipewire as kernel
from rtsep.devices.kernels.ports import OPEN, PORTS_IN_USE
from rtsep.devices.open_stream import Timing
from rtsep.devices.pipewire import libpipewire
from rtsep.devices.pipewire.connection import PipeWireConnection, locked
from rtsep.devices.pipewire.libpipewire import EventListener, PortLatency
from rtsep.devices.port_buffers import new_ports_state, port_names

_MAP_BUFFERS, _RT_PROCESS, _CUSTOM_LATENCY = 1, 4, 8
_PORT_DATA_BYTES = 8
_LONGEST_QUANTUM_AT_48K = 1024


def process_address() -> int:
    return c_address(kernel.process, kernel.PROCESS_SIGNATURE)


class PipeWireNode:
    """Its ports are in_0, out_0 and so on, as on JACK. It plays silence until `open`."""

    def __init__(self, connection: PipeWireConnection, plan: StreamPlan, callback: Callback) -> None:
        self._connection, self._plan = connection, plan
        self._counters = np.zeros(kernel.COUNTERS, np.int64)
        self._latencies: dict[int, PortLatency] = {}  # by port
        self._delay_frames, self._stated = 0, dict[bool, PortLatency]()
        self._listener = EventListener("filter", param_changed=self._on_param, process=process_address())
        with locked() as pw:
            self._asked = self._wanted_quantum()
            properties = libpipewire.as_properties(_properties(plan) | self._asked)
            self._filter = connection.alive and pw.pw_filter_new(connection.core, CLIENT_NAME.encode(), properties)
            if not self._filter:
                raise NoDevice("PipeWire has gone. Start it again.")
            connection.before_closing.append(self.close)
            self._inputs, self._outputs = (
                [self._add_port(direction, name) for name in names] for direction, names in enumerate(port_names(plan))
            )
            ports = self._inputs + self._outputs
            self._pinned = new_ports_state(plan, callback, pw.pw_filter_get_dsp_buffer, ports, self._counters)
            pw.pw_filter_add_listener(self._filter, self._listener.hook, self._listener.table, self._pinned.address)
            if not all(ports) or pw.pw_filter_connect(self._filter, _RT_PROCESS | _CUSTOM_LATENCY, None, 0) < 0:
                self.close()
                raise NoDevice("PipeWire refuses rtsep's node. `rtsep doctor` checks the system.")

    @property
    def id(self) -> int | None:
        """Inside `locked()`. None while it is not in the graph."""
        number = libpipewire.load().pw_filter_get_node_id(self._filter) if self._filter else None
        return number if number in self._connection.graph.nodes else None

    @property
    def ports_in_use(self) -> int:
        return int(self._counters[PORTS_IN_USE])

    def open(self) -> None:
        publish(self._counters, OPEN, 1)

    def follow_settings(self) -> None:
        """Inside `locked()`."""
        if self._filter and (wanted := self._wanted_quantum()) != self._asked:
            self._asked = wanted
            libpipewire.load().pw_filter_update_properties(self._filter, None, libpipewire.as_dict(wanted))

    def state_delay(self, frames: int) -> None:
        if frames != self._delay_frames:
            with locked():
                self._delay_frames = frames
                self._pass_latency()

    def timing(self) -> Timing:
        """Devices state their latency with the quantum in it. Virtual ones state none, and a cycle takes one."""
        rate, quantum = int(self._counters[kernel.RATE]) or self._plan.samplerate, int(self._counters[kernel.QUANTUM])
        longest_s = {False: 0.0, True: 0.0}
        for latency in list(self._latencies.values()):
            seconds = (latency.quanta * quantum + latency.frames) / rate + latency.ns / 1e9
            longest_s[latency.is_upstream] = max(longest_s[latency.is_upstream], seconds)
        return Timing(rate, quantum, 1000 * max(sum(longest_s.values()), quantum / rate))

    def close(self) -> None:
        with locked() as pw:
            if self._filter:
                pw.pw_filter_destroy(self._filter)
                self._filter = None
            if self.close in self._connection.before_closing:
                self._connection.before_closing.remove(self.close)

    def _wanted_quantum(self) -> dict[str, object]:
        """The shortest wish in the graph wins. With none from rtsep, any player's long one would add to its delay."""
        rate, usual = self._plan.samplerate, self._connection.graph.quantum
        frames = self._plan.buffer_frames or min(usual, _LONGEST_QUANTUM_AT_48K * max(rate // 48000, 1))
        return {"node.latency": f"{frames}/{rate}"}

    def _add_port(self, direction: int, name: str) -> int:
        properties = libpipewire.as_properties({"format.dsp": "32 bit float mono audio", "port.name": name})
        add = libpipewire.load().pw_filter_add_port
        return int(add(self._filter, direction, _MAP_BUFFERS, _PORT_DATA_BYTES, properties, None, 0) or 0)

    def _on_param(self, port: int | None, kind: int, address: int | None) -> None:
        if port and address and kind == libpipewire.LATENCY_PARAM:
            latency = libpipewire.read_latency(address)
            if latency.is_upstream == (port in self._inputs):
                self._latencies[port] = latency
                self._pass_latency()

    def _pass_latency(self) -> None:
        """From the ports of each side to those of the other. PipeWire's own way misses a change of rtsep's delay."""
        for is_upstream, ports in ((True, self._outputs), (False, self._inputs)):
            heard = [latency[1:] for latency in self._latencies.values() if latency.is_upstream == is_upstream]
            quanta, frames, ns = map(max, zip(*heard, strict=True)) if heard else (0, 0, 0)
            latency = PortLatency(is_upstream, quanta, frames + self._delay_frames, ns)
            if self._filter and latency != self._stated.get(is_upstream):
                self._stated[is_upstream], pod = latency, libpipewire.latency_pod(latency)
                for port in ports:
                    libpipewire.load().pw_filter_update_params(
                        self._filter, port, ctypes.pointer(ctypes.pointer(pod)), 1
                    )


def _properties(plan: StreamPlan) -> dict[str, object]:
    """The rate and quantum are the whole desktop's, so they are forced only when the user says so."""
    properties: dict[str, object] = {
        "node.name": plan.name or CLIENT_NAME,
        "node.description": plan.name or CLIENT_NAME,
        "media.type": "Audio",
        "media.category": "Filter",
        "media.role": "DSP",
        "node.autoconnect": "false",  # the session manager would follow the defaults, into a loop
        "node.always-process": "true",
    }
    if plan.forced_rate:
        properties |= {"node.rate": f"1/{plan.forced_rate}", "node.force-rate": plan.forced_rate}
    if plan.buffer_frames:
        properties["node.force-quantum"] = plan.buffer_frames
    return properties
