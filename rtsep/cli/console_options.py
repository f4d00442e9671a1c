"""The flags that open the web console."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

if TYPE_CHECKING:
    from rtsep.control.controls import Controls
    from rtsep.show.device_settings import DeviceSettings
    from rtsep.show.session import Session

DEFAULT_PORT = 8765


class ConsoleCommand(TyperCommand):
    """A command on which `--console` may stand without its port, which Typer cannot declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        completed = [
            f"--console={DEFAULT_PORT}" if argument == "--console" and not following.isdecimal() else argument
            for argument, following in itertools.pairwise([*args, ""])
        ]
        return super().parse_args(ctx, completed)


@dataclass
class ConsoleOptions:
    console: Annotated[
        int | None,
        typer.Option(
            metavar="[PORT]",
            min=0,
            max=65535,
            help=f"Serve the web console, on port {DEFAULT_PORT} unless one is given.",
        ),
    ] = None
    console_host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Let other devices reach the console at this address (0.0.0.0 for all). They need its token.",
        ),
    ] = None

    @property
    def given(self) -> bool:
        return self.console is not None or self.console_host is not None

    @contextmanager
    def attach(
        self, session: "Session", controls: "Controls", device_settings: "DeviceSettings | None" = None
    ) -> Iterator[str | None]:
        """Serve the console for the length of the block, if it was asked for, and yield its address."""
        if not self.given:
            yield None
            return
        from rtsep.console.server import serve

        port = DEFAULT_PORT if self.console is None else self.console
        with serve(session, controls, port, self.console_host, device_settings=device_settings) as address:
            yield address
