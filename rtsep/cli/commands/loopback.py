"""`rtsep loopback`: a device's true round trip."""

from typing import Annotated

import typer

from rtsep.cli.host_options import DeviceOptions
from rtsep.cli.printing import say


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
    app.command()(loopback)
