"""What a release exposes must keep working. Add new names to fixtures/public-names.txt, and never remove one."""

import inspect
from pathlib import Path

import typer.main

import rtsep
from rtsep.cli.app import build_app
from rtsep.console.routes import ROUTES
from rtsep.model import library
from tools.release.write_reference import PARAMETER_SECTIONS, leaf_commands

PINNED = Path(__file__).parent / "fixtures" / "public-names.txt"


def _call_names(name, member):
    """A function's arguments keep their order, and new ones come last. So each release's list begins today's."""
    arguments = list(inspect.signature(member).parameters)[1:] if callable(member) else []
    lines = [" ".join([name, *arguments[:count]]) for count in range(len(arguments) + 1)]
    return [lines[-1], *set(lines) & set(PINNED.read_text(encoding="utf-8").splitlines())]


def public_names():
    yield from (f"python rtsep.{name}" for name in rtsep.__all__)
    for public in (rtsep.Separator, rtsep.Denoiser):
        for name, member in vars(public).items():
            if name == "__init__" or not name.startswith("_"):
                yield from _call_names(f"python {public.__name__}.{name}", member)
    for path, command in leaf_commands(typer.main.get_command(build_app())):
        yield path
        yield from (f"{path} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    yield from (f"parameter {parameter.name}" for *_, parameters in PARAMETER_SECTIONS for parameter in parameters)
    yield from (f"route {route.method} {route.path}" for route in ROUTES)
    yield from (f"preset {name}" for name in library.preset_names())
    yield from (f"class {name}" for name in library.class_names())


def test_the_public_names_are_the_pinned_ones():
    found, pinned = set(public_names()), set(PINNED.read_text(encoding="utf-8").splitlines())
    assert pinned - found == set(), "these were released, so programs may rely on them"
    assert found - pinned == set(), f"if these are meant to be public for good, add them to {PINNED.name}"
