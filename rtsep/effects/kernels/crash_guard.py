"""Call a plugin such that a fault in it returns to the caller: the signal's handler jumps back."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, load_acquire, store_release
from rtsep.compiled.state import I64, I64x2, loader
from rtsep.effects.kernels.c_structs import call_for_result, element_address

#: Names that Python binds before it loads this code. A handler gets no argument that could carry its state.
SETJMP_SYMBOL, HANDLER_SYMBOL = "rtsep_sigsetjmp", "rtsep_fault_handler"
#: A gate's marks: the thread that is in the plugin, or 0, and the number of calls so far.
THREAD, CALLS = range(2)
#: Why a plugin is lost.
CRASHED, HUNG = 1, 2


class GateState(NamedTuple):
    """The way into one plugin for one thread at a time."""

    words: I64  # a C function, then its first argument and its third to sixth
    marks: I64
    lost: I64  # shared by the plugin's gates. Once it is set, no more calls are made.
    jump: I64  # a sigjmp_buf
    pthread_self: int  # 0 where faults cannot be caught
    report_file: int  # a descriptor that gets the stack of a fatal fault, or -1


class FaultHandlerState(NamedTuple):
    gates: I64  # addresses, and 0 in the free places
    previous: I64x2  # by signal: the `struct sigaction` that was replaced
    stack: I64
    interrupt: int  # the signal that ends a hang
    pthread_self: int
    siglongjmp: int
    sigaction: int
    raise_signal: int
    backtrace: int  # these two are 0 where the C library lacks them
    backtrace_symbols_fd: int


_load_gate, _load_handler = loader(GateState), loader(FaultHandlerState)


def _set_jump_intrinsic(_typing: Any, _buffer: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [ir.IntType(64), ir.IntType(32)])
        function = cgutils.get_or_insert_function(builder.module, kind, SETJMP_SYMBOL)
        function.attributes.add("returns_twice")
        return builder.call(function, [arguments[0], ir.IntType(32)(1)])  # 1: the jump unblocks the signal again

    return types.int32(types.int64), generate


def _handler_address_intrinsic(_typing: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return builder.ptrtoint(ir.GlobalVariable(builder.module, ir.IntType(64), HANDLER_SYMBOL), ir.IntType(64))

    return types.int64(), generate


_set_jump = cast(Callable[[int], int], intrinsic(_set_jump_intrinsic))
_handler_address = cast(Callable[[], int], intrinsic(_handler_address_intrinsic))


def pass_gate(address: int, second: int) -> None:
    """With a number of frames as `second`, this is an effect's `run`."""
    gate = _load_gate(address)
    if load_acquire(gate.lost, 0):
        return
    thread = 1
    if gate.pthread_self:
        thread = call_for_result(gate.pthread_self, 0, 0)
        if _set_jump(element_address(gate.jump, 0)):
            return
    gate.marks[CALLS] += 1
    store_release(gate.marks, THREAD, thread)
    words = gate.words
    call(words[0], (words[1], second, words[2], words[3], words[4], words[5]))
    store_release(gate.marks, THREAD, 0)


def handle_signal(number: int) -> None:
    address = _handler_address()
    handler = _load_handler(address)
    thread = call_for_result(handler.pthread_self, 0, 0)
    for gate_address in handler.gates:
        if gate_address and _load_gate(gate_address).marks[THREAD] == thread:
            gate = _load_gate(gate_address)
            if number != handler.interrupt:
                store_release(gate.lost, 0, CRASHED)
            elif load_acquire(gate.lost, 0) != HUNG:  # the slow call has ended after all, and this is another
                return
            store_release(gate.marks, THREAD, 0)
            call(handler.siglongjmp, (element_address(gate.jump, 0), 1))
    if number != handler.interrupt:
        call(handler.sigaction, (number, element_address(handler.previous[number], 0), 0))
        for word in range(handler.previous.shape[1]):  # should that pass the signal back, the default ends the process
            handler.previous[number, word] = 0
        _report_stack(address)
        call(handler.raise_signal, (number,))


@inner
def _report_stack(address: int) -> None:
    """The fault is on a thread with nowhere to jump to, such as a plugin's own. The next start reads whose it was."""
    handler = _load_handler(address)
    if handler.backtrace:
        stack = element_address(handler.stack, 0)
        depth = call_for_result(handler.backtrace, stack, len(handler.stack)) & 0xFFFF
        for gate_address in handler.gates:
            if gate_address and _load_gate(gate_address).report_file >= 0:
                call(handler.backtrace_symbols_fd, (stack, depth, _load_gate(gate_address).report_file))
