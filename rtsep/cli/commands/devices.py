"""`rtsep devices` and `rtsep loopback`: the table of audio devices, and one's true round trip."""

import sys
from typing import Annotated

import typer

from rtsep.cli.host_options import DeviceOptions
from rtsep.cli.printing import notify, printable, say


def devices(
    asio: Annotated[bool, typer.Option("--asio", help="On Windows, list the ASIO drivers too.")] = False,
) -> None:
    """List the audio devices, for --device, --input and --output."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from rtsep.devices import desktop, portaudio
    from rtsep.devices.stream_planning import list_devices

    if asio:
        portaudio.enable_asio()
    if missing := desktop.missing_package():
        notify(missing)
    if not (found := list_devices()):
        print("There is no audio device. Connect one, or start PipeWire or JACK; `rtsep doctor` checks the system.")
        return
    table = Table("#", "Name", "Host API", "In", "Out", "Hz", "Latency in/out, ms", "Default", box=None)
    table.columns[1].overflow = "fold"
    for device in found:
        latencies = ((device.inputs, device.input_latency_ms), (device.outputs, device.output_latency_ms))
        latency = " / ".join(f"{ms:.1f}" if channels and ms else "-" for channels, ms in latencies)
        cells = (device.index, device.name, device.host_api, device.inputs, device.outputs, device.samplerate, latency)
        table.add_row(*(Text(printable(str(cell))) for cell in cells), ", ".join(device.default_for))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def loopback(
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The audio device.")] = None,
    input: Annotated[str | None, typer.Option(metavar="NAME", help="The device for input alone.")] = None,
    output: Annotated[str | None, typer.Option(metavar="NAME", help="The device for output alone.")] = None,
    buffer: Annotated[
        int | None,
        typer.Option(metavar="FRAMES", help="The device's block, as for live."),
    ] = None,
    samplerate: Annotated[int | None, typer.Option(metavar="HZ", help="Default: the device's own rate.")] = None,
    input_channel: Annotated[int, typer.Option(min=1, metavar="N", help="Where the cable ends.")] = 1,
    output_channel: Annotated[int, typer.Option(min=1, metavar="N", help="Where the cable starts.")] = 1,
) -> None:
    """Measure the device's round trip through a cable from an output to an input. It plays a short, soft hiss."""
    from rtsep.devices.audio_setup import AudioSetup
    from rtsep.devices.loopback import measure_round_trip
    from rtsep.devices.stream_planning import plan_stream
    from rtsep.mixer.routing import Routing

    audio = AudioSetup(input=input).over(DeviceOptions(device, output, buffer, samplerate).audio())
    routing = Routing(inputs=(input_channel,), master=(output_channel,))
    flags = ("--input-channel", "--output-channel")
    plan = plan_stream(audio, routing, with_input=True, channel_flags=flags, allow_loop=True)
    frames, estimate_ms = measure_round_trip(plan)
    say(f"Round trip on {plan.title}: {1000 * frames / plan.samplerate:.1f} ms ({frames} frames)")
    say(f"The driver's estimate is {estimate_ms:.1f} ms. `rtsep live` adds its --latency and that of its plugins.")


def register(app: typer.Typer) -> None:
    app.command()(devices)
    app.command()(loopback)
