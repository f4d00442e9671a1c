"""The messages that one page sends over its WebSocket."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rtsep.console.context import Json
from rtsep.console.routes.fields import checked, fields, parse
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.model.quantities import read_quantity

ORIGIN = "console"

_STEP_DB = 1.0
_STEP_POSITION = 0.01
_POSITION = Parameter("position", "Along a control's travel")
_STEPS = Parameter("steps", "Presses of an arrow key", -100, 100, kind="integer")


class PageMessages:
    """A message is {"watch": [topics]}, or has a parameter's `name` and a `value`, `position`, `steps` or `text`.

    With `ask`, a move that needs a question is not made, and the question is the reply. With `held`, the parameter
    returns to its default if the page goes away before it lets go.
    """

    def __init__(self, parameters: ParameterStore, watch: Callable[[list[str]], None]) -> None:
        self._parameters, self._watch = parameters, watch
        self._held: set[str] = set()

    def take(self, text: str) -> Json | None:
        message = parse(text)
        topics, ask, held = fields(message, watch=list | None, ask=bool | None, held=bool | None)
        if topics is not None:
            self._watch([checked(topic, str) for topic in topics])
            return None
        parameter = self._parameters[fields(message, name=str)[0]]
        value = parameter.check(self._value(parameter, message))
        if ask and (question := self._parameters.confirmation(parameter.name, value)):
            return {"question": {"text": question, "name": parameter.name, "value": value}}
        self._parameters.set(parameter.name, value, origin=ORIGIN)
        (self._held.add if held and parameter.kind != "trigger" else self._held.discard)(parameter.name)
        return None

    def let_go(self) -> None:
        for name in self._held:
            with suppress(RtsepError):  # it may have gone with its source
                self._parameters.set(name, self._parameters[name].default, origin=ORIGIN)

    def _value(self, parameter: Parameter, message: Any) -> Any:
        number = int | float | None
        value, position, steps, text = fields(message, value=number, position=number, steps=number, text=str | None)
        if position is not None:
            return parameter.from_position(_POSITION.check(position))
        if steps is not None:
            return _stepped(parameter, self._parameters.get(parameter.name), _STEPS.check(steps))
        return value if text is None else _as_shown(parameter, text)


def _as_shown(parameter: Parameter, text: str) -> str:
    """A gain's field shows decibels, so a bare number that is typed there is in decibels."""
    quantity = read_quantity(text)
    return f"{text} dB" if parameter.taper == "gain" and quantity and not quantity.unit else text


def _stepped(parameter: Parameter, value: float, steps: float) -> float:
    if parameter.stops or parameter.kind == "integer":
        return parameter.stepped(value, steps)
    if parameter.taper == "fader" or parameter.unit == "dB":
        return parameter.stepped(value, steps * _STEP_DB)
    position = round(parameter.to_position(value) + steps * _STEP_POSITION, 9)  # so that it can return to 0.5
    return parameter.from_position(position)
