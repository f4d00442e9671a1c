"""The `rtsep` command."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from rtsep import RtsepError, __version__
from rtsep.cli import commands
from rtsep.cli.flag_types import read_leniently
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
        context_settings={"help_option_names": ["--help", "-h"], "token_normalize_func": _usual_spelling},
    )
    names = [
        found.name for found in pkgutil.walk_packages(commands.__path__, f"{commands.__name__}.") if not found.ispkg
    ]
    for name in sorted(names, key=lambda name: name.rpartition(".")[2]):
        importlib.import_module(name).register(app)
    read_leniently(app)
    return app


def _usual_spelling(name: str) -> str:
    return name.replace("_", "-").lower()


def _use_utf_8() -> None:
    """In the C locale Python can spell no name beyond ASCII, and only a new start can change that."""
    if sys.getfilesystemencoding() == "ascii" and os.name == "posix" and "utf8" not in sys._xoptions:
        os.environ["PYTHONUTF8"] = "1"  # for the processes that this one starts
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def main() -> None:
    _use_utf_8()
    # Work is spread over files and examples; spinning BLAS threads would only compete with the audio.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_output()
    if sys.argv[1:2] == ["help"]:
        sys.argv[1:] = [*sys.argv[2:], "--help"]
    try:
        build_app()(prog_name="rtsep")
    except RtsepError as error:
        notify(f"rtsep: {error}")
        sys.exit(1)
