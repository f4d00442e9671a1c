"""A plan kept running on PulseAudio, which moves streams between devices as it sees fit."""

import os
import subprocess
import threading

from rtsep.devices.callback import Callback
from rtsep.devices.device import NoDevice, StreamPlan
from rtsep.devices.open_stream import Timing
from rtsep.devices.pulse.pactl import listed, pactl
from rtsep.devices.pulse.server import PulseAudio, feed_sink
from rtsep.devices.pulse.simple import PulseEndpoint, PulseThread

_BLOCK_S = 0.01


class PulseStream:
    compiled = reports_death = True

    def __init__(self, plan: StreamPlan, callback: Callback) -> None:
        has_microphone = any(device.carries for device in plan.virtual)
        heard = plan.real("output")
        PulseAudio().offer(plan.virtual, monitor_on=heard.node if heard and has_microphone else None)
        server, sink = PulseAudio(), feed_sink(plan.virtual) if has_microphone else plan.output.node
        self._wanted = {"sink": sink} | ({"source": plan.input.node} if plan.input else {})
        self._samplerate, self._frames = plan.samplerate, plan.buffer_frames or round(_BLOCK_S * plan.samplerate)
        source = (
            PulseEndpoint(plan.input.node, server.positions(plan.input.node)[: plan.input_channels])
            if plan.input
            else None
        )
        played = PulseEndpoint(sink, server.positions(sink)[: plan.output_channels])
        if len(played.positions) < plan.output_channels or (source and len(source.positions) < plan.input_channels):
            raise NoDevice(f"{plan.title} has gone, or lost channels. `rtsep devices` lists what there is.")
        self._pump = PulseThread(source, played, plan.samplerate, self._frames, callback)
        self._changed = threading.Event()
        self._events = subprocess.Popen(
            ["pactl", "subscribe"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | {"LC_ALL": "C"}
        )
        threading.Thread(target=self._listen, name="PulseAudio's events", daemon=True).start()

    def maintain(self, plan: StreamPlan) -> bool:
        if self._changed.is_set():
            self._changed.clear()
            try:
                self._move_back("sink", "sink-input")
                self._move_back("source", "source-output")
            except NoDevice:  # the device has gone, and the stream was moved to another
                return False
        return self._pump.is_running

    def state_delay(self, frames: int) -> None:
        """PulseAudio has no way to."""

    def timing(self) -> Timing:
        return Timing(self._samplerate, self._frames, round(self._pump.latency_ms))

    def close(self) -> bool:
        self._events.terminate()
        self._events.wait()
        self._pump.stop()
        return True

    def _listen(self) -> None:
        assert self._events.stdout
        with self._events.stdout as events:
            for line in events:
                if b"on client" not in line:  # each pactl is one
                    self._changed.set()

    def _move_back(self, kind: str, stream_kind: str) -> None:
        """A new default takes the streams of the old one along, even when it is rtsep's own speaker."""
        if wanted := self._wanted.get(kind):
            names = {number: device["Name"] for number, device in listed(f"{kind}s").items()}
            for number, stream in listed(f"{stream_kind}s").items():
                is_ours = stream.get("application.process.id") == str(os.getpid())
                if is_ours and names.get(stream.get(kind.capitalize(), "")) != wanted:
                    pactl(f"move-{stream_kind}", number, wanted)
