"""The flags that choose the sources and set the engine."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from rtsep.cli.printing import notify
from rtsep.errors import RtsepError
from rtsep.model import engine_parameters as table
from rtsep.model.parameters import Parameter

if TYPE_CHECKING:
    from rtsep.learn.source_choice import SourceChoice
    from rtsep.model.preset import Preset


@dataclass
class SourceOptions:
    preset: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The sources to separate.  [default: stems]")
    ] = None
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=FILE|FOLDER]",
            help="A class, or examples to learn from now; added to --preset. Repeatable.",
        ),
    ] = None
    background: Annotated[bool, typer.Option("--background", help="Send all other sound to 'background'.")] = False
    penalty: Annotated[
        Literal["block", "component", "relative-block", "relative-component"] | None,
        typer.Option(help="Run the papers' algorithm with this sparsity penalty, and no tuning."),
    ] = None
    gamma: Annotated[Literal["1", "1/G"] | None, typer.Option(help="Likewise, with this γ in a relative penalty.")] = (
        None
    )
    divergence: Annotated[
        Literal["kl", "is"] | None, typer.Option(help="Likewise, with Kullback-Leibler or Itakura-Saito.")
    ] = None

    @property
    def given(self) -> bool:
        return any(vars(self).values())

    def choice(self) -> "SourceChoice":
        from rtsep.learn.source_choice import SourceChoice
        from rtsep.model.preset import Method

        asked = {name: value for name in ("penalty", "gamma", "divergence") if (value := getattr(self, name))}
        return SourceChoice(self.preset, tuple(self.source or ()), self.background, Method(**asked) if asked else None)

    def build(self) -> "Preset":
        from rtsep.learn.source_choice import build_preset

        return build_preset(self.choice(), notify)


@dataclass
class SourceOrMicOptions(SourceOptions):
    mics: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,NAME...",
            help="Name 2 to 16 microphones, and take the other players out of each. --preset is then panel or band.",
        ),
    ] = None

    def choice(self) -> "SourceChoice":
        from rtsep.model.stage import check_mics

        return replace(super().choice(), mics=() if self.mics is None else check_mics(self.mics))


def _flag(parameter: Parameter) -> Any:
    limits = f"{parameter.minimum:g} to {parameter.maximum:g}"
    return typer.Option(metavar=(parameter.unit or "N").upper(), help=f"{parameter.help} ({limits}).")


@dataclass
class EngineOptions:
    sparsity: Annotated[float | None, _flag(table.SPARSITY)] = None
    step_size: Annotated[float | None, _flag(table.STEP_SIZE)] = None
    block_size: Annotated[int | None, _flag(table.BLOCK_SIZE)] = None
    iterations: Annotated[int | None, _flag(table.ITERATIONS)] = None
    isolation: Annotated[float | None, _flag(table.ISOLATION)] = None
    guide: Annotated[float | None, _flag(table.GUIDE)] = None
    latency: Annotated[float | None, _flag(table.LATENCY)] = None
    spatial: Annotated[
        Literal["on", "off"] | None, typer.Option(help="Use the sources' stereo positions.  [default: on]")
    ] = None
    per_frequency: Annotated[
        Literal["on", "off"] | None, typer.Option(help=f"{table.PER_FREQUENCY.help}.  [default: on]")
    ] = None
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set any parameter. Repeatable.")
    ] = None

    @property
    def latency_ms(self) -> float:
        return table.LATENCY.default if self.latency is None else table.LATENCY.check(self.latency)

    @property
    def spatial_on(self) -> bool:
        return self.spatial != "off"

    def settings(self) -> dict[str, str | float]:
        """Only what the user gave, in the order in which to set it."""
        given: dict[str, str | float] = {
            parameter.name: parameter.check(value)
            for parameter in table.ENGINE_PARAMETERS
            if (value := getattr(self, parameter.name)) is not None
        }
        for assignment in self.assignments or ():
            name, equals, text = assignment.partition("=")
            if not equals:
                raise RtsepError(f"--set {assignment} has no value. Write NAME=VALUE, such as vocals.sparsity=0.7.")
            given[name.strip()] = text
        return given
