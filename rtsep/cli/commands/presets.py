"""`rtsep presets`: what can be separated."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli.printing import say
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from rtsep.model.preset import Credit, Dictionary


def presets(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME|FILE]", help="Show this preset or class, with its credits.")
    ] = None,
) -> None:
    """List the presets and sound classes."""
    from rtsep.model import library
    from rtsep.model.stage import STAGE_PRESETS

    stages = {preset.name: preset.description for preset in STAGE_PRESETS}
    if name in stages and name not in library.preset_names():
        say(f"{name}: {stages[name]}. Its sources are the microphones that --mics names.")
        return
    if name:
        _describe(name)
        return
    print("Presets, for --preset:")
    for found in library.preset_names():
        try:
            preset = library.load_preset(found)
            summary = f"{', '.join(preset.source_names):28} {preset.description}"
        except RtsepError as error:
            summary = str(error)
        say(f"  {found:10} {summary}".rstrip())
    print("\nWith --mics:")
    for found, description in stages.items():
        say(f"  {found:10} {description}")
    print("\nClasses, for --source:")
    print(textwrap.fill(", ".join(library.class_names()), 100, initial_indent="  ", subsequent_indent="  "))


def _describe(name: str) -> None:
    from rtsep.model import library

    try:
        preset = library.load_preset(name)
    except RtsepError as no_preset:
        try:
            _describe_source(library.load_class(name))
        except RtsepError:
            raise no_preset from None
        return
    say(f"{preset.name}: {preset.description}")
    say(f"Licence: {preset.licence or 'not stated'}")
    for source in preset.sources:
        print()
        _describe_source(source)
    if guide := preset.guide:
        print(f"\nguide: a network of {sum(array.size for array in guide.weights.values()):,} weights")
        _list_credits(guide.credits)


def _describe_source(source: "Dictionary") -> None:
    kind = (
        "hierarchical" if source.hierarchy else "adapting" if source.adapts else "tuned" if source.tuning else "plain"
    )
    analysis = source.analysis
    print(f"{source.name}: {len(source.atoms)} {kind} atoms, {analysis.bands} bands, {analysis.window_ms:g} ms window")
    _list_credits(source.credits)


def _list_credits(credits: "Sequence[Credit]") -> None:
    for credit in credits:
        say("  " + " | ".join(text for text in vars(credit).values() if text))


def register(app: typer.Typer) -> None:
    app.command()(presets)
