"""Write docs/parameters.md and docs/commands.md from the declarations. Run it after changing a parameter or a flag."""

import inspect
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer.main

from rtsep.cli.app import build_app
from rtsep.control import targets
from rtsep.files.atomic import write_text
from rtsep.model import mixer_parameters as mixer
from rtsep.model import show_parameters as show
from rtsep.model.engine_parameters import ENGINE_PARAMETERS, SOURCE_SPARSITY
from rtsep.model.library_parameters import LIBRARY_PARAMETERS, LOAD_PLAYLIST
from rtsep.model.parameters import Parameter
from rtsep.model.stage import MIC_PARAMETERS

DOCS = Path(__file__).parents[2] / "docs"
GENERATED = "<!-- Written by tools/release/write_reference.py. Change the declarations, then run it. -->"

PARAMETERS_INTRODUCTION = """\
`--set NAME=VALUE`, [MIDI](controllers.md), [OSC](osc.md), [scenes](scenes.md) and the console all use these names, in
any letter case. A switch is `on` or `off`. A trigger acts each time that it is sent, and keeps no value.

Names without a prefix belong to the live input or deck A. Deck B's start with `b.`, as in `b.sparsity` and
`b.vocals.gain`. `source1` to `source8` stand for the preset's sources in order, as in `source1.mute`."""

PLUGIN_PARAMETERS = """\
## Plugins

The first insert on the vocals has `vocals.fx1.bypass`, `vocals.fx1.wet` and a `vocals.fx1.NAME` for each of the
plugin's own parameters, which `rtsep plugins` lists. The master's inserts are under `master.fx1`."""

PARAMETER_SECTIONS = (
    ("Separation", "A preset may bring its own defaults.", (*ENGINE_PARAMETERS, SOURCE_SPARSITY.under("SOURCE"))),
    ("Each source", "", [p.under("SOURCE") for p in (*mixer.SOURCE_PARAMETERS, mixer.CAPTURE)]),
    ("The live input, or each deck", "", (*mixer.CHANNEL_PARAMETERS, show.CAPTURE_NEW)),
    ("Each microphone of a stage", "It also has a source's strip.", [p.under("MIC") for p in MIC_PARAMETERS]),
    ("Each deck", "", (*mixer.DECK_PARAMETERS, show.LOAD, LOAD_PLAYLIST)),
    ("Playlists", "", LIBRARY_PARAMETERS),
    ("Master, tempo, recording and presets", "", (*mixer.GLOBAL_PARAMETERS, *show.SHOW_PARAMETERS)),
    ("Scenes", "", (*targets.SCENE_PARAMETERS, targets.scene_trigger("NAME"))),
)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ([cell.replace("|", r"\|") for cell in line] for line in (header, *rows))
    first, *others = (f"| {' | '.join(cells)} |" for cells in lines)
    return "\n".join([first, "|" + "---|" * len(header), *others])


def page(title: str, *parts: str) -> str:
    return "\n\n".join([f"# {title}", GENERATED, *filter(None, parts)]) + "\n"


def parameter_row(parameter: Parameter) -> list[str]:
    values = f"{parameter.minimum:g} to {parameter.maximum:g} {parameter.unit}".rstrip()
    default = f"{parameter.default:g}"
    if parameter.kind == "toggle":
        values, default = "switch", "on" if parameter.default else "off"
    elif parameter.kind == "trigger":
        has_value = (parameter.minimum, parameter.maximum) != (0, 1) or targets.is_seek(parameter)
        values, default = f"trigger, {values}" if has_value else "trigger", ""
    elif parameter.kind == "integer":
        values += ", whole"
    is_left_out = parameter.kind != "trigger" and not parameter.in_scenes
    return [f"`{parameter.name}`", values, default, parameter.help + (". Scenes do not keep it" * is_left_out)]


def parameter_rows(parameters: Iterable[Parameter]) -> Iterator[list[str]]:
    """A numbered run, such as the cue points, is one row."""
    for _, group in itertools.groupby(parameters, lambda parameter: parameter.name.rstrip("0123456789")):
        first, *others = group
        name, *rest, meaning = parameter_row(first)
        yield [f"{name} to `{others[-1].name}`", *rest, meaning.replace("1", "N")] if others else [name, *rest, meaning]


def parameters_page() -> str:
    parts = [
        part
        for title, note, parameters in PARAMETER_SECTIONS
        for part in (f"## {title}", note, table(("Name", "Values", "Default", "Meaning"), parameter_rows(parameters)))
    ]
    return page("Parameters", PARAMETERS_INTRODUCTION, *parts, PLUGIN_PARAMETERS)


def leaf_commands(group: Any, path: str = "rtsep") -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from leaf_commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def is_option(flag: Any) -> bool:
    return bool(flag.param_type_name == "option")


def flag_usage(flag: Any) -> str:
    if not is_option(flag):
        name = (flag.metavar or flag.name.upper()).strip("[].") + ("..." if flag.nargs == -1 else "")
        return name if flag.required else f"[{name}]"
    names = ", ".join([*flag.opts, *flag.secondary_opts])
    return names if flag.is_flag else f"{names} {flag.metavar or flag.name.upper()}"


def visible_flags(command: Any) -> list[Any]:
    """A flag with choices gets them as its metavar. They come from the signature: Typer's own record of them varies."""
    arguments = inspect.signature(command.callback).parameters
    for flag in command.params:
        flag.metavar = flag.metavar or "|".join(choices(arguments[flag.name].annotation))
    return [flag for flag in command.params if not flag.hidden]


def choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def flag_row(flag: Any) -> tuple[str, str]:
    meaning = re.sub(r"\[default: (.*)]", r"Default: \1.", " ".join((flag.help or "").split()))
    if is_option(flag) and flag.required:
        meaning += " Required."
    elif flag.default not in (None, "", ()) and not isinstance(flag.default, bool):
        meaning += f" Default: {flag.default}."
    return f"`{flag_usage(flag)}`", meaning.strip()


def commands_page() -> str:
    """A flag that three or more commands share is described once, at the end."""
    commands = dict(leaf_commands(typer.main.get_command(build_app())))
    flags = {name: visible_flags(command) for name, command in commands.items()}
    users: dict[tuple[str, str], list[str]] = {}
    for name in commands:
        for flag in filter(is_option, flags[name]):
            users.setdefault(flag_row(flag), []).append(name.removeprefix("rtsep "))
    shared = {row: names for row, names in users.items() if len(names) >= 3}

    parts = ["`rtsep COMMAND --help` gives the same text, and `rtsep --version` the version."]
    for name, command in commands.items():
        usage = " ".join([name, *(flag_usage(flag) for flag in flags[name] if not is_option(flag))])
        rows = [flag_row(flag) for flag in flags[name]]
        own = [row for row in rows if row not in shared and row[1]]
        parts += [
            f"## {name}",
            f"    {usage}" if usage != name else "",
            inspect.cleandoc(command.help or "").replace("\b\n", ""),
        ]
        parts.append(table(("Argument or flag", "Meaning"), own) if own else "")
        parts.append("It also takes [shared flags](#shared-flags)." if shared.keys() & rows else "")
    parts.append("## Shared flags")
    for names in dict.fromkeys(map(tuple, shared.values())):
        parts.append(f"### For {', '.join(names[:-1])} and {names[-1]}")
        parts.append(table(("Flag", "Meaning"), (row for row in shared if tuple(shared[row]) == names)))
    return page("Commands", *parts)


PAGES = {"parameters.md": parameters_page, "commands.md": commands_page}

if __name__ == "__main__":
    for filename, write_page in PAGES.items():
        write_text(DOCS / filename, write_page())
