"""What differs between the formats when a plugin is listed or loaded.

The modules that run plugins are imported late: they need the compiler, and a list from the cache does not.
"""

from typing import TYPE_CHECKING

from rtsep.effects import vst3_and_au
from rtsep.effects.effect import LoadOptions
from rtsep.effects.info import PluginInfo
from rtsep.effects.ladspa import description as ladspa
from rtsep.effects.lv2 import description as lv2
from rtsep.effects.lv2 import lilv

if TYPE_CHECKING:
    from rtsep.effects.native import NativeEffect

#: These can run inside the audio callback. The others always run in a process beside it.
NATIVE_FORMATS = ("lv2", "ladspa")


def require_support(format_name: str) -> None:
    """Raise an error that says what to install, if this format's library is missing."""
    if format_name == "lv2":
        lilv.library()
    elif format_name not in NATIVE_FORMATS:
        vst3_and_au.require_pedalboard()


def list_plugins(format_name: str, path: str) -> dict[str, tuple[str, str]]:
    """The name and class of each plugin in a library or bundle, by id. This may run the plugin's code."""
    return {"lv2": lv2.list_plugins, "ladspa": ladspa.list_plugins}.get(format_name, vst3_and_au.list_plugins)(path)


def load_native(plugin: PluginInfo, loading: LoadOptions, *, guarded: bool) -> "NativeEffect":
    """A process that is there to crash with its plugin needs no guard."""
    from rtsep.effects.isolation.crash_guard import CrashGuard
    from rtsep.effects.ladspa.plugin import LadspaEffect
    from rtsep.effects.lv2.plugin import Lv2Effect

    guard = CrashGuard(plugin if guarded else None, live=loading.live)
    try:
        return (Lv2Effect if plugin.format == "lv2" else LadspaEffect)(plugin, loading, guard)
    except BaseException:
        guard.close()
        raise


def compile_native() -> None:
    """Compile all that `load_native` runs, so that it does not count as a plugin's time."""
    from rtsep.compiled.jit import c_address
    from rtsep.effects.isolation.crash_guard import CrashGuard
    from rtsep.effects.kernels.native import run_native
    from rtsep.effects.lv2.plugin import functions

    CrashGuard(None, live=False)
    c_address(run_native, "void(int64, int64)")
    functions()
