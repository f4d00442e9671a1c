"""Compile with less waste. It changes numba for the whole process, so only a process that runs no kernel may use it.

numba optimises every function that a kernel calls and makes machine code of it, and then does both again for each
caller up the chain. Here a callee is only simplified, and the kernel is optimised once, as a whole.
`compatibility.py` checks that numba has the private members that this overrides.
"""

import gc
from typing import Any

from numba.core import caching, codegen, event


class _Nesting(event.Listener):  # type: ignore[misc]
    """For each function that is being compiled on a caller's behalf: whether nothing but that caller needs it."""

    def __init__(self) -> None:
        self.only_called: list[bool] = []

    def on_start(self, compilation: Any) -> None:
        self.only_called.append(isinstance(compilation.data["dispatcher"]._cache, caching.NullCache))

    def on_end(self, _compilation: Any) -> None:
        self.only_called.pop()


def compile_leanly() -> None:
    nesting, jit = _Nesting(), codegen.JITCPUCodegen
    event.register("numba:compile", nesting)

    class LeanCodeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
        stays_ir = False

        def finalize(self) -> None:
            self.stays_ir = bool(nesting.only_called and nesting.only_called[-1])
            super().finalize()

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0 if self.stays_ir else int(super().get_pointer_to_function(name))

        def _optimize_final_module(self) -> None:
            if not self.stays_ir:
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            if self.stays_ir:
                self._finalize_dynamic_globals()
                self._finalized = True
            else:
                super()._finalize_final_module()

    def set_env(self: Any, name: str, environment: object, set_env: Any = jit.set_env) -> None:
        if self._engine.get_global_value_address(name):
            set_env(self, name, environment)

    jit._library_class, jit.set_env = LeanCodeLibrary, set_env
    gc.disable()
