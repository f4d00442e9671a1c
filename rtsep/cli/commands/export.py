"""`rtsep export`: a preset as plugins and as a C library."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rtsep.cli.option_groups import with_groups
from rtsep.cli.printing import notify, say
from rtsep.cli.source_options import EngineOptions, SourceOrMicOptions
from rtsep.errors import RtsepError

_DEFAULT_FOLDER = Path("plugins")


@with_groups
def export(
    sources: SourceOrMicOptions,
    options: EngineOptions,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write the files here.  [default: plugins, unless --install]"
        ),
    ] = None,
    install: Annotated[
        bool, typer.Option("--install", help="Put the plugins where hosts look, and give PipeWire the microphone.")
    ] = False,
    name: Annotated[
        str | None,
        typer.Option(
            metavar="WORD", help="What hosts know it by. It replaces the plugin of that name.  [default: the preset's]"
        ),
    ] = None,
    system: Annotated[
        Literal["linux-x64", "linux-arm64", "windows-x64", "macos-arm64"] | None,
        typer.Option(help="Build for this system.  [default: this computer's]"),
    ] = None,
) -> None:
    """Turn a preset into LADSPA, LV2 and VST3 plugins and a C library, which run without rtsep."""
    from rtsep.cli.compile_progress import compiling_progress, showing_progress
    from rtsep.compiled.precompile import build_compiled
    from rtsep.export import names, pipewire, placing, presets
    from rtsep.export.build import build_plugin
    from rtsep.export.compiler import find_compiler
    from rtsep.export.identity import PluginIdentity, name_for
    from rtsep.export.systems import find_system, own_system_name

    target = find_system(system)
    if install and target.name != own_system_name():
        raise RtsepError(f"Plugins for {target.name} cannot be installed on this computer. Give -o DIR instead.")
    find_compiler(target)  # these fail before the long work
    folder = output or (None if install else _DEFAULT_FOLDER)
    if folder:
        placing.check_writable(folder)

    model = sources.build()
    preset = presets.exportable(model, latency_ms=options.latency_ms, spatial=options.spatial_on)
    origin = names.PresetOrigin.of(sources.choice(), presets.fingerprint(model))
    identity = PluginIdentity(names.choose_name(origin, name))
    if name is None and identity.name != name_for(origin.title):
        notify(f"Another preset has the name {name_for(origin.title)}, so this is {identity.name}. --name chooses.")

    build_compiled(lambda: preset.new_engine(48000, preset.channel_counts[-1]), progress=compiling_progress)
    with showing_progress(f"Building {identity.stem}", f"Building {identity.stem}.") as report:
        plugin = build_plugin(preset, identity, target, options.settings(), report)
    names.keep_name(identity.name, origin)
    for path in placing.write_plugin(plugin, folder) if folder else ():
        say(f"Wrote {path}")
    installed = placing.install_plugin(plugin) if install else []
    for path in installed:
        say(f"Installed {path}")
    if any(path.suffix == ".conf" for path in installed):
        if pipewire.needs_ladspa_path():
            notify(pipewire.ladspa_path_advice(placing.install_folder("ladspa")))
        notify(f"'{identity.title} microphone' appears after `systemctl --user restart pipewire`, or the next login.")


def register(app: typer.Typer) -> None:
    app.command()(export)
