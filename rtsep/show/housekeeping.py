"""Free what the audio thread has let go of, and tell the user what it has counted or cannot do."""

import ctypes
import platform

from rtsep.compiled.worker import Worker
from rtsep.devices.callback import Callback
from rtsep.mixer.mixer import Mixer
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify
from rtsep.show.dropout_warnings import DropoutWarnings

_POLL_S, _NO_PLUGINS_POLL_S = 0.25, 1.0
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names
_OWN_PAGES_BYTES, _SPARE_BYTES = 1 << 20, 4 << 20


class Housekeeping:
    def __init__(self, mixer: Mixer, callback: Callback, parameters: ParameterStore, notify: Notify) -> None:
        self._mixer, self._parameters, self._notify = mixer, parameters, notify
        self._watch = DropoutWarnings(callback, notify)
        self.worker = Worker("housekeeping", notify, self.maintain, _POLL_S)
        parameters.subscribe(self._warn_of_missing_channels)

    def maintain(self) -> None:
        self._watch.check()
        for channel in self._mixer.channels:
            channel.separators.collect()
        for rack in self._mixer.racks:
            for text in rack.poll():
                self._notify(text, "warning")
        self.worker.period_s = _NO_PLUGINS_POLL_S if all(rack.is_empty for rack in self._mixer.racks) else _POLL_S

    def _is_on(self, name: str) -> bool:
        return bool(self._parameters.values().get(name))

    def _warn_of_missing_channels(self, name: str, on: float, _origin: object) -> None:
        if on and name.endswith((".cue", "headphones")) and not self._mixer.routing.cue:
            remedy = "Choose them in the console's Set-up view, or start with --route cue=3,4."
            self._notify(
                f"The cue has no outputs. {remedy}",
                "warning",
                until=lambda: self._mixer.routing.cue or not self._is_on(name),
            )
        if on and name == "mic" and not self._mixer.format.input_channels:
            remedy = "Choose one in the console's Set-up view, or start with --talkover 1."
            self._notify(f"The microphone has no input. {remedy}", "warning", until=lambda: not self._is_on(name))


def return_large_blocks() -> None:
    """Once glibc has freed a large block, it puts the next in each thread's heap, where the holes stay resident."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _OWN_PAGES_BYTES)
        mallopt(_TRIM_THRESHOLD, _SPARE_BYTES)
