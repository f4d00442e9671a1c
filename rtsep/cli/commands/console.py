"""`rtsep console`: `play` or `live` with --console, and it opens the page."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import typer

from rtsep.cli.commands.play import Tracks, TracksForDeckB
from rtsep.cli.console_options import DEFAULT_PORT, ConsoleCommand, ConsoleOptions
from rtsep.cli.control_options import ControlOptions
from rtsep.cli.host_options import DeviceOptions, InputOptions, MixerOptions
from rtsep.cli.option_groups import with_groups
from rtsep.cli.source_options import EngineOptions, SourceOrMicOptions
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.control.controls import Controls
    from rtsep.show.device_settings import DeviceSettings
    from rtsep.show.session import Session


class _OpenedInBrowser(ConsoleOptions):
    @contextmanager
    def attach(
        self, session: "Session", controls: "Controls", device_settings: "DeviceSettings | None" = None
    ) -> Iterator[str | None]:
        import webbrowser

        is_restart = "console" in session.restart_data  # then the page is open already
        with super().attach(session, controls, device_settings) as address:
            if _user_has_a_desktop() and not is_restart:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            yield address


def _user_has_a_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    has_screen = sys.platform in ("darwin", "win32") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(has_screen) and sys.stdout.isatty()


def open_console(
    inputs: Tracks = None,
    deck_b: TracksForDeckB = None,
    *,
    sources: SourceOrMicOptions,
    engine: EngineOptions,
    mixer: MixerOptions,
    live_input: InputOptions,
    device: DeviceOptions,
    control: ControlOptions,
    console: ConsoleOptions,
) -> None:
    """Open the web console: two decks or a live input, a mixer, and learning sources. It needs no audio device."""
    from rtsep.cli.performance_options import PerformanceFlags

    if device.talkover and live_input.input:  # it names the microphone's device
        device = replace(device, device=live_input.input, output=device.output or device.device)
        live_input = replace(live_input, input=None)
    has_tracks, has_input = bool(inputs or deck_b), any(vars(live_input).values())
    if has_tracks and has_input:
        raise RtsepError("The console plays either tracks or an input. Leave out one; its Set-up view can switch.")
    is_live = has_input or (not has_tracks and device.virtual_mic and sources.preset == "voice")
    page = _OpenedInBrowser(DEFAULT_PORT if console.console is None else console.console, console.console_host)
    flags = (sources, engine, mixer, device, control, page, live_input if is_live else None)
    PerformanceFlags(*flags, deck_a=inputs or (), deck_b=deck_b or ()).run()


def register(app: typer.Typer) -> None:
    app.command("console", cls=ConsoleCommand)(with_groups(open_console))
