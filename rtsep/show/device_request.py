"""What the user has asked of the devices, and whether a session that is running can serve a plan for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from rtsep.devices import desktop, virtual
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import DIRECTIONS, PIPEWIRE, PULSEAUDIO, Direction, NoDevice, StreamPlan
from rtsep.devices.stream_planning import plan_stream, server_named_by
from rtsep.mixer.format import Format
from rtsep.mixer.routing import Routing


@dataclass(frozen=True)
class DeviceRequest:
    audio: AudioSetup
    routing: Routing
    decks: bool
    #: The devices that `audio` has come to mean. Only they will do: a set must not move to the laptop's speakers.
    pinned: Mapping[Direction, str] = field(default_factory=dict)

    def plan(self) -> StreamPlan:
        if not (self.decks and self.audio.talkover):
            return plan_stream(self._pinned_audio, self.routing, with_input=not self.decks)
        routing = replace(self.routing, inputs=self.routing.inputs or (1,))
        try:
            flags = ("--talkover", "--route")
            return replace(
                plan_stream(self._pinned_audio, routing, with_input=True, channel_flags=flags), talkover=True
            )
        except NoDevice as error:
            plan = plan_stream(self._pinned_audio, routing, with_input=False)
            return replace(plan, notes=(*plan.notes, f"The decks play without their microphone. {error}"))

    def following(self, plan: StreamPlan) -> Self:
        """With what `plan` has settled. A mono device's one channel is not settled: the next device may have two."""
        routing, source, output = plan.routing, plan.real("input"), plan.real("output")
        pinned = {way: device.identity for way in DIRECTIONS if (device := plan.real(way))}
        awaits_microphone = self.decks and self.audio.talkover and not source
        return replace(
            self,
            audio=replace(self.audio, virtual_sources=plan.virtual_sources or self.audio.virtual_sources),
            routing=replace(
                routing,
                inputs=() if source and source.inputs == 1 else routing.inputs,
                master=() if output and output.outputs == len(routing.master) == 1 else routing.master,
            ),
            pinned={**self.pinned, **pinned} if awaits_microphone or self.absent_output(plan) else pinned,
        )

    def absent_output(self, plan: StreamPlan) -> str:
        """The name of the output that is wanted beside the virtual microphone, if `plan` has to do without it."""
        if plan.real("output") or not (self.audio.monitor or virtual.played_routes(self.routing, self.audio)):
            return ""
        return (self.audio.output or "The output").removesuffix(f", {plan.host_api}")

    @property
    def routing_without_device(self) -> Routing:
        return virtual.with_virtual_channels(self.routing.with_defaults(0 if self.decks else 2, 2), self.audio, None)

    @property
    def may_need_drivers(self) -> bool:
        """False where the sound server will bring the device: PortAudio would grab a new card from under it."""
        if self.pinned:
            return server_named_by(self._pinned_audio) is None
        return desktop.find_server() is None

    def keep_virtual_devices(self) -> None:
        """While nothing plays. If the virtual microphone went, its listeners would get the real one, unfiltered."""
        if server := desktop.find_server():
            server.offer(desktop.wanted_devices(server, self.audio, with_input=not self.decks))

    @property
    def _pinned_audio(self) -> AudioSetup:
        return AudioSetup(self.pinned.get("input"), self.pinned.get("output")).over(self.audio)


def fitted(plan: StreamPlan, format: Format) -> StreamPlan | None:
    """`plan`, widened to the channels of a mixer that exists. None if it needs another mixer."""
    if plan.host_api == PIPEWIRE:  # the graph's true rate shows only once the stream runs
        plan, room = replace(plan, samplerate=format.samplerate), (format.input_channels, format.output_channels)
    elif plan.host_api == PULSEAUDIO:
        room = plan.input_channels, plan.output_channels
    else:
        room = plan.input.inputs if plan.input else 0, plan.output.outputs
    fits = (
        plan.samplerate == format.samplerate
        and format.decks == (plan.input is None or plan.talkover)
        and bool(format.input_channels) == (plan.input is not None)
        and (format.decks or len(plan.routing.inputs) == format.engine_channels)
        and plan.input_channels <= format.input_channels <= room[0]
        and plan.output_channels <= format.output_channels <= room[1]
        and (plan.buffer_frames or 0) <= format.buffer_frames
    )
    return replace(plan, input_channels=format.input_channels, output_channels=format.output_channels) if fits else None
