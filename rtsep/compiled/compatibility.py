"""What rtsep assumes of numba beyond its documented interface, checked before any kernel is defined.

`state.py` writes arrays and tuples as numba lays them out. Under another layout, kernels would read the wrong memory.
"""

import pkgutil
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import datamodel

from rtsep.errors import RtsepError

#: As in pyproject.toml. Raise the ceiling once the tests pass on a newer one.
SUPPORTED = "numba>=0.68,<0.69"

_ARRAY_FIELDS = {
    "meminfo": "pointer",
    "parent": "pointer",
    "nitems": "i64",
    "itemsize": "i64",
    "data": "pointer",
    "shape": ["i64", "i64"],
    "strides": ["i64", "i64"],
}
#: What `cache.py`, `jit.py` and `numba_speedups.py` call or override, under numba.core.
_MEMBERS = (
    "bytecode:FunctionIdentity._unique_ids",
    "ccallback:CFunc.compile",
    "codegen:JITCPUCodegen._library_class",
    "codegen:JITCPUCodegen.magic_tuple",
    "codegen:JITCPUCodegen.set_env",
    "codegen:JITCodeLibrary._ensure_finalized",
    "codegen:JITCodeLibrary._finalize_dynamic_globals",
    "codegen:JITCodeLibrary._finalize_final_module",
    "codegen:JITCodeLibrary._optimize_final_module",
    "codegen:JITCodeLibrary.get_pointer_to_function",
    "compiler:CompileResult._rebuild",
    "compiler:CompileResult._reduce",
)


class _SampleState(NamedTuple):
    frames: int
    share: float
    values: Any


def check_numba() -> None:
    try:
        difference = next(_differences(), None)
    except (AttributeError, ImportError, KeyError, TypeError) as error:
        difference = str(error)
    if difference:
        raise RtsepError(
            f"rtsep cannot work with numba {numba.__version__}: {difference}. "
            f"Install one that it knows, on a 64-bit Python: pip install '{SUPPORTED}'"
        )


def _differences() -> Iterator[str]:
    array, words = types.float32[:, ::1], list(_ARRAY_FIELDS.values())
    model = datamodel.default_manager[array]
    positions = [model.get_field_position(name) for name in _ARRAY_FIELDS]
    if positions != list(range(len(words))) or _layout(model.get_value_type()) != words:
        yield "it lays out arrays in another way"
    state = types.BaseTuple.from_types([types.int64, types.float64, array], _SampleState)
    if _layout(datamodel.default_manager[state].get_value_type()) != ["i64", "double", words]:
        yield "it lays out tuples in another way"
    for member in _MEMBERS:
        pkgutil.resolve_name(f"numba.core.{member}")


def _layout(kind: Any) -> Any:
    """An LLVM type as nested lists of its words."""
    if isinstance(kind, ir.PointerType):
        return "pointer"
    return [_layout(element) for element in kind.elements] if isinstance(kind, ir.Aggregate) else str(kind)
