"""The parameters that set how fast a deck plays. They need no disk, so they act at once, on the setter's thread."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rtsep.decks.kernels.state import BAR_SYNC, JOG_S, KEY_LOCK, NUDGE
from rtsep.decks.transport import Transport
from rtsep.model.mixer_parameters import FASTEST, FULL_NUDGE, PACE_PARAMETERS, SLOWEST
from rtsep.model.parameters import ParameterStore


class SpeedControls:
    """`move` shifts a deck that is at rest by so many seconds."""

    def __init__(
        self, prefix: str, parameters: ParameterStore, transport: Transport, move: Callable[[float], None]
    ) -> None:
        self._prefix, self._parameters, self._transport, self._move = prefix, parameters, transport, move
        self._shown: float | None = None
        controls = transport.controls
        setters: dict[str, Callable[[float], None]] = {
            "speed": self._set_speed,
            "key_lock": partial(controls.put, KEY_LOCK),
            "sync": transport.set_sync,
            "bar_sync": partial(controls.put, BAR_SYNC),
            "nudge": lambda share: controls.put(NUDGE, FULL_NUDGE * share),
            "jog": self._jog,
        }
        for parameter in PACE_PARAMETERS:
            apply = setters.get(parameter.name, lambda _: None)
            parameters.add(replace(parameter, name=prefix + parameter.name), apply)
        parameters.subscribe(self._follow)

    def show_speed(self) -> None:
        """Let the parameter show the speed that sync has set, which stays when sync is turned off."""
        speed = min(max(self._transport.speed, SLOWEST), FASTEST)
        if speed != self._parameters.get(f"{self._prefix}speed"):
            self._shown = speed
            self._parameters.set(f"{self._prefix}speed", speed)

    def _set_speed(self, speed: float) -> None:
        if speed == self._shown:
            self._shown = None
        else:
            self._transport.set_speed(speed)

    def _jog(self, ms: float) -> None:
        if self._transport.playing:
            self._transport.controls[JOG_S] += ms / 1000
        else:
            self._move(ms / 1000)

    def _follow(self, name: str, value: float, origin: object) -> None:
        """The fader and the speed set each other as listeners, so that controllers and displays hear of it."""
        store = self._parameters
        speed, fader, reach = (f"{self._prefix}{own}" for own in ("speed", "speed_fader", "speed_range"))
        if origin is self:
            return
        if name == fader:
            store.set(speed, min(max(1 + value * store.get(reach) / 100, SLOWEST), FASTEST), self)
        elif name in (speed, reach):
            position = min(max(round((store.get(speed) - 1) * 100 / store.get(reach), 9), -1.0), 1.0)
            if position != store.get(fader):
                store.set(fader, position, self)
