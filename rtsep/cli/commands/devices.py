"""`rtsep devices`: the table of audio devices."""

import sys
from typing import Annotated

import typer


def devices(
    asio: Annotated[bool, typer.Option("--asio", help="On Windows, list the ASIO drivers too.")] = False,
) -> None:
    """List the audio devices, for --device, --input and --output."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from rtsep.cli.printing import notify, printable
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


def register(app: typer.Typer) -> None:
    app.command()(devices)
