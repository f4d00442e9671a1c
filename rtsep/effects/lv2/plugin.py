"""An LV2 plugin as an effect."""

import ctypes
import functools
import math
import os
import threading
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_uint32, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import address_of
from rtsep.compiled.state import Pinned
from rtsep.effects.effect import LoadOptions
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation.crash_guard import CrashGuard
from rtsep.effects.kernels import lv2 as kernel
from rtsep.effects.kernels import message_queue
from rtsep.effects.kernels.crash_guard import HUNG
from rtsep.effects.lv2 import atoms, state
from rtsep.effects.lv2.description import Description
from rtsep.effects.lv2.features import EVENT_BYTES, OFFERED, Features
from rtsep.effects.lv2.lilv import library
from rtsep.effects.lv2.urid import uri_map, urid
from rtsep.effects.lv2.uris import ATOM, STATE, WORKER
from rtsep.effects.lv2.worker import WorkerThread, new_queue
from rtsep.effects.native import NativeEffect
from rtsep.errors import RtsepError

_CALM_BLOCKS, _MOST_SETTLING_BLOCKS = 8, 256


class _Lv2Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", c_void_p),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        *((name, c_void_p) for name in ("activate", "run", "deactivate", "cleanup")),
        ("extension_data", CFUNCTYPE(c_void_p, c_char_p)),
    )

    def extension(self, uri: str) -> int:
        return int(self.extension_data(uri.encode()) or 0) if self.extension_data else 0


class _LilvInstance(ctypes.Structure):
    _fields_ = (("descriptor", POINTER(_Lv2Descriptor)), ("handle", c_void_p))


class Functions(NamedTuple):
    run: int
    work: int
    push: int
    log: int


class _Lv2Instance(NamedTuple):
    lilv_address: int
    features: Features
    jobs: Pinned[message_queue.Queue]
    results: Pinned[message_queue.Queue]
    sequence: NDArray[np.int64] | None  # takes messages
    compiled: Pinned[kernel.Lv2State]


@functools.cache
def functions() -> Functions:
    uri_map()
    return Functions(
        run=c_address(kernel.run_instance, "void(int64, int64)"),
        work=c_address(kernel.work, "void(int64, int64)"),
        push=c_address(message_queue.push, message_queue.PUSH_SIGNATURE),
        log=c_address(kernel.discard_log, "int32()"),
    )


class Lv2Effect(NativeEffect):
    """State and files are given to it before it plays, so it is in no hurry then, and does its jobs at once."""

    def __init__(self, plugin: PluginInfo, loading: LoadOptions, guard: CrashGuard) -> None:
        self._description = description = Description(plugin.path, plugin.id, loading.samplerate)
        if missing := description.required - OFFERED:
            raise RtsepError(f"requires {' and '.join(sorted(missing))}, which rtsep does not offer")
        super().__init__(description.interface, description.ports, loading, guard, description.fixed_frames)
        self._plugin, self._live = description.world.plugins[plugin.id], loading.live
        self._at_once = np.ones(1, np.int64)
        self._settings = self.controls[len(self.controls) - len(description.settings) :]
        self._reports = np.full(len(self._settings), np.nan, np.float32)
        self._worker: WorkerThread | None = None
        self._saving = threading.Lock()
        self._instances: list[_Lv2Instance] = []
        for side in range(len(self.sides)):
            self._instances.append(self._instantiate(side, loading))
        self._complete(functions().run, [instance.compiled.address for instance in self._instances])
        self._has_worker = bool(self._descriptor.extension(f"{WORKER}interface"))
        self._has_state = bool(self._descriptor.extension(f"{STATE}interface"))
        try:
            self._take_on(loading)
        except BaseException:
            self.close()
            raise

    def save_state(self) -> str:
        with self._saving:
            if self._instances and not self.lost[0]:
                self._last_state = self._read_state()
            return "" if self._last_state == self._first_state else self._last_state

    def reset(self) -> None:
        self._stop_worker()
        with self._saving:
            super().reset()
            self._settle()
        if self._live and self._has_worker:
            self._at_once[0] = 0
            self._worker = WorkerThread([instance.jobs.state for instance in self._instances], self._work)

    def close(self) -> None:
        self._stop_worker()
        with self._saving:
            super().close()

    def _free(self) -> None:
        while self._instances:
            self._guard.control.call(address_of(library().lilv_instance_free), self._instances[-1].lilv_address)
            self._instances.pop()

    def _instantiate(self, side: int, loading: LoadOptions) -> _Lv2Instance:
        description, jobs, results = self._description, new_queue(), new_queue()
        features = Features(
            loading.samplerate,
            description.fixed_frames or loading.max_frames,
            fixed=bool(description.fixed_frames),
            schedule=(jobs.address, functions().push),
            log=functions().log,
        )
        if not (address := library().lilv_plugin_instantiate(self._plugin, loading.samplerate, features.address)):
            raise RtsepError("refused to start")
        made = _LilvInstance.from_address(address)
        descriptor, buffers = made.descriptor.contents, self._own_buffers()
        self._connect(descriptor, made.handle, buffers)

        sequence = None if description.message_port is None else buffers[description.message_port]
        outputs = [buffers[index] for index, port in enumerate(description.ports) if port.role == "events_out"]
        interface = descriptor.extension(f"{WORKER}interface")
        work, work_response, end_run = (ctypes.c_int64 * 3).from_address(interface) if interface else (0, 0, 0)
        events = (atoms.set_event(uri, kind, atoms.blank_number(kind)) for uri, kind in description.settings)
        compiled = kernel.Lv2State(
            handle=made.handle,
            run=descriptor.run,
            worker=kernel.Lv2WorkerState(
                work, work_response, end_run, functions().push, jobs.address, results.address, self._at_once
            ),
            urids=atoms.urids(),
            events_in=0 if sequence is None else sequence.ctypes.data,
            event_outputs=np.array([(one.ctypes.data, one.nbytes - 8) for one in outputs], np.int64).reshape(-1, 2),
            settings=self._settings,
            sent=self._settings.copy(),
            set_events=np.frombuffer(b"".join(events), np.int64).reshape(-1, kernel.SET_WORDS),
            listened=self._listened(side),
        )
        return _Lv2Instance(address, features, jobs, results, sequence, Pinned(compiled))

    def _own_buffers(self) -> dict[int, NDArray[Any]]:
        description = self._description
        least_bytes = EVENT_BYTES + 8 * kernel.SET_WORDS * len(description.settings)
        buffers: dict[int, NDArray[Any]] = {
            index: atoms.new_sequence(max(least_bytes, port.minimum_bytes))
            for index, port in enumerate(description.ports)
            if port.role in ("events_in", "events_out")
        }
        if description.freewheel_port is not None and not self._live:
            buffers[description.freewheel_port] = np.ones(1, np.float32)  # so that it waits for its own threads
        return buffers

    def _listened(self, side: int) -> NDArray[np.int64]:
        settings, gauges = self._description.settings, self._description.gauges
        readings = self.readings[side, self.readings.shape[1] - len(gauges) :]
        rows = [(urid(one.uri), self._reports[index:].ctypes.data) for index, one in enumerate(settings)]
        rows += [(urid(one.uri), readings[index:].ctypes.data) for index, one in enumerate(gauges)]
        return np.array(rows, np.int64).reshape(-1, 2)

    def _take_on(self, loading: LoadOptions) -> None:
        """Give it its state and files, and learn which files and settings it has then."""
        description = self._description
        if self._has_state and description.plugin.all(f"{STATE}state"):
            self._restore(state.declared_state(description.world, description.plugin))
        self._restart()
        self._settle()
        self._first_state = self._last_state = self._read_state()
        wanted = loading.state
        for slot in self.interface.files:
            if self.files.get(slot.name) not in (None, state.path_in(wanted, slot.key)):
                wanted = state.without(wanted, slot.key)
        self._restore(wanted)
        for slot in self.interface.files:
            held = state.path_in(self._last_state, slot.key)
            if (path := self.files.setdefault(slot.name, held)) != held and not self._give_file(slot.key, path):
                self.refused_files.append(path)
        for index, setting in enumerate(description.settings):
            saved = state.number_in(self._last_state, setting.uri)
            if not math.isnan(value := float(self._reports[index]) if saved is None else saved):
                self._settings[index] = value
        for instance in self._instances:
            instance.compiled.state.sent[:] = self._settings

    def _give_file(self, key: str, path: str) -> bool:
        """False if its state shows no sign of the file."""
        before = self._last_state
        for instance in self._instances:
            if instance.sequence is not None:
                atoms.append(instance.sequence, atoms.set_event(key, f"{ATOM}Path", os.fsencode(path) + b"\0"))
        self._settle()
        self._last_state = self._read_state()
        if not (path and self._has_state):
            return True
        if self._last_state == before:  # x42's IR Convolver of 2022 ignores the message, but takes the same as state
            self._restore(state.with_path(before, self._description.plugin.text, key, path))
        return self._last_state != before

    def _settle(self) -> None:
        """Run until its messages are read and its jobs are done, which may take several rounds."""
        if not (self._has_worker or self._description.settings or self.interface.files):
            return
        jobs, calm_blocks = 0, 0
        for _ in range(_MOST_SETTLING_BLOCKS):
            self._run_silence(self.inputs.shape[1])
            jobs, before = sum(int(one.jobs.state.positions[message_queue.PUSHED]) for one in self._instances), jobs
            calm_blocks = calm_blocks + 1 if jobs == before else 0
            if calm_blocks == _CALM_BLOCKS:
                return

    def _read_state(self) -> str:
        if not self._has_state or self.lost[0]:
            return ""
        world, first = self._description.world, self._instances[0]
        return state.instance_state(world, self._plugin, first.lilv_address, first.features.address, functions().log)

    def _restore(self, text: str) -> None:
        if not (text and self._has_state):
            return
        parsed, restore = state.parse_state(self._description.world, text), address_of(library().lilv_state_restore)
        for instance in self._instances:
            self._guard.control.call(restore, parsed, instance.lilv_address, 0, 0, 0, instance.features.address)
        library().lilv_state_free(parsed)
        self._restart()
        self._settle()
        self._last_state = self._read_state()

    def _work(self) -> None:
        for instance in self._instances:
            self._guard.worker.call(functions().work, instance.compiled.address)

    def _stop_worker(self) -> None:
        if self._worker and not self._worker.stop():
            self.lost[0] = HUNG
        self._worker, self._at_once[0] = None, 1
