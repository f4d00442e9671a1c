"""One block of an LV2 plugin: the events that go in and come out, and its worker's jobs and results."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call
from rtsep.compiled.state import F32, I64, I64x2, loader
from rtsep.effects.kernels.c_structs import (
    copy_bytes,
    element_address,
    peek_double,
    peek_float,
    peek_int,
    peek_long,
    poke_double,
    poke_float,
    poke_int,
    poke_long,
)
from rtsep.effects.kernels.message_queue import load_queue, pop

#: Words in an event that sets one numeric property. The value is the last of them.
SET_WORDS = 9

_EMPTY_SEQUENCE_BYTES = 8
_MOST_RESULTS = 64  # in one block, since a result may ask for another job


class Urids(NamedTuple):
    chunk: int
    sequence: int
    atom_object: int
    atom_float: int
    atom_double: int
    atom_long: int
    atom_int: int
    atom_bool: int
    patch_set: int
    patch_property: int
    patch_value: int


class Lv2WorkerState(NamedTuple):
    """The plugin's three functions, 0 where it has none, and the addresses of two `Queue`s."""

    work: int
    work_response: int
    end_run: int
    respond: int
    jobs: int
    results: int
    at_once: I64  # 1 while no device waits, so that a job is done in the block that asks for it


class Lv2State(NamedTuple):
    handle: int
    run: int
    worker: Lv2WorkerState
    urids: Urids
    events_in: int  # the address of the sequence that takes messages, or 0
    event_outputs: I64x2  # rows of (address, bytes after the header)
    settings: F32  # the numeric properties that can be written
    sent: F32
    set_events: I64x2  # (settings, SET_WORDS)
    listened: I64x2  # rows of (a property, the address of the float that takes its reports)


_load = loader(Lv2State)


def run_instance(address: int, frames: int) -> None:
    instance = _load(address)
    worker, outputs = instance.worker, instance.event_outputs
    for index in range(len(instance.settings)):
        if instance.settings[index] != instance.sent[index]:
            _send(address, index)
    for row in range(len(outputs)):
        poke_int(outputs[row, 0], outputs[row, 1])
        poke_int(outputs[row, 0] + 4, instance.urids.chunk)
    call(instance.run, (instance.handle, frames))
    if worker.at_once[0]:
        _do_jobs(address)
    for _ in range(_MOST_RESULTS):
        size = pop(worker.results)
        if size < 0:
            break
        if worker.work_response:
            call(worker.work_response, (instance.handle, size, element_address(load_queue(worker.results).message, 0)))
    if worker.end_run:
        call(worker.end_run, (instance.handle,))
    if instance.events_in:
        poke_int(instance.events_in, _EMPTY_SEQUENCE_BYTES)
    for row in range(len(outputs) if len(instance.listened) else 0):
        _read_reports(address, outputs[row, 0], outputs[row, 1])


def work(address: int, _unused: int) -> None:
    """For the worker's thread."""
    _do_jobs(address)


def discard_log() -> int:
    """Both functions of LV2's log. Without one, plugins print from the audio thread."""
    return 0


@inner
def _do_jobs(address: int) -> None:
    instance = _load(address)
    worker = instance.worker
    job = element_address(load_queue(worker.jobs).message, 0)
    size = pop(worker.jobs)
    while size >= 0:
        if worker.work:
            call(worker.work, (instance.handle, worker.respond, worker.results, size, job))
        size = pop(worker.jobs)


@inner
def _send(address: int, index: int) -> None:
    """Append a patch:Set. The buffer has room for one of each setting."""
    instance = _load(address)
    value = instance.sent[index] = instance.settings[index]
    used_bytes = peek_int(instance.events_in)
    event = instance.events_in + 8 + used_bytes
    copy_bytes(event, element_address(instance.set_events[index], 0), 8 * SET_WORDS)
    poke_int(instance.events_in, used_bytes + 8 * SET_WORDS)
    body = event + 8 * (SET_WORDS - 1)
    kind = peek_int(body - 4)
    if kind == instance.urids.atom_float:
        poke_float(body, value)
    elif kind == instance.urids.atom_double:
        poke_double(body, value)
    elif kind == instance.urids.atom_long:
        poke_long(body, int(value))
    else:
        poke_int(body, int(value))


@inner
def _read_reports(address: int, sequence: int, capacity: int) -> None:
    urids = _load(address).urids
    if peek_int(sequence + 4) != urids.sequence:
        return
    event, end = sequence + 16, sequence + 8 + min(peek_int(sequence), capacity)
    while event + 16 <= end:  # an event is a time, an atom's size and type, and its body
        size, body = peek_int(event + 8), event + 16
        if size < 0 or body + size > end:
            return
        if size > 8 and peek_int(event + 12) == urids.atom_object and peek_int(body + 4) == urids.patch_set:
            _read_set(address, body + 8, body + size)
        event = body + (size + 7) // 8 * 8


@inner
def _read_set(address: int, entry: int, end: int) -> None:
    instance = _load(address)
    urids, subject, value, has_value = instance.urids, 0, 0.0, False
    while entry + 20 <= end:  # an entry is a key, a context, an atom's size and type, and its body
        key, size, kind, body = peek_int(entry), peek_int(entry + 8), peek_int(entry + 12), entry + 16
        if size < 0 or body + size > end:
            return
        if key == urids.patch_property:
            subject = peek_int(body)
        elif key == urids.patch_value:
            has_value = True
            if kind == urids.atom_float:
                value = peek_float(body)
            elif kind == urids.atom_double:
                value = peek_double(body)
            elif kind == urids.atom_long:
                value = peek_long(body)
            else:
                value, has_value = peek_int(body), kind in (urids.atom_int, urids.atom_bool)
        entry = body + (size + 7) // 8 * 8
    for row in range(len(instance.listened)):
        if has_value and instance.listened[row, 0] == subject:
            poke_float(instance.listened[row, 1], value)
