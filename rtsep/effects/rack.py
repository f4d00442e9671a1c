"""Chains of inserts on stereo buses, which may be changed while the audio runs."""

import ctypes
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.jit import c_address
from rtsep.compiled.locks import QuickLock, will_wait
from rtsep.compiled.state import Pinned
from rtsep.effects import insert_edits
from rtsep.effects.catalog import find_plugin
from rtsep.effects.chain_plan import ChainPlanner
from rtsep.effects.effect import LoadOptions
from rtsep.effects.formats import NATIVE_FORMATS
from rtsep.effects.info import PluginInfo
from rtsep.effects.insert import Insert, load_insert
from rtsep.effects.insert_settings import InsertSettings, missing_files, read_insert_settings
from rtsep.effects.insert_view import InsertView
from rtsep.effects.interface import BYPASS
from rtsep.effects.isolation import isolated_list
from rtsep.effects.isolation.crash_log import review_past_runs
from rtsep.effects.kernels import rack as kernel
from rtsep.effects.lv2.presets import read_preset
from rtsep.effects.spec import parse_spec
from rtsep.errors import RtsepError, suggest
from rtsep.model.parameters import ParameterStore

MAX_INSERTS = 16  # in one chain
MAX_LATENCY_S = 1.25  # of one chain
FADE_S = 0.02

_NO_BUS = -1
_INSERT_NAME = re.compile(r"(.+)\.fx([1-9][0-9]{0,5})", re.IGNORECASE)


class Rack:
    """Every bus comes out `latency` frames late, whatever is on it. Any thread but the audio thread may call this.

    Compiled code processes a block in place with call(function_address, (state_address, audio, frames, bus_stride)).
    `buffer_frames` is the device's block. A rack that is not `live` waits for plugins in other processes.
    """

    def __init__(
        self,
        parameters: ParameterStore,
        *,
        buses: int,
        samplerate: int,
        max_frames: int,
        buffer_frames: int = 512,
        live: bool = True,
    ) -> None:
        self._store = parameters
        self._loading, self._buffer_frames = LoadOptions(samplerate, max_frames, live), buffer_frames
        max_latency = round(MAX_LATENCY_S * samplerate)
        self._line_frames = 1 << (max_latency + max_frames).bit_length()
        self._state = kernel.RackState(
            flags=np.zeros(3, np.int64),
            lines=np.zeros((buses, self._line_frames, 2), np.float32),
            taps=np.zeros((buses, kernel.TAP_COUNT), np.int64),
            bus_latencies=np.zeros(buses, np.int64),
            max_latency=max_latency,
            fade_frames=round(FADE_S * samplerate),
        )
        self._pinned = Pinned(self._state)
        self.state_address = self._pinned.address
        self.function_address = c_address(kernel.process_rack, "void(int64, int64, int64, int64)")
        self._process = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(self.function_address)
        self._planner = ChainPlanner(self._state)
        self._lines_touched = False

        # Edits take turns under `_editing`, which is held while plugins load. `name_buses` needs only `_lock`.
        self._editing, self._lock = threading.RLock(), QuickLock()
        # Readers take neither: these four are replaced, never changed.
        self._buses: dict[str, int] = {}
        self._inserts: dict[str, Insert] = {}  # in the order of their chains
        self._parked: dict[str, tuple[PluginInfo, InsertSettings]] = {}  # inserts that wait for their source
        self._to_park: dict[str, Insert] = {}  # the same, until their plugins have told their state
        self._settling = False
        self._spec_values: dict[str, float] = {}
        self._notices: list[str] = []
        review_past_runs()
        self._failed_last_time = isolated_list.unreported()

    @property
    def buses(self) -> tuple[str, ...]:
        return tuple(self._buses)

    @property
    def latency(self) -> int:
        return min(_slowest_chain(self._inserts.values()), self._state.max_latency)

    @property
    def is_empty(self) -> bool:
        return not self._inserts and self._planner.is_tidy

    @property
    def late_blocks(self) -> int:
        return sum(insert.late_blocks for insert in self._inserts.values())

    def inserts(self) -> dict[str, str]:
        """The spec of each insert, by name. It holds all but the parameters, which are in the store."""
        to_park, parked, running, specs = self._to_park, self._parked, self._inserts, {}
        inserts = {name: one for name, one in parked.items() if _source(name) in self._buses} | {
            name: (insert.plugin, insert.insert_settings())
            for name, insert in (to_park | running).items()
            if _source(name) in self._buses
        }
        for name, (plugin, insert_settings) in inserts.items():
            chain = [other for other in inserts if _source(other) == _source(name)]
            position = None if chain == sorted(chain, key=_number) else chain.index(name) + 1
            specs[name] = replace(insert_settings, position=position).spec(plugin)
        return specs

    def spec_values(self) -> dict[str, float]:
        """The parameters that the specs of the last `set_inserts` set, by themselves or through a preset."""
        return {name: value for name, value in self._spec_values.items() if name in self._store}

    def titles(self) -> dict[str, str]:
        return {name: insert.plugin.name for name, insert in self._inserts.items()}

    def views(self) -> list[InsertView]:
        return [insert.view() for insert in self._inserts.values()]

    def meters(self) -> dict[str, list[float]]:
        """By insert, in the order of its view's meters."""
        return {name: insert.readings() for name, insert in self._inserts.items()}

    def name_buses(self, names: Sequence[str | None]) -> None:
        """Say which source is on each bus. Inserts follow their source, and wait for one that has gone.

        The decks call this, so it waits for no plugin: those that come back are loaded on another thread.
        """
        buses = {name: bus for bus, name in enumerate(names) if name}
        with self._lock:
            if buses != self._buses:
                self._buses = buses
                self._install(list(self._inserts.values()))

    def settle(self) -> None:
        """Wait until the inserts have followed their sources."""
        if self._is_unsettled:
            with self._edit():
                pass

    def add(self, source: str, spec: str) -> str:
        """Put a plugin at the end of a source's chain, and return the insert's name."""
        with self._edit():
            source = self._find_source(source)
            last = max((_number(name) for name in self._inserts if _source(name) == source), default=0)
            name = f"{source}.fx{last + 1}"
            plugin, insert_settings = self._read(name, spec)
            if problems := missing_files(name, insert_settings.files):
                raise RtsepError(problems[0])
            self._put(self._load(name, plugin, insert_settings))
            if insert_settings.position:
                self.move(name, insert_settings.position - 1)
            return name

    def remove(self, name: str) -> None:
        with self._edit(), self._lock:
            leaving = self._find(name)
            self._install([insert for insert in self._inserts.values() if insert is not leaving])

    def move(self, name: str, position: int) -> None:
        """To this place in its chain, counted from 0. It keeps its name, so controllers stay with the plugin."""
        with self._edit(), self._lock:
            moved = self._find(name)
            chain = [insert for insert in self._inserts.values() if insert.bus == moved.bus]
            position = min(max(position, 0), len(chain) - 1)
            if chain[position] is not moved:
                chain.remove(moved)
                chain.insert(position, moved)
                self._install([*(insert for insert in self._inserts.values() if insert not in chain), *chain], moved)

    def load_preset(self, name: str, label: str) -> None:
        """One of the plugin's own. What it does not name stays as it is."""
        with self._edit():
            insert = self._find(name)
            preset = read_preset(insert.plugin, label)
            if preset.state:
                self._reload(insert, insert_edits.with_preset(insert, preset))
                return
            insert.relabel(preset=preset.label)
            for key, value in preset.values.items():
                self._store.set(f"{insert.name}.{key}", value)

    def set_file(self, name: str, slot: str, path: str | Path) -> None:
        """Give a plugin a file, such as an impulse response. An empty `path` takes it away."""
        with self._edit():
            insert = self._find(name)
            self._reload(insert, insert_edits.with_file(insert, slot, path))

    def isolate(self, name: str, on: bool) -> None:
        """Move a plugin to a process of its own, or back. Back also takes it off the list of isolated plugins."""
        with self._edit():
            insert = self._find(name)
            if not on and insert.plugin.format not in NATIVE_FORMATS:
                raise RtsepError(f"{insert.plugin.name} can only run in a process of its own. Use its LV2 instead.")
            if not on and isolated_list.is_listed(isolated_list.ALL):
                raise RtsepError("All plugins are set to be isolated. Undo that with `rtsep plugins --trust all`.")
            if not on:
                isolated_list.remove(insert.plugin.spec)
            if on != insert.isolated:
                self._reload(insert, replace(insert.insert_settings(), isolate=on))

    def restart(self, name: str) -> None:
        """Load a plugin anew with its settings, and switch its bypass off."""
        with self._edit():
            insert = self._find(name)
            self._reload(insert, insert_edits.restarted(insert))

    def set_inserts(self, specs: Mapping[str, str], *, keep_waiting: bool = False) -> None:
        """Have these inserts and no others. One that stays keeps running. After an error nothing has changed.

        With `keep_waiting`, those whose source is absent go on waiting for it.
        """
        with self._edit():
            wanted: dict[str, tuple[Insert, InsertSettings]] = {}
            with ExitStack() as undo:
                for given_name, text in specs.items():
                    if (name := self._check_name(given_name)) in wanted:
                        raise RtsepError(f"The insert {name} is given twice. Give each a number of its own.")
                    plugin, insert_settings = self._read(name, text)
                    insert = self._inserts.get(name)
                    if not (insert and insert.plugin.spec == plugin.spec and insert.fits(insert_settings)):
                        insert = self._load(name, plugin, insert_settings)
                        undo.callback(insert.close)
                    wanted[name] = insert, insert_settings
                order = sorted(wanted, key=lambda name: (wanted[name][1].position or _number(name), _number(name)))
                self._check_limits([wanted[name][0] for name in order])
                undo.pop_all()
            with self._lock:
                if not keep_waiting:
                    self._parked, self._to_park = {}, {}
                self._install([wanted[name][0] for name in order])
            self._spec_values = {}
            for name, (insert, insert_settings) in wanted.items():
                insert.relabel(preset=insert_settings.preset, isolate=insert_settings.isolate)
                self._notices += missing_files(name, insert_settings.files)  # a show goes on without them
                self._spec_values |= {
                    f"{name}.{key}": value for key, value in insert.values_from(insert_settings).items()
                }
            for name, value in self._spec_values.items():
                self._set(name, value)

    def process(self, audio: NDArray[np.float32]) -> None:
        """Process (buses, frames, 2) in place, for callers that have no compiled code."""
        buses, frames, channels = audio.shape
        if (
            (buses, channels) != (len(self._state.lines), 2)
            or audio.dtype != np.float32
            or not audio.flags.c_contiguous
        ):
            raise ValueError(f"audio must be contiguous float32 of shape ({len(self._state.lines)}, frames, 2)")
        self.settle()
        for start in range(0, frames, self._loading.max_frames):
            count = min(self._loading.max_frames, frames - start)
            self._process(self.state_address, audio[0, start:].ctypes.data, count, 2 * frames)

    def poll(self) -> list[str]:
        """Unload what has faded out, and return notices for the user. Call it a few times a second."""
        if not self._editing.acquire(blocking=False):
            for insert in self._inserts.values():
                insert.effect.watch()  # a hang cannot wait until another plugin has loaded
            return []
        try:
            self._unload()
            notices, self._notices = self._notices, []
            if self._failed_last_time:
                notices, self._failed_last_time = isolated_list.tell(self._failed_last_time) + notices, []
            for insert in self._inserts.values():
                notices += filter(None, [insert.poll(self._store)])
                if insert.wants_restart:
                    insert.restarting = True
                    threading.Thread(target=self._revive, args=(insert,), name="plugin restart", daemon=True).start()
            return notices
        finally:
            self._editing.release()

    def reset(self) -> None:
        """Forget all past audio, and start the next block with no fades. Only while no audio is being processed."""
        with self._edit():
            self._unload(stopped=True)
            for insert in self._inserts.values():
                insert.reset()
            if self._lines_touched:
                self._state.lines.fill(0)
            self._state.taps.fill(0)
            self._state.flags[kernel.STARTED] = 0

    def close(self) -> None:
        """Unload every plugin. Only while no audio is being processed."""
        with self._editing:
            with self._lock:
                self._parked, self._to_park = {}, {}
                self._install([])
            self.reset()

    @property
    def _is_unsettled(self) -> bool:
        return bool(self._to_park) or any(_source(name) in self._buses for name in self._parked)

    @contextmanager
    def _edit(self) -> Iterator[None]:
        will_wait("a plugin")
        with self._editing:
            self._park()
            while name := next((name for name in self._parked if _source(name) in self._buses), None):
                try:
                    self._put(self._load(name, *self._parked[name]))
                except RtsepError as error:
                    self._notices.append(f"{name} could not come back. {error}")
                finally:
                    self._parked = {other: one for other, one in self._parked.items() if other != name}
                self._park()
            yield

    def _park(self) -> None:
        for name, insert in self._to_park.items():
            self._parked = self._parked | {name: (insert.plugin, insert.insert_settings())}
            with self._lock:
                self._to_park = {other: one for other, one in self._to_park.items() if one is not insert}

    def _settle_in_background(self) -> None:
        with self._editing:
            with self._lock:
                self._settling = False
            self.settle()

    def _unload(self, *, stopped: bool = False) -> None:
        with self._lock:
            unused = self._planner.tidy(stopped=stopped)
        self._park()  # some may be among them
        for insert in unused:
            insert.close()

    def _set(self, name: str, value: float) -> None:
        with suppress(RtsepError):  # its source has gone meanwhile
            self._store.set(name, value)

    def _read(self, name: str, text: str) -> tuple[PluginInfo, InsertSettings]:
        spec, old = parse_spec(text), self._inserts.get(name)
        is_loaded = old and old.plugin.spec == f"{spec.format}:{spec.plugin}"
        plugin = old.plugin if old and is_loaded else find_plugin(spec, self._loading.samplerate)
        return plugin, read_insert_settings(name, plugin, spec.settings)

    def _load(self, name: str, plugin: PluginInfo, insert_settings: InsertSettings) -> Insert:
        bus = self._buses.get(_source(name), _NO_BUS)
        sizes = {"buffer_frames": self._buffer_frames, "line_frames": self._line_frames}
        return load_insert(name, bus, plugin, insert_settings, self._loading, **sizes)

    def _reload(self, old: Insert, insert_settings: InsertSettings) -> None:
        """Crossfade to a new instance, since few plugins can take a state while they run."""
        before = dict(old.values)
        new = self._load(old.name, old.plugin, insert_settings)
        for key, value in old.values.items():
            if value != before[key]:  # a knob was turned meanwhile
                new.set(key, value)
        self._put(new)
        for key, value in new.values.items():
            if value != old.values.get(key):
                self._set(f"{new.name}.{key}", value)  # so that controllers hear of it

    def _revive(self, insert: Insert) -> None:
        with self._edit():
            try:
                if self._inserts.get(insert.name) is insert:
                    self.restart(insert.name)
            except RtsepError as error:
                self._notices.append(f"{insert.name} could not restart. {error}")
                self._set(f"{insert.name}.{BYPASS.name}", 1)
                insert.restarting = False

    def _put(self, new: Insert) -> None:
        """In the place of the insert with its name, or else at the end of its chain."""
        try:
            with self._lock:
                inserts = list((self._inserts | {new.name: new}).values())
                self._check_limits(inserts)
                self._to_park = {name: insert for name, insert in self._to_park.items() if name != new.name}
                self._install(inserts)
        except RtsepError:
            new.close()
            raise

    def _check_limits(self, inserts: Sequence[Insert]) -> None:
        for source, count in Counter(_source(insert.name) for insert in inserts).items():
            if count > MAX_INSERTS:
                raise RtsepError(f"{source} can have {MAX_INSERTS} plugins at most. Remove one.")
        if (latency := _slowest_chain(inserts)) > self._state.max_latency:
            raise RtsepError(
                f"A chain of plugins would delay the sound by {latency / self._loading.samplerate:.2f} s, and rtsep "
                f"makes up for {MAX_LATENCY_S} s at most. Shorten a plugin's look-ahead, or remove one."
            )

    def _check_name(self, name: str) -> str:
        if not (match := _INSERT_NAME.fullmatch(name.strip())):
            raise RtsepError(f"'{name}' is not the name of an insert. Write the source and a number: vocals.fx1.")
        return f"{self._find_source(match[1])}.fx{match[2]}"

    def _find(self, name: str) -> Insert:
        for insert in self._inserts.values():
            if insert.name.casefold() == name.casefold():
                return insert
        raise RtsepError(f"There is no insert '{name}'. {suggest(name, self._inserts)}")

    def _find_source(self, name: str) -> str:
        for source in self._buses:
            if source.casefold() == name.casefold():
                return source
        raise RtsepError(f"There is no source '{name}' to put a plugin on. {suggest(name, self._buses)}")

    def _install(self, inserts: Sequence[Insert], moved: Insert | None = None) -> None:
        """Make these the running inserts, in this order within each chain. The others fade out.

        With `_lock`. One whose source has gone or moved since it began to load is parked instead.
        """
        astray = [one for one in inserts if one.has_left or one.bus != self._buses.get(_source(one.name))]
        self._to_park = self._to_park | {insert.name: insert for insert in astray}
        inserts = [insert for insert in inserts if insert not in astray]
        for insert in astray:
            self._planner.discard(insert)
        if inserts and not self._lines_touched:
            self._state.lines.fill(0)  # the system hands out pages on first use, which must not be in the callback
            self._lines_touched = True
        by_name = {insert.name: insert for insert in sorted(inserts, key=lambda insert: insert.bus)}
        for name, insert in self._inserts.items():
            if (successor := by_name.get(name)) is not insert:
                insert.detach(self._store, successor.values if successor else {})
        for name, insert in by_name.items():
            if self._inserts.get(name) is not insert:
                insert.attach(self._store)
        self._inserts = by_name
        self._planner.arrange(list(by_name.values()), moved)
        if self._is_unsettled and not self._settling:
            self._settling = True
            threading.Thread(target=self._settle_in_background, name="plugin loading", daemon=True).start()


def _source(insert_name: str) -> str:
    return insert_name.rpartition(".fx")[0]


def _number(insert_name: str) -> int:
    return int(insert_name.rpartition(".fx")[2])


def _slowest_chain(inserts: Iterable[Insert]) -> int:
    latencies: Counter[int] = Counter()
    for insert in inserts:
        latencies[insert.bus] += insert.latency
    return max(latencies.values(), default=0)
