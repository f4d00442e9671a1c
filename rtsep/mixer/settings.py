"""The parameter values that make up a mix, as opposed to what is happening in it."""

import re
from collections.abc import Iterable, Mapping

from rtsep.errors import RtsepError, suggest
from rtsep.model.parameters import Parameter, ParameterStore

# A DJ sets these by the mix, so a scene that does not name them leaves them alone. One that is saved always does.
_NEVER_RESET = re.compile(r"(b\.)?(sync|headphones)")
#: Each of these also sets the parameter of that name under every source that has one.
LEADERS = ("sparsity", "reduction")
_FOLLOWER = re.compile(rf"(?!b\.\w+$)((?:b\.)?)[^.]+\.({'|'.join(LEADERS)})")
_INSERT = re.compile(r"(b\.)?[^.]+\.fx\d+\..+", re.IGNORECASE)


def is_setting(parameter: Parameter) -> bool:
    return parameter.kind != "trigger" and parameter.in_scenes


def belongs_to_insert(name: str) -> bool:
    return bool(_INSERT.fullmatch(name))


def leader_of(name: str) -> str | None:
    """The parameter that also sets this one: `sparsity` for `vocals.sparsity`."""
    match = _FOLLOWER.fullmatch(name)
    return match[1] + match[2] if match else None


def changed_values(store: ParameterStore) -> dict[str, float]:
    """The settings that differ from their default, or from their leader."""
    values = store.values()
    return {
        parameter.name: value
        for parameter in filter(is_setting, store)
        if (value := values.get(parameter.name)) is not None
        and value != values.get(leader_of(parameter.name) or "", parameter.default)
    }


def scene_values(store: ParameterStore) -> dict[str, float]:
    """What `restore_values` needs to bring back every setting."""
    return changed_values(store) | {
        name: value for name, value in store.values().items() if _NEVER_RESET.fullmatch(name)
    }


def check_values(values: Mapping[str, float | str], parameters: Iterable[Parameter]) -> dict[str, float]:
    """`values` as numbers under their proper names."""
    known = {parameter.name.casefold(): parameter for parameter in parameters}
    checked = {}
    for name, value in values.items():
        if not (parameter := known.get(name.casefold())):
            raise RtsepError(f"There is no parameter '{name}'. {suggest(name, (p.name for p in known.values()))}")
        checked[parameter.name] = parameter.check(value)
    return checked


def restore_values(store: ParameterStore, values: Mapping[str, float]) -> None:
    """The reverse of `scene_values`. Each setting goes straight to its new value, so nothing is heard in between."""
    for parameter in sorted(filter(is_setting, store), key=lambda parameter: bool(leader_of(parameter.name))):
        leader = parameter.name if _NEVER_RESET.fullmatch(parameter.name) else leader_of(parameter.name)
        value = values.get(parameter.name, store.get(leader) if leader else parameter.default)
        if value != store.get(parameter.name):
            store.set(parameter.name, value)
    for name, value in values.items():
        if name in store and _is_pace(store[name]) and value != store.get(name):
            store.set(name, value)


def _is_pace(parameter: Parameter) -> bool:
    """No scene saves or resets these, but one that was written to give a speed is obeyed."""
    return parameter.name.removeprefix("b.") in ("speed", "speed_fader")
