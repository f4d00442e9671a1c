"""Turns what the audio thread counts into notices that say which setting to change."""

import time

from rtsep.devices.callback import Callback
from rtsep.notices import Notify

_XRUNS_WORTH_A_NOTICE = 5
_QUIET_S = 60  # between notices of one kind
_OVERLOAD = {
    "fewer iterations": "Overload: rtsep had to separate with fewer iterations.",
    "dry": "Overload: rtsep had to play the original, for want of time to separate.",
}


class DropoutWarnings:
    def __init__(self, callback: Callback, notify: Notify) -> None:
        self._callback, self._notify = callback, notify
        self._xruns = 0
        self._said_at_s: dict[str, float] = {}

    def check(self) -> None:
        buffer = "JACK's period (jack_bufsize)" if self._callback.server_sets_buffer else "--buffer"
        if overload := self._callback.overload:
            remedy = f"Raise {buffer}, lower --iterations or --block-size, or remove a plugin."
            self._warn(overload, f"{_OVERLOAD[overload]} {remedy}")
        if (xruns := self._callback.xruns) >= self._xruns + _XRUNS_WORTH_A_NOTICE:
            self._xruns = xruns
            self._warn("xruns", f"{xruns} dropouts (xruns) so far. Raise {buffer}, or see `rtsep doctor`.")

    def _warn(self, kind: str, text: str) -> None:
        now_s = time.monotonic()
        if kind not in self._said_at_s or now_s - self._said_at_s[kind] > _QUIET_S:
            self._said_at_s[kind] = now_s
            self._notify(text, "warning")
