"""The systems that plugins can be built for."""

import platform
import sys
from dataclasses import dataclass

from rtsep.errors import RtsepError


@dataclass(frozen=True)
class System:
    name: str
    llvm_triple: str
    zig_target: str
    library_suffix: str
    vst3_binary: str  # its place in the bundle's Contents, with {} for the plugin's name

    @property
    def family(self) -> str:
        """linux, windows or macos."""
        return self.name.partition("-")[0]

    @property
    def is_x86(self) -> bool:
        return self.llvm_triple.startswith("x86_64")


SYSTEMS = {
    system.name: system
    for system in (
        System("linux-x64", "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.17", ".so", "x86_64-linux/{}.so"),
        System("linux-arm64", "aarch64-unknown-linux-gnu", "aarch64-linux-gnu.2.17", ".so", "aarch64-linux/{}.so"),
        System("windows-x64", "x86_64-w64-windows-gnu", "x86_64-windows-gnu", ".dll", "x86_64-win/{}.vst3"),
        System("macos-arm64", "arm64-apple-macosx11.0", "aarch64-macos.11.0", ".dylib", "MacOS/{}"),
    )
}
_FAMILIES = {"win32": "windows", "darwin": "macos"}
_PROCESSORS = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}


def own_system_name() -> str:
    machine = platform.machine().lower()
    return f"{_FAMILIES.get(sys.platform, sys.platform)}-{_PROCESSORS.get(machine, machine)}"


def find_system(name: str | None) -> System:
    """With no name, this computer's."""
    name = name or own_system_name()
    if name not in SYSTEMS:
        raise RtsepError(f"Plugins cannot be built for {name}. Give --system one of {', '.join(SYSTEMS)}.")
    return SYSTEMS[name]
