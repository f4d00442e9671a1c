"""From an engine to the files of each format."""

import hashlib
import plistlib
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtsep import __version__
from rtsep.errors import RtsepError
from rtsep.export import lv2
from rtsep.export.c_source import library_header, preset_source
from rtsep.export.compiler import Compiler
from rtsep.export.controls import choose_controls
from rtsep.export.credits import CREDITS_FILE, credits_text, short_licence
from rtsep.export.curves import trace_parameter
from rtsep.export.description import PluginDescription
from rtsep.export.identity import PluginIdentity
from rtsep.export.image import ImageSet
from rtsep.export.machine_code import kernel_object, levels_for
from rtsep.export.presets import ExportablePreset
from rtsep.export.systems import System

#: At these the plugin runs exactly what the engine does. At any other rate it resamples.
SAMPLERATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)

_COMMON_SHIM = ("processor", "engine", "resampler", "separator", "controls", "plugin")
_SHIMS = {
    "ladspa": ("ports", "ladspa"),
    "lv2": ("ports", "lv2"),
    "vst3": ("vst3", "vst3_audio", "vst3_controls"),
    "c": ("library",),
}
_IMAGES_DONE, _KERNELS_DONE = 0.2, 0.85  # shares of a first export's time

Report = Callable[[float], None]


@dataclass(frozen=True)
class BuiltPlugin:
    description: PluginDescription
    system: System
    files: dict[str, dict[str, bytes]]  # by format, and then by their path in a folder of such plugins


def build_plugin(
    preset: ExportablePreset,
    identity: PluginIdentity,
    system: System,
    settings: Mapping[str, str | float],
    report: Report = lambda _: None,
    samplerates: Sequence[int] = SAMPLERATES,
) -> BuiltPlugin:
    """`settings` become the controls' defaults, or are fixed if they have no control. `report` hears the share done."""
    with tempfile.TemporaryDirectory(prefix="rtsep-export-") as name:
        folder = Path(name)
        compiler = Compiler(system, folder)
        plugin, images = _take_images(preset, identity, settings, samplerates, report)

        objects, symbols = [], {level: list[str]() for level in levels_for(system)}
        jobs = [(level, address) for level in symbols for address in images.kernels]
        for done, (level, address) in enumerate(jobs, 1):
            symbol, path = kernel_object(address, system, level, folder)
            symbols[level].append(symbol)
            objects.append(path)
            report(_IMAGES_DONE + (_KERNELS_DONE - _IMAGES_DONE) * done / len(jobs))

        # A compiler with a cache does not see the file that the assembler reads, so its name must tell.
        data = folder / f"{hashlib.sha256(images.data.content).hexdigest()}.bin"
        data.write_bytes(images.data.content)
        (source := folder / "preset.c").write_text(preset_source(plugin, images.images, symbols, system, data.name))
        objects += [compiler.compile(source, folder / "preset.o"), *map(compiler.compile_shim, _COMMON_SHIM)]

        files = {}
        for done, (kind, shims) in enumerate(_SHIMS.items(), 1):
            flags = [f"-DPREFIX={identity.stem}"] * (kind == "c")
            file_name = f"{'lib' * (kind == 'c')}{identity.stem}{system.library_suffix}"
            library = compiler.link([*objects, *(compiler.compile_shim(shim, *flags) for shim in shims)], file_name)
            files[kind] = dict(_files(kind, library, plugin, system))
            report(_KERNELS_DONE + (1 - _KERNELS_DONE) * done / len(_SHIMS))
    return BuiltPlugin(plugin, system, files)


def _take_images(
    preset: ExportablePreset,
    identity: PluginIdentity,
    settings: Mapping[str, str | float],
    samplerates: Sequence[int],
    report: Report,
) -> tuple[PluginDescription, ImageSet]:
    images = ImageSet()
    streams = [(rate, channels) for rate in samplerates for channels in preset.channel_counts]
    for done, stream in enumerate(streams, 1):
        try:
            engine = preset.new_engine(*stream)
        except RtsepError:  # a short latency may rule out the low rates, which the plugin then resamples from
            if images.images or done == len(streams):
                raise
            continue
        controls = choose_controls(engine.sources, engine.parameters, settings, stage=bool(preset.microphones))
        knobs = {index: control.name for index, control in enumerate(controls) if control.role == "engine"}
        images.add(engine, {i: trace_parameter(engine.parameters, name, engine.parts) for i, name in knobs.items()})
        report(_IMAGES_DONE * done / len(streams))
    licences = short_licence(preset.licence), credits_text(identity.title, preset.licence, preset.credits)
    return PluginDescription(
        identity, preset.summary, *licences, engine.sources, tuple(controls), preset.microphones
    ), images


def _files(kind: str, library: Path, plugin: PluginDescription, system: System) -> Iterator[tuple[str, bytes]]:
    """What makes a host find a bundle comes last."""
    stem, binary, credits = plugin.identity.stem, library.read_bytes(), plugin.credits.encode()
    if kind == "lv2":
        yield f"{stem}.lv2/{CREDITS_FILE}", credits
        yield f"{stem}.lv2/{library.name}", binary
        yield f"{stem}.lv2/{lv2.DESCRIPTION_FILE}", lv2.description(plugin).encode()
        yield f"{stem}.lv2/manifest.ttl", lv2.manifest(plugin, library.name).encode()
    elif kind == "vst3":
        yield f"{stem}.vst3/Contents/Resources/{CREDITS_FILE}", credits
        if system.family == "macos":
            yield f"{stem}.vst3/Contents/Info.plist", _property_list(stem)
        yield f"{stem}.vst3/Contents/{system.vst3_binary.format(stem)}", binary
    else:
        yield f"{stem}-{CREDITS_FILE}", credits
        yield library.name, binary
        if kind == "c":
            yield f"{stem}.h", library_header(plugin).encode()


def _property_list(stem: str) -> bytes:
    entries = {"Executable": stem, "Name": stem, "PackageType": "BNDL", "Version": __version__}
    entries["Identifier"] = f"rtsep.plugin.{stem.replace('_', '-')}"
    return plistlib.dumps({f"CFBundle{key}": value for key, value in entries.items()})
