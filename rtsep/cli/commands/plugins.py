"""`rtsep plugins`: list and search the installed effect plugins, show one, or choose which are isolated."""

import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli.printing import notify, say
from rtsep.effects.spec import FORMATS, parse_spec
from rtsep.errors import RtsepError, suggest

if TYPE_CHECKING:
    from rtsep.effects.info import PluginInfo
    from rtsep.model.parameters import Parameter


def plugins(
    words: Annotated[
        list[str] | None,
        typer.Argument(help="Words to search for, or one plugin (lv2:URI, ladspa:LABEL, vst3:PATH) to show in full."),
    ] = None,
    rescan: Annotated[bool, typer.Option("--rescan", help="Try every plugin again, skipped ones too.")] = False,
    isolate: Annotated[
        str | None,
        typer.Option(metavar="PLUGIN", help="From now on, run this plugin, or 'all', in a process of its own."),
    ] = None,
    trust: Annotated[
        str | None, typer.Option(metavar="PLUGIN", help="Stop isolating this plugin, or 'all', which saves latency.")
    ] = None,
) -> None:
    """List the installed effect plugins, search them, or show one's parameters and presets."""
    from rtsep.effects.catalog import find_plugin
    from rtsep.effects.isolation.crash_log import review_past_runs
    from rtsep.effects.search import search

    review_past_runs()
    query = " ".join(words or [])
    if isolate is not None or trust is not None:
        if query:
            raise RtsepError(f"'{query}' is left over. Put a plugin's name in quotes if it has spaces.")
        _change_isolation(isolate, trust)
        return
    format_name, _, plugin_id = query.partition(":")
    if format_name.casefold() in FORMATS and plugin_id:
        if rescan:
            _scan(rescan, plugin_id)
        _show(find_plugin(parse_spec(query)))
        return

    installed = _scan(rescan, query)
    if not installed:
        print("No plugins are installed. On Debian or Ubuntu, try: apt-get install zam-plugins mda-lv2 swh-plugins")
        return
    if not (found := search(installed, query)):
        raise RtsepError(f"No plugin matches '{query}'. {suggest(query, (plugin.name for plugin in installed))}")
    if len(found) == 1 and not found[0].problem:
        _show(find_plugin(parse_spec(found[0].spec)))
    else:
        _list(found)


def _change_isolation(isolate: str | None, trust: str | None) -> None:
    from rtsep.effects.catalog import find_plugin
    from rtsep.effects.isolation import isolated_list

    def spec_and_name(text: str) -> tuple[str, str]:
        if text.strip().casefold() == isolated_list.ALL:
            return isolated_list.ALL, "Every plugin"
        if entry := isolated_list.entries().get(text):  # it may be gone, or no longer load
            return text, entry.name
        plugin = find_plugin(parse_spec(text))
        return plugin.spec, plugin.name

    if trust is not None:
        spec, name = spec_and_name(trust)
        isolated_list.remove(spec)
        if isolated_list.is_listed(spec):
            raise RtsepError(f"{name} stays isolated, because all plugins are. Undo that with --trust all.")
        say(f"{name} is trusted. LV2 and LADSPA plugins then run in the audio callback, with no added latency.")
    if isolate is not None:
        spec, name = spec_and_name(isolate)
        isolated_list.add(spec, name)
        say(f"{name} now runs in a process of its own. Each insert then adds the device's buffer and 15 ms.")


def _scan(rescan: bool, query: str) -> list["PluginInfo"]:
    from rich.console import Console

    from rtsep.effects.catalog import installed_plugins

    with Console(stderr=True).status("Trying the installed plugins"):
        return installed_plugins(rescan=rescan, notify=notify, query=query)


def _list(found: list["PluginInfo"]) -> None:
    from rtsep.effects.isolation import isolated_list

    usable = [plugin for plugin in found if not plugin.problem]
    _print_columns([(plugin.name, plugin.spec, plugin.category) for plugin in usable])
    if skipped := [plugin for plugin in found if plugin.problem]:
        print("\nSkipped:" if usable else "Skipped:")
        _print_columns([(f"  {plugin.spec} {plugin.problem}",) for plugin in skipped])
    specs = {isolated_list.ALL, *(plugin.spec for plugin in found)}
    if apart := [(f"  {spec} {entry.cause}",) for spec, entry in isolated_list.entries().items() if spec in specs]:
        print("\nIsolated, until `rtsep plugins --trust PLUGIN`:")
        _print_columns(apart)
    print(f"\n{len(usable)} usable, {len(skipped)} skipped. `rtsep plugins FORMAT:ID` shows a plugin's parameters.")


def _show(plugin: "PluginInfo") -> None:
    from rtsep.effects.formats import NATIVE_FORMATS
    from rtsep.effects.interface import BYPASS, WET
    from rtsep.effects.isolation import isolated_list
    from rtsep.effects.lv2.presets import preset_labels

    runs = "in the audio callback"
    if plugin.format not in NATIVE_FORMATS or isolated_list.is_listed(plugin.spec):
        cause = (entry := isolated_list.entries().get(plugin.spec)) and entry.cause
        runs = "in a process of its own" + (f", because it {cause}" if cause else "")
    facts = {
        "Name": plugin.name,
        "Class": plugin.category,
        "Use": "--fx " + shlex.quote(f"SOURCE={plugin.spec}"),
        "File": plugin.path,
        "Latency": f"{plugin.latency_frames} samples at 48 kHz" if plugin.latency_frames else "none",
        "Runs": runs,
        "Presets": ", ".join(preset_labels(plugin)),
        "Meters": ", ".join(dict.fromkeys(meter.label for meter in plugin.interface.meters)),
    }
    _print_columns([fact for fact in facts.items() if fact[1]])
    print()
    rows = [("Parameter", "Default", "Range", "Label")]
    rows += [(slot.name, "", "a file", slot.label) for slot in plugin.interface.files]
    _print_columns(rows + [_row(parameter) for parameter in (*plugin.interface.parameters, WET, BYPASS)])


def _row(parameter: "Parameter") -> tuple[str, str, str, str]:
    default, span = f"{parameter.default:g}", f"{parameter.minimum:g} to {parameter.maximum:g} {parameter.unit}"
    if parameter.kind == "toggle":
        span = "on or off"
    elif parameter.taper == "gain":
        span = f"{parameter.format(parameter.minimum)} to {parameter.format(parameter.maximum)}"
    if parameter.kind == "toggle" or parameter.taper == "gain" or parameter.menu:
        default = parameter.format(parameter.default)
    labels = ", ".join(f"{value:g}: {label}" for value, label in parameter.labels)
    return parameter.name, default, span, parameter.help + (f" ({labels})" if labels else "")


def _print_columns(rows: Sequence[tuple[str, ...]]) -> None:
    """Lines are never wrapped or cut, so that an id can be copied or searched for."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def register(app: typer.Typer) -> None:
    app.command()(plugins)
