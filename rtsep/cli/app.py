"""The `rtsep` command."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from rtsep import RtsepError, __version__
from rtsep.cli import commands
from rtsep.cli.printing import notify, prepare_output


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rtsep {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Split live audio or a playing track into its sources, and remix them. Try `rtsep demo`."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # Work is spread over files and examples; spinning BLAS threads would only compete with the audio.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_output()
    try:
        build_app()(prog_name="rtsep")
    except RtsepError as error:
        notify(f"rtsep: {error}")
        sys.exit(1)
