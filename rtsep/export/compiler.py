"""The C compiler: the system's own, or Zig's, which also builds for other systems."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.export.objects import cached_object, digest
from rtsep.export.systems import System, own_system_name

SOURCES = Path(__file__).parent / "c"

_FLAGS = ("-std=c11", "-O3", "-g0", "-fPIC", "-fvisibility=hidden", "-U_FORTIFY_SOURCE")
_GET_ZIG = "Run `pip install ziglang`, which brings one"


class Compiler:
    """It works in `folder`."""

    def __init__(self, system: System, folder: Path) -> None:
        self.system, self.folder = system, folder
        self._command = find_compiler(system)
        headers = [path.read_bytes() for path in sorted(SOURCES.glob("*.h"))]
        self._key = digest(self._command, self._run("--version"), system, _FLAGS, headers)

    def compile_shim(self, name: str, *flags: str) -> Path:
        """One of the C files in SOURCES."""
        source = SOURCES / f"{name}.c"
        key = digest(self._key, source.read_bytes(), flags)
        return cached_object(key, self.folder, lambda path: self.compile(source, path, *flags))

    def compile(self, source: Path, target: Path, *flags: str) -> Path:
        self._run(*_FLAGS, *flags, "-I", SOURCES, "-c", source, "-o", target)
        return target

    def link(self, objects: Sequence[Path], name: str) -> Path:
        """A shared library with this file name. An undefined symbol fails now, and not in the host."""
        flags = {
            "linux": ["-s", f"-Wl,-soname,{name}", "-Wl,-z,defs", "-Wl,-z,now", "-Wl,-z,noexecstack"],
            "macos": [f"-Wl,-install_name,@rpath/{name}"],
            "windows": ["-s"],
        }[self.system.family]
        self._run("-shared", *flags, "-o", name, *objects, "-lm")
        return self.folder / name

    def _run(self, *arguments: str | Path) -> str:
        command, program = [*self._command, *map(str, arguments)], shlex.join(self._command)
        try:
            result = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise RtsepError(f"Cannot run {program}: {error.strerror}. Set CC to a C compiler, or unset it.") from None
        if result.returncode:
            said = " ".join(result.stderr.split())[-600:]
            remedy = "Install the C library's headers (libc6-dev), or set CC to another compiler, or to zig"
            raise RtsepError(f"The C compiler, {program}, failed. {remedy}. It said: {said}")
        return result.stdout


def find_compiler(system: System) -> list[str]:
    """Its command. CC chooses one for this computer's own system."""
    chosen, is_own = os.environ.get("CC", "").strip(), system.name == own_system_name()
    if is_own and chosen != "zig":
        if chosen:
            return shlex.split(chosen, posix=os.name == "posix")
        if system.family != "windows" and (found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), "")):
            return [found]
    zig = [sys.executable, "-m", "ziglang"] if importlib.util.find_spec("ziglang") else [shutil.which("zig") or ""]
    if zig[0]:
        return [*zig, "cc", "-target", system.zig_target]
    if is_own and chosen != "zig":
        raise RtsepError(f"Exporting needs a C compiler. {_GET_ZIG}, or install gcc or clang.")
    raise RtsepError(f"Building for {system.name} needs Zig's C compiler. {_GET_ZIG}.")
