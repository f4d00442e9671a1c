"""The instruction sets that whole families of processors share. Code for one of them can move between machines."""

import platform

_V2 = ("cmov", "cx8", "cx16", "fxsr", "mmx", "popcnt", "sahf", "sse", "sse2", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_V4 = (*_V3, "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl")

#: LLVM's name of each, and its features in LLVM's spelling. The fastest comes first.
LEVELS = {
    name: ",".join(f"+{feature}" for feature in features)
    for name, features in (("x86-64-v4", _V4), ("x86-64-v3", _V3), ("x86-64-v2", _V2), ("generic", ()))
}


def levels_within(features: str) -> list[str]:
    """Those that a processor with these features can run, the fastest first."""
    present = {"", *features.split(",")}
    return [name for name, needed in LEVELS.items() if set(needed.split(",")) <= present]


def host_levels() -> list[str]:
    """Those that this processor can run. It does not import numba, whose target can then still be chosen."""
    from llvmlite import binding

    if platform.machine().lower() not in ("x86_64", "amd64"):
        return ["generic"]
    return levels_within(binding.get_host_cpu_features().flatten())
