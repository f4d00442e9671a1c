"""Run every plugin of some Debian packages through a rack, and say how many work and why the rest do not.

    python -m tools.release.survey_plugins [--seconds S] [--isolate] [PACKAGE...]

A plugin works if, at its default settings, it loads and gives finite sound for the start of the demo clip, and if the
spec that a scene would save brings it back. Instruments and MIDI tools are not counted.
"""

import argparse
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
import soxr

from rtsep import RtsepError
from rtsep.effects.catalog import installed_plugins
from rtsep.effects.info import PluginInfo
from rtsep.effects.rack import Rack
from rtsep.model.parameters import ParameterStore

CLIP = Path(__file__).parents[2] / "rtsep/show/demo.ogg"
WORKS = "works"
PACKAGES = ["lsp-plugins-lv2", "calf-plugins", "x42-plugins", "guitarix-lv2", "dragonfly-reverb-lv2"]
PACKAGES += ["swh-plugins", "mda-lv2", "zam-plugins"]


def outcome(plugin: PluginInfo, audio: np.ndarray, samplerate: int, settings: str) -> str:
    if plugin.problem:
        return plugin.problem
    rack = Rack(ParameterStore(), buses=1, samplerate=samplerate, max_frames=256, live=False)
    rack.name_buses(["clip"])
    output = audio[None].copy()
    try:
        rack.add("clip", plugin.spec + settings)
        rack.process(output)
        notices = rack.poll()
        if not notices and "@state" in (saved := rack.inserts())["clip.fx1"]:
            rack.set_inserts({})
            rack.set_inserts(saved)
    except RtsepError as error:
        return f"is refused: {error}"
    finally:
        rack.close()
    if notices:
        return notices[0].removeprefix(f"clip.fx1 ({plugin.name}) ")
    return WORKS if output.std() > 1e-5 else "runs, but is silent at its default settings"


def main() -> None:
    parser = argparse.ArgumentParser(description="Run every plugin of some Debian packages once.")
    parser.add_argument("packages", nargs="*", default=PACKAGES)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--isolate", action="store_true", help="Run each in a process of its own.")
    parser.add_argument("--samplerate", type=int, default=48000)
    arguments = parser.parse_args()
    clip, clip_rate = soundfile.read(CLIP, dtype="float32")
    audio = soxr.resample(clip[: round(arguments.seconds * clip_rate)], clip_rate, arguments.samplerate)
    settings = ",@isolate=on" * arguments.isolate
    plugins = installed_plugins(notify=print)
    for package in arguments.packages:
        files = subprocess.run(["dpkg", "--listfiles", package], capture_output=True, text=True, check=True).stdout
        names: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for plugin in plugins:
            if plugin.path in files.splitlines() and not plugin.problem.startswith("has no audio"):
                names[plugin.format][outcome(plugin, audio, arguments.samplerate, settings)].append(
                    Path(plugin.id).name
                )
        for format_name, by_outcome in names.items():
            total = sum(map(len, by_outcome.values()))
            print(f"{package}, {format_name}: {len(by_outcome.pop(WORKS, []))} of {total} work", flush=True)
            for reason, failed in by_outcome.items():
                print(f"  {', '.join(failed)}: {reason}")


if __name__ == "__main__":
    main()
