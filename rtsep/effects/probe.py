"""The child process in which plugins are tried before they are trusted."""

from dataclasses import asdict
from typing import Any

import numpy as np

from rtsep.effects import formats
from rtsep.effects.effect import LoadOptions
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation.child import serve
from rtsep.effects.vst3_and_au import ExternalPlugin

_FRAMES = 256
_BLOCKS = 16


class PluginProbe:
    def compile(self) -> None:
        formats.compile_native()

    def list_plugins(self, format_name: str, path: str) -> dict[str, tuple[str, str]]:
        return formats.list_plugins(format_name, path)

    def try_plugin(self, format_name: str, path: str, plugin_id: str, samplerate: int) -> dict[str, Any]:
        """Do to a plugin all that a performance does: load, reset, run, save and unload. Returns what was learned."""
        noise = np.random.default_rng(0).uniform(-0.25, 0.25, (_BLOCKS, 3, _FRAMES)).astype(np.float32)
        if format_name in formats.NATIVE_FORMATS:
            plugin = PluginInfo(format_name, plugin_id, "", path)
            effect = formats.load_native(plugin, LoadOptions(samplerate, _FRAMES), guarded=False)
            for _ in range(2):
                effect.reset()
                for block in noise:
                    effect.inputs[:] = block
                    effect.run(_FRAMES)
            effect.save_state()
            effect.close()
            takes_file = bool(effect.interface.files) or (format_name == "lv2" and not effect.interface.parameters)
            return {
                "interface": asdict(effect.interface),
                "latency_frames": int(effect.latency_frames[0]),
                "needs_file": takes_file and not effect.outputs.any(),
            }
        other = ExternalPlugin(path, plugin_id, samplerate)
        for block in noise:
            other.process(block[:2])
        return {
            "interface": asdict(other.interface),
            "latency_frames": other.latency_frames,
            "category": other.category,
        }


if __name__ == "__main__":
    serve(PluginProbe())
