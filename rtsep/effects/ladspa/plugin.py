"""A LADSPA plugin as an effect."""

import ctypes

from rtsep.effects.effect import LoadOptions
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation.crash_guard import CrashGuard
from rtsep.effects.ladspa.description import describe
from rtsep.effects.native import NativeEffect
from rtsep.errors import RtsepError


class LadspaEffect(NativeEffect):
    def __init__(self, plugin: PluginInfo, loading: LoadOptions, guard: CrashGuard) -> None:
        descriptor, interface, ports = describe(plugin.path, plugin.id, loading.samplerate)
        super().__init__(interface, ports, loading, guard)
        for _ in self.sides:
            if not (handle := descriptor.instantiate(ctypes.addressof(descriptor), loading.samplerate)):
                raise RtsepError("refused to start")
            self._connect(descriptor, handle)
        self._complete(descriptor.run, self._handles)

    def _free(self) -> None:
        for handle in self._handles if self._descriptor.cleanup else ():
            self._guard.control.call(self._descriptor.cleanup, handle)
