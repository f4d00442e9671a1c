"""Write a kernel's primitive as LLVM instructions."""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic


def primitive(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an intrinsic of `emit(builder, *arguments)`, to which an array comes as its data pointer."""

    def wrap(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            return emit(builder, *values) or context.get_dummy_value()

        typers: dict[int, Callable[..., Any]] = {
            1: lambda _typing, _a: (signature, generate),
            2: lambda _typing, _a, _b: (signature, generate),
            3: lambda _typing, _a, _b, _c: (signature, generate),
            4: lambda _typing, _a, _b, _c, _d: (signature, generate),
        }
        return cast(Callable[..., Any], intrinsic(typers[len(signature.args)]))

    return wrap
