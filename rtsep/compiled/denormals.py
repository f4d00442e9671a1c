"""Flush-to-zero, for use inside kernels. Denormal numbers make a fading sound many times dearer than a loud one.

On other processors than x86-64 and ARM64 it does nothing; the kernels' feedback loops also floor their own state.
"""

import platform
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_X86_FLUSH_BITS = 0x8040  # MXCSR: flush results, and read denormal inputs as zero
_ARM_FLUSH_BIT = 1 << 24  # FPCR.FZ
_FAMILIES = {"x86_64": "x86", "amd64": "x86", "aarch64": "arm", "arm64": "arm"}


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """LLVM's own intrinsics, because numba loads no assembler: inline assembly would abort the process."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), arguments)


def _mxcsr(builder: Any, operation: str, value: Any) -> Any:
    with builder.goto_entry_block():
        cell = builder.alloca(_INT32)
    builder.store(value, cell)
    _call(builder, f"llvm.x86.sse.{operation}", ir.VoidType(), cell)
    return builder.load(cell)


def emit_set_mode(builder: Any, machine: str, mode: Any) -> None:
    family = _FAMILIES.get(machine.lower())
    if family == "x86":
        _mxcsr(builder, "ldmxcsr", builder.trunc(mode, _INT32))
    elif family == "arm":
        _call(builder, "llvm.aarch64.set.fpcr", ir.VoidType(), mode)


def emit_flush_to_zero(builder: Any, machine: str) -> Any:
    family = _FAMILIES.get(machine.lower())
    if family == "x86":
        mode, bits = builder.zext(_mxcsr(builder, "stmxcsr", _INT32(0)), _INT64), _X86_FLUSH_BITS
    elif family == "arm":
        mode, bits = _call(builder, "llvm.aarch64.get.fpcr", _INT64), _ARM_FLUSH_BIT
    else:
        return _INT64(0)
    emit_set_mode(builder, machine, builder.or_(mode, _INT64(bits)))
    return mode


def _flush_to_zero(_typing: Any) -> Any:
    return types.int64(), lambda _context, builder, *_: emit_flush_to_zero(builder, platform.machine())


def _restore_float_mode(_typing: Any, mode: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        emit_set_mode(builder, platform.machine(), arguments[0])
        return context.get_dummy_value()

    return types.void(types.int64), generate


#: mode = flush_to_zero() turns it on for this thread; restore_float_mode(mode) undoes that.
flush_to_zero = cast(Callable[[], int], intrinsic(_flush_to_zero))
restore_float_mode = cast(Callable[[int], None], intrinsic(_restore_float_mode))
