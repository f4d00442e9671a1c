"""One loaded plugin in one place of a chain."""

import functools
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtsep.compiled.locks import will_wait
from rtsep.compiled.pointers import publish
from rtsep.compiled.state import Pinned
from rtsep.effects.effect import Effect, LoadOptions
from rtsep.effects.formats import NATIVE_FORMATS, load_native
from rtsep.effects.info import PluginInfo, nearest_valid
from rtsep.effects.insert_settings import InsertSettings
from rtsep.effects.insert_view import FileView, InsertView
from rtsep.effects.interface import BYPASS, WET
from rtsep.effects.isolation import isolated_list
from rtsep.effects.isolation.bridge import BridgedEffect
from rtsep.effects.kernels import rack as kernel
from rtsep.effects.kernels.crash_guard import CRASHED, HUNG
from rtsep.effects.lv2.presets import preset_labels
from rtsep.errors import RtsepError
from rtsep.model.parameters import ParameterStore

_LATE_NOTICE_INTERVAL_S = 10.0
_LOSSES = {CRASHED: "crashed", HUNG: "hung"}


def load_insert(
    name: str,
    bus: int,
    plugin: PluginInfo,
    insert_settings: InsertSettings,
    loading: LoadOptions,
    *,
    buffer_frames: int,
    line_frames: int,
) -> "Insert":
    """Ready to play. `buffer_frames` is the device's block, and `line_frames` holds the longest latency."""
    will_wait("a plugin")
    loading = replace(loading, state=insert_settings.state, files=insert_settings.files)
    try:
        if _runs_apart(plugin, insert_settings):
            effect: Effect = BridgedEffect(plugin, loading, buffer_frames)
        else:
            effect = load_native(plugin, loading, guarded=True)
    except RtsepError as error:
        raise RtsepError(f"{plugin.spec} {error} at {loading.samplerate} Hz. Try another rate or plugin.") from error
    try:
        insert = Insert(name, bus, plugin, insert_settings, effect, line_frames)
        if insert.trouble:
            raise RtsepError(f"{plugin.spec} {insert.trouble} as it was set up. Try other settings or files.")
    except BaseException:
        effect.close()
        raise
    return insert


class Insert:
    """`name`, such as vocals.fx1, is the prefix of its parameters."""

    def __init__(
        self, name: str, bus: int, plugin: PluginInfo, insert_settings: InsertSettings, effect: Effect, line_frames: int
    ) -> None:
        self.name, self.bus, self.plugin, self.effect = name, bus, plugin, effect
        self._successor: Insert | None = None
        self._insert_settings, interface = insert_settings, effect.interface
        self._parameters = {parameter.name: parameter for parameter in (BYPASS, WET, *interface.parameters)}
        self._control_indices = {parameter.name: index for index, parameter in enumerate(interface.parameters)}
        self._state = kernel.InsertState(
            effect.run_address,
            effect.handle,
            effect.inputs,
            effect.outputs,
            effect.controls,
            effect.latency_frames,
            effect.late,
            effect.lost,
            wanted_controls=effect.controls.copy(),
            flags=np.zeros(kernel.FLAG_COUNT, np.int64),
            levels=np.zeros(kernel.LEVEL_COUNT),
            dry=np.zeros((effect.inputs.shape[1], 2), np.float32),
            dry_line=np.zeros((line_frames, 2), np.float32),
            dry_taps=np.zeros(kernel.TAP_COUNT, np.int64),
            gaps=np.zeros((2, 2)),
        )
        self._pinned = Pinned(self._state)
        self.address = self._pinned.address
        self._trouble_reported = self.restarting = False
        self._late_blocks_reported = 0
        self._next_late_notice_s = 0.0
        # It would silence its source, so it is not heard until it gets a file or is set to do without.
        self._idle = self._idle_untold = (
            plugin.needs_file and not insert_settings.state and not any(effect.files.values())
        )
        self._presets = preset_labels(plugin)
        self._meters = sorted(enumerate(interface.meters), key=lambda pair: not pair[1].reduction)

        self._from_state = {
            parameter.name: nearest_valid(parameter, value)
            for parameter, value in zip(interface.parameters, effect.controls.tolist(), strict=True)
            if value != np.float32(parameter.default)
        }
        self.values = {name: parameter.default for name, parameter in self._parameters.items()}
        for key, value in (self.values | self.values_from(insert_settings)).items():
            self.set(key, value)
        self.reset()
        self._held_at_first = self._held()

    @property
    def latency(self) -> int:
        reported = float(self.effect.latency_frames[0])
        return int(min(reported, 2**31) + 0.5) if reported > 0 else 0

    @property
    def late_blocks(self) -> int:
        return int(self._state.flags[kernel.LATE_BLOCKS])

    @property
    def place(self) -> int:
        """Which of its rows in the plan the kernel runs it in."""
        return int(self._state.flags[kernel.PLACE])

    @property
    def has_left(self) -> bool:
        """After `leave`, from which there is no way back."""
        return bool(self._state.flags[kernel.LEAVING])

    @property
    def gone(self) -> bool:
        """Whether it has faded out after `leave`."""
        return bool(self._state.flags[kernel.GONE])

    @property
    def isolated(self) -> bool:
        return isinstance(self.effect, BridgedEffect)

    @property
    def trouble(self) -> str:
        return _LOSSES.get(int(self.effect.lost[0]), "blew up" if self._state.flags[kernel.FAULTY] else "")

    @property
    def wants_restart(self) -> bool:
        """Whether its plugin is lost, and the user has switched off the bypass that this turned on."""
        return bool(
            self.effect.lost[0] and self._trouble_reported and not self.values[BYPASS.name] and not self.restarting
        )

    def insert_settings(self) -> InsertSettings:
        """What would make it again as it is now."""
        state, files = self._held()
        return replace(self._insert_settings, values=dict(self.values), files=files, state=state, position=None)

    def fits(self, insert_settings: InsertSettings) -> bool:
        """Whether its parameters are all that would have to change."""
        if self.effect.lost[0] or self.isolated != _runs_apart(self.plugin, insert_settings):
            return False
        held = self._held()
        made_so = (insert_settings.state, insert_settings.files) == (
            self._insert_settings.state,
            self._insert_settings.files,
        )
        return held == (insert_settings.state, insert_settings.files) or (made_so and held == self._held_at_first)

    def values_from(self, insert_settings: InsertSettings) -> dict[str, float]:
        """Those of the settings, and those that the plugin took from its state."""
        return {
            **(self._from_state if insert_settings.state == self._insert_settings.state else {}),
            **insert_settings.values,
        }

    def relabel(self, *, preset: str, isolate: bool | None = None) -> None:
        self._insert_settings = replace(
            self._insert_settings, preset=preset, isolate=self._insert_settings.isolate if isolate is None else isolate
        )

    def view(self) -> InsertView:
        interface = self.effect.interface
        sections: dict[str, list[str]] = {}
        for parameter, section in zip(interface.parameters, interface.sections, strict=True):
            if section is not None:
                sections.setdefault(section, []).append(parameter.name)
        return InsertView(
            name=self.name,
            title=self.plugin.name,
            spec=self.plugin.spec,
            isolated=self.isolated,
            can_isolate=self.plugin.format in NATIVE_FORMATS,
            trouble=self.trouble,
            presets=self._presets,
            preset=self._insert_settings.preset,
            files=tuple(
                FileView(slot.name, slot.label, self.effect.files.get(slot.name, "")) for slot in interface.files
            ),
            meters=tuple(meter for _, meter in self._meters),
            sections=tuple((label, tuple(names)) for label, names in sections.items()),
        )

    def readings(self) -> list[float]:
        """In the order of the view's meters."""
        reported = self.effect.readings.T.tolist()
        return [meter.rest if self.trouble else meter.reading(reported[index]) for index, meter in self._meters]

    def set(self, name: str, value: float) -> None:
        self.values[name] = value
        if name in self._control_indices:
            self._state.wanted_controls[self._control_indices[name]] = value
            self._idle &= value == self._parameters[name].default
        self._state.levels[kernel.WANTED_WET] = 0 if self._idle or self.values[BYPASS.name] else self.values[WET.name]

    def attach(self, store: ParameterStore) -> None:
        for name, parameter in self._parameters.items():
            store.add(parameter.under(self.name), functools.partial(self.set, name), self.values[name])

    def detach(self, store: ParameterStore, keeping: Mapping[str, float]) -> None:
        """`keeping` names the parameters that a successor takes over, so that a controller never misses them."""
        for name in self._parameters.keys() - keeping.keys():
            store.remove(f"{self.name}.{name}")

    def leave(self, successor: "Insert | None") -> None:
        """Fade out, once the successor is heard."""
        self._successor = successor  # the kernel reads its flags
        self._state.flags[kernel.SUCCESSOR] = successor.address if successor else 0
        publish(self._state.flags, kernel.LEAVING, 1)

    def reset(self) -> None:
        """Only while the kernel does not run this insert."""
        self._reset_effect()
        for array in (self._state.dry_line, self._state.dry_taps, self._state.gaps):
            array.fill(0)

    def poll(self, store: ParameterStore) -> str | None:
        """Deal with what went wrong since the last call, and say so."""
        self.effect.watch()
        who = f"{self.name} ({self.plugin.name})"
        if self.trouble and not self._trouble_reported:
            with suppress(RtsepError):  # its source has just gone
                store.set(f"{self.name}.{BYPASS.name}", 1)
            self._trouble_reported = True
            if not self.effect.lost[0]:
                return f"{who} put out NaN or blew up, and is bypassed. Switch its bypass off to restart it."
            apart = "" if self.isolated else " in a process of its own"
            return f"{who} {self.trouble}, so the sound passes it dry. Switch its bypass off to restart it{apart}."
        if self.effect.lost[0]:
            return None
        if self._idle and self._idle_untold:
            self._idle_untold = False
            return f"{who} needs a file or a preset. The sound passes it dry until it has one."
        if self.effect.refused_files and os.path.isfile(path := self.effect.refused_files.pop()):  # noqa: PTH113
            return f"{who} does not seem to have taken {path}. Choose a file of a kind that it reads."
        if self.trouble and not self.values[BYPASS.name]:
            self._reset_effect()  # safe, because the kernel leaves a faulty plugin alone
        if self.late_blocks > self._late_blocks_reported and time.monotonic() >= self._next_late_notice_s:
            self._late_blocks_reported = self.late_blocks
            self._next_late_notice_s = time.monotonic() + _LATE_NOTICE_INTERVAL_S
            other_way = "stop isolating it" if self.plugin.format in NATIVE_FORMATS else "use its LV2"
            return f"{who} was late, so {self.late_blocks} blocks have passed it dry. Raise --buffer, or {other_way}."
        return None

    def _held(self) -> tuple[str, dict[str, str]]:
        will_wait("a plugin")
        return self.effect.save_state(), {name: path for name, path in self.effect.files.items() if path}

    def close(self) -> None:
        will_wait("a plugin")
        self.effect.close()

    def _reset_effect(self) -> None:
        will_wait("a plugin")
        self.effect.controls[:] = self._state.wanted_controls
        self.effect.reset()
        self._trouble_reported = self._trouble_reported and bool(self.effect.lost[0])
        self._state.flags[kernel.FAULTY] = 0


def _runs_apart(plugin: PluginInfo, insert_settings: InsertSettings) -> bool:
    return plugin.format not in NATIVE_FORMATS or insert_settings.isolate or isolated_list.is_listed(plugin.spec)
