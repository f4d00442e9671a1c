"""The devices that PortAudio reaches: ALSA's, JACK's, Core Audio's and those of Windows."""

import re
from dataclasses import replace

from rtsep.devices import jack, portaudio, virtual, virtual_cables
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.desktop import fit_to_mono
from rtsep.devices.device import DIRECTIONS, WASAPI, Device, Direction, StreamPlan
from rtsep.devices.device_names import find_device
from rtsep.devices.stderr_silencing import stderr_silenced
from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing

DRIFT_ADVICE = (
    "may have separate clocks, whose drift causes clicks. If you hear any, join the two as an Aggregate Device "
    "with Drift Correction in Audio MIDI Setup, and give that as --device."
)

_COMMON_RATES = (48000, 44100, 96000, 16000)
_ASIO = re.compile(r"\basio", re.IGNORECASE)


def list_devices(*queries: str | None) -> list[Device]:
    """ASIO's drivers are listed once a query has named ASIO: merely listing them can stop other programs' sound."""
    if any(query and _ASIO.search(query) for query in queries):
        portaudio.enable_asio()
    sounddevice = portaudio.load()
    try:
        apis, defaults = sounddevice.query_hostapis(), tuple(sounddevice.default.device)
        found = sounddevice.query_devices()
    except sounddevice.PortAudioError:
        return []
    for api in apis:
        if api["name"] == WASAPI and api["default_output_device"] >= 0:
            defaults = (api["default_input_device"], api["default_output_device"])
    return [
        Device(
            index=info["index"],
            name=info["name"],
            host_api=apis[info["hostapi"]]["name"],
            inputs=info["max_input_channels"],
            outputs=info["max_output_channels"],
            samplerate=round(info["default_samplerate"]),
            input_latency_ms=1000 * info["default_low_input_latency"],
            output_latency_ms=1000 * info["default_low_output_latency"],
            default_for=tuple(way for way, index in zip(DIRECTIONS, defaults, strict=True) if index == info["index"]),
        )
        for info in found
    ]


def plan_stream(audio: AudioSetup, routing: Routing, *, with_input: bool, allow_loop: bool) -> StreamPlan:
    """The caller checks that the devices have the channels."""
    devices, notes = list_devices(audio.input, audio.output), list[str]()
    if audio.wants_virtual:
        audio, notes = virtual_cables.through_cables(devices, audio, with_input=with_input)
    source = find_device(devices, audio.input, "input") if with_input and audio.input else None
    if audio.output:
        output = find_device(devices, audio.output, "output")
    else:
        output = _default_beside(source, devices, "output")
    if with_input and not source:
        source = _default_beside(output, devices, "input")
    if source and source.host_api != output.host_api:  # PortAudio cannot join two in one stream
        source, output = _on_one_host_api(devices, audio, source, output)

    routing = fit_to_mono(routing, source, output).with_defaults(source.inputs if source else 0, output.outputs)
    if audio.virtual_sources:
        routing = virtual.with_virtual_channels(routing, audio, None)
    played = {number for _, numbers in routing.outputs() for number in numbers}
    if source and not allow_loop and _is_one_cable(source, output) and played & set(routing.inputs):
        raise RtsepError(
            f"'{source.name}' hears what '{output.name}' plays, so rtsep would feed itself. Give another --input or "
            "--output."
        )
    if source and source != output and may_drift(source, output):
        notes.append(f"'{source.name}' and '{output.name}' {DRIFT_ADVICE}")
    inputs, outputs = max(routing.inputs) if source else 0, max(played)
    rates = [output.samplerate, (source or output).samplerate, *_COMMON_RATES]
    rate = audio.samplerate or next((r for r in rates if _takes(r, source, inputs, output, outputs)), rates[0])
    return StreamPlan(source, output, inputs, outputs, rate, audio.buffer, routing, notes=tuple(notes))


def may_drift(source: Device, output: Device) -> bool:
    """PortAudio passes sound between two Core Audio devices through a ring buffer, and never resamples it."""
    return output.host_api == "Core Audio" and source.name != output.name


def _default_beside(other: Device | None, devices: list[Device], direction: Direction) -> Device:
    """The default device on the other side's host API, and never the other end of its cable."""
    able = [device for device in devices if device.channels(direction)]
    if other:
        able = [device for device in able if device.host_api == other.host_api] or able
        able = [device for device in able if not _is_one_cable(device, other)] or able
        default = next((device.name for device in devices if direction in device.default_for), "")
        # MME cuts names short, at 31 characters.
        able.sort(key=lambda device: (bool(virtual_cables.cable_of(device)), not default.startswith(device.name)))
    return find_device(able, None, direction)


def _on_one_host_api(devices: list[Device], audio: AudioSetup, source: Device, output: Device) -> tuple[Device, Device]:
    """When only one side has named a host API, the other follows it."""
    for host_api in (output.host_api, source.host_api):
        alike = [replace(device, default_for=()) for device in devices if device.host_api == host_api]
        try:
            if audio.input and audio.output:
                return find_device(alike, audio.input, "input"), find_device(alike, audio.output, "output")
        except RtsepError:
            continue
    raise RtsepError(
        f"The input is on {source.host_api} and the output on {output.host_api}. "
        "Give --input and --output on the same one; `rtsep devices` shows it."
    )


def _is_one_cable(one: Device, other: Device) -> bool:
    """Under PipeWire's JACK, a device that goes both ways is a sink and its monitor."""
    if one.is_jack and one.name == other.name and jack.is_pipewire():
        return True
    return virtual_cables.cable_of(one) is not None and virtual_cables.cable_of(one) == virtual_cables.cable_of(other)


def _takes(samplerate: int, source: Device | None, inputs: int, output: Device, outputs: int) -> bool:
    sounddevice = portaudio.load()
    options = {"samplerate": samplerate, "extra_settings": portaudio.extra_settings(output.host_api)}
    try:
        with stderr_silenced():
            sounddevice.check_output_settings(output.index, outputs, **options)
            if source:
                sounddevice.check_input_settings(source.index, inputs, **options)
    except sounddevice.PortAudioError:
        return False
    return True
