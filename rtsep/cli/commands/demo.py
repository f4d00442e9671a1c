"""`rtsep demo`: the built-in clip, played or written to files."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli.host_options import DeviceOptions
from rtsep.cli.printing import notify
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.model.preset import Preset
    from rtsep.show.session import Session

_FOLDER = Path("rtsep-demo")


def demo(
    folder: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write the stems and the remix here.")
    ] = None,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The audio device to play on.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop playing after this many seconds.")] = None,
    stage: Annotated[
        bool, typer.Option("--stage", help="Instead, clean the four microphones of a band in a simulated room.")
    ] = False,
) -> None:
    """Separate a built-in clip, and play it while moving the faders. With no audio device, write it to files."""
    from rtsep.cli.performance_options import PerformanceFlags
    from rtsep.devices.device import NoDevice
    from rtsep.show.demo import CLIP

    output = DeviceOptions(device, duration=duration)
    if stage:
        _show_stage(folder or _FOLDER, output)
        return
    performance = PerformanceFlags(device=output, deck_a=[CLIP], script=_follow_the_deck)
    if folder:
        _write(folder, then_play_on=output)
    try:
        performance.run()
    except NoDevice as error:
        if device:
            raise
        notify(f"The demo cannot be played here. {error}")
        if not folder:
            _write(_FOLDER)


def _show_stage(folder: Path, output: DeviceOptions) -> None:
    from rtsep.cli.compile_progress import compiling_progress
    from rtsep.cli.performance_options import PerformanceFlags
    from rtsep.devices.device import NoDevice
    from rtsep.show.stage.demo import EXCERPT_S, PLAYERS, write_demo

    tour = write_demo(folder, compiling_progress)
    print(f"Wrote stage.wav, each microphone untouched and cleaned, and {tour.name} to {folder.absolute()}")
    print(f"The tour has {EXCERPT_S} s of each microphone untouched, and then cleaned: {', '.join(PLAYERS)}.")
    try:
        PerformanceFlags(device=output, deck_a=[tour]).run()
    except NoDevice as error:
        if output.device:
            raise
        notify(f"The tour cannot be played here. {error}")


def _follow_the_deck(session: "Session") -> Callable[[], None]:
    from rtsep.show.demo import DemoAutomation

    tour = DemoAutomation(session)
    return lambda: tour.move_faders(session.decks[0].status().position_s)


def _load_player(preset: "Preset", output: DeviceOptions) -> None:
    """Ask for the kernels that playing will need, so that one wait and one bar serve for both."""
    from rtsep.devices.opening import load_kernels
    from rtsep.show.device_request import DeviceRequest
    from rtsep.show.session import Session

    with suppress(RtsepError):  # playing will say what is wrong
        plan = DeviceRequest(output.audio(), output.routing(), decks=True).plan()
        load_kernels(plan)
        Session(preset, samplerate=plan.samplerate, decks=True).close()


def _write(folder: Path, then_play_on: DeviceOptions | None = None) -> None:
    import numpy as np

    from rtsep.cli.compile_progress import compiling_progress
    from rtsep.compiled.precompile import build_compiled
    from rtsep.engine.stream import Engine
    from rtsep.files.audio import AudioWriter, read_audio
    from rtsep.learn.source_choice import SourceChoice, build_preset
    from rtsep.show.demo import CLIP, DemoAutomation
    from rtsep.show.render import Render
    from rtsep.show.setup import Setup

    preset, (clip, samplerate) = build_preset(SourceChoice()), read_audio(CLIP)

    def build() -> Render:
        if then_play_on:
            _load_player(preset, then_play_on)
        return Render(CLIP, preset, Setup())

    render = build_compiled(build, lambda unused: unused.close(), compiling_progress)
    with closing(render):
        engine = Engine(preset, samplerate=samplerate, channels=clip.shape[1])
        stems = engine.process(np.pad(clip, ((0, engine.latency), (0, 0))))[:, engine.latency :]
        remix = np.concatenate(
            list(render.blocks(DemoAutomation(render.sessions[0]).move_faders, frames=samplerate // 20))
        )
    for name, audio in (*zip(preset.source_names, stems, strict=True), ("remix", remix)):
        with AudioWriter(folder / f"{name}.wav", samplerate, audio.shape[1]) as writer:
            writer.write(audio)
    print(f"Wrote remix.wav and the stems ({', '.join(preset.source_names)}) to {folder.absolute()}")


def register(app: typer.Typer) -> None:
    app.command()(demo)
