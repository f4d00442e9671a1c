"""Every command's numbers and choices, read as people type them and refused in plain words, as is a repeated flag."""

import copy
import functools
import inspect
import math
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperOption
from typer.models import ParameterInfo

from rtsep.errors import suggest
from rtsep.model.quantities import convert, read_quantity

#: A flag's placeholder in the help names its unit.
_UNITS = {"MS": "ms", "S": "s", "SECONDS": "s", "MINUTES": "min", "HZ": "Hz", "DB": "dB", "FRAMES": "frames"}
_SAME_WORDS = {"true": "on", "yes": "on", "1": "on", "false": "off", "no": "off", "0": "off", "vorbis": "ogg"}


class _RefusingRepeats(TyperCommand):
    """Typer would drop all but the last value of a flag that takes only one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(args=list(args))[2]
        for flag in (flag for flag in given if isinstance(flag, TyperOption) and given.count(flag) > 1):
            if not (flag.multiple or flag.is_flag):
                joined = ", with a comma between the channels" if flag.metavar == "CHANNELS" else ""
                ctx.fail(f"{flag.opts[0]} is given more than once. Give it once{joined}.")
            if set(flag.opts) & set(args) and set(flag.secondary_opts) & set(args):
                ctx.fail(f"{flag.opts[0]} and {flag.secondary_opts[0]} are both given. Leave one out.")
        return super().parse_args(ctx, args)


def read_leniently(app: typer.Typer) -> None:
    """Give a parser to each such flag of `app` that has none of its own, and have its commands refuse repeats."""
    for command in app.registered_commands:
        assert command.callback
        command.callback = _with_parsers(command.callback)
        own = command.cls  # it comes first, since it may rewrite the arguments
        command.cls = (
            type(own.__name__, (own, _RefusingRepeats), {}) if own and own is not TyperCommand else _RefusingRepeats
        )
    for group in app.registered_groups:
        assert group.typer_instance
        read_leniently(group.typer_instance)


def _with_parsers(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def run(**values: Any) -> Any:
        return command(**values)

    flags = [_with_parser(flag) for flag in inspect.signature(command).parameters.values()]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def _with_parser(flag: inspect.Parameter) -> inspect.Parameter:
    if get_origin(flag.annotation) is not Annotated:
        return flag
    declared, info = get_args(flag.annotation)[:2]
    if not isinstance(info, ParameterInfo) or info.parser:
        return flag
    optional = get_origin(declared) in (Union, UnionType)
    kind = next(kind for kind in get_args(declared) if kind is not NoneType) if optional else declared
    info = copy.copy(info)
    if kind in (int, float):
        info.parser = functools.partial(_number, kind, _UNITS.get(info.metavar or "", ""), info.min, info.max)
        info.metavar = info.metavar or "N"
    elif get_origin(kind) is Literal:
        info.parser = functools.partial(_choice, get_args(kind))
        info.metavar = info.metavar or "|".join(map(str, get_args(kind)))
    return flag.replace(annotation=Annotated[declared, info])


def _number(kind: type, unit: str, minimum: float | None, maximum: float | None, text: object) -> object:
    number = None
    if quantity := read_quantity(str(text)):
        number = quantity.number / 100 if (quantity.unit, unit, kind) == ("%", "", float) else convert(quantity, unit)
    low, high = -math.inf if minimum is None else minimum, math.inf if maximum is None else maximum
    if number is not None and low <= number <= high and (kind is float or number.is_integer()):
        return kind(number)
    wanted = f"{'a whole number' if kind is int else 'a number'}{unit and f' of {unit}'}"
    if minimum is not None:
        wanted += f" from {minimum:g} {'up' if maximum is None else f'to {maximum:g}'}"
    elif maximum is not None:
        wanted += f" up to {maximum:g}"
    raise typer.BadParameter(f"it cannot be {text!r:.60}. Give {wanted}.")


def _choice(choices: tuple[object, ...], text: object) -> object:
    by_word = {str(choice).casefold(): choice for choice in choices}
    word = str(text).strip().casefold().replace("_", "-").removeprefix(".")
    for spelling in (word, _SAME_WORDS.get(word)):
        if spelling in by_word:
            return by_word[spelling]
    raise typer.BadParameter(f"it cannot be {text!r:.60}. {suggest(word, map(str, choices))}")
