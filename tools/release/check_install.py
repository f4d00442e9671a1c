"""Install the last commit in each way that users do, in clean environments outside the checkout, and run it.

    python -m tools.release.check_install [wheel] [git] [make] [--python PATH]

It needs Linux, git, jackd, gcc, ffmpeg and a package index, and takes some minutes, since each installation compiles.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
DEMO_FILES = {"vocals.wav", "drums.wav", "bass.wav", "other.wav", "remix.wav"}
# Root ignores permissions unless it gives that right up.
OBEYING_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


class Sandbox:
    """A folder with a fresh clone, and an environment in which rtsep has never run."""

    def __init__(self, folder: Path, python: str) -> None:
        self.folder, self.python = folder, python
        self.clone, self.venv, self.cache = folder / "clone", folder / "venv", folder / "cache"
        inherited = {key: value for key, value in os.environ.items() if not re.match("PYTHON|RTSEP|NUMBA", key)}
        self.environment = inherited | {
            "XDG_CACHE_HOME": str(self.cache),
            "XDG_DATA_HOME": str(folder / "data"),
            "PIPEWIRE_REMOTE": str(folder / "no-pipewire"),  # nothing may play on this desktop
            "PULSE_SERVER": f"unix:{folder}/no-pulseaudio",
            "JACK_DEFAULT_SERVER": "rtsep-install",
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        self.rtsep = [*OBEYING_PERMISSIONS, self.venv / "bin/rtsep"]
        self.run("git", "clone", "--quiet", CHECKOUT, self.clone)

    def start(self, *command: str | Path) -> subprocess.Popen[str]:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, text=True, **pipes)

    def run(self, *command: str | Path, may_fail: bool = False) -> str:
        process = self.start(*command)
        output = process.communicate()[0]
        if "Traceback" in output or (process.returncode and not may_fail):
            sys.exit(f"FAILED: {' '.join(map(str, command))}\n{output}")
        return output

    @contextmanager
    def running(self, *command: str | Path) -> Iterator[subprocess.Popen[str]]:
        with self.start(*command) as process:
            try:
                yield process
            finally:
                process.terminate()

    def pip(self, *arguments: str | Path) -> str:
        if not self.venv.exists():
            self.run(self.python, "-m", "venv", self.venv)
        return self.run(self.venv / "bin/pip", *arguments)


def expect(claim: str, holds: object, evidence: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}\n{evidence}")
    print(f"  ok: {claim}", flush=True)


def check_wheel(box: Sandbox) -> None:
    box.pip("wheel", "--no-deps", "--wheel-dir", "dist", box.clone)
    [wheel] = (box.folder / "dist").iterdir()
    print(f"  {wheel.name}: {wheel.stat().st_size / 1e6:.1f} MB")
    box.pip("install", wheel)
    check_installed(box)


def check_git(box: Sandbox) -> None:
    box.pip("install", f"git+{box.clone.as_uri()}")
    check_installed(box)


def check_make(box: Sandbox) -> None:
    output = box.run("make", "--directory", box.clone, "demo", f"PYTHON={box.python}")
    written = {path.name for path in box.clone.glob("rtsep-demo/*")}
    expect("make demo plays, or writes its files", "Running" in output or written == DEMO_FILES, output)
    changes = box.run("git", "-C", box.clone, "status", "--porcelain")
    expect("the clone stays clean", not changes, changes)


def check_installed(box: Sandbox) -> None:
    [package] = box.venv.glob("lib/*/site-packages/rtsep")
    tracked = box.run("git", "-C", box.clone, "ls-files", "rtsep", "presets").splitlines()
    missing = [name for name in tracked if not (package / name.removeprefix("rtsep/")).is_file()]
    expect(f"all {len(tracked)} files of the package and its presets are installed", not missing, missing)

    box.run("chmod", "-R", "a-w", box.venv)
    box.run(*OBEYING_PERMISSIONS, "touch", package / "written", may_fail=True)
    expect("the installation is now read-only", not (package / "written").exists())
    demo = [*box.rtsep, "demo", "--duration", "1", "-o", "demo"]
    box.run(*demo)
    expect("rtsep demo writes its files", {path.name for path in box.folder.glob("demo/*")} == DEMO_FILES)
    cached = _kernel_files(box)
    box.run(*demo)
    expect("a second run compiles nothing", cached and _kernel_files(box) == cached)

    midi = box.run(*box.rtsep, "midi", "list", may_fail=True)  # this machine may have no MIDI system
    expect("the controller profiles load", "nanoKONTROL2" in midi and "Not usable" not in midi, midi)
    if "python-rtmidi" not in box.pip("list").replace("_", "-"):
        expect("without python-rtmidi, MIDI says what to install", "pip install python-rtmidi" in midi, midi)
    check_export(box)
    check_console(box)


def check_export(box: Sandbox) -> None:
    box.run(*box.rtsep, "export", "--preset", "voice", "-o", "plugins")
    effect = f"ladspa=file={box.folder}/plugins/rtsep_voice.so:plugin=rtsep_voice_mono:controls=30,volumedetect"
    said = box.run("ffmpeg", "-f", "lavfi", "-i", "anoisesrc=d=2:a=0.1:seed=1", "-af", effect, "-f", "null", "-")
    level_db = float(re.findall(r"mean_volume: (\S+)", said)[-1])
    expect("an exported plugin turns a hiss of -25 dB down, in ffmpeg", -60 < level_db < -35, said)


def check_console(box: Sandbox) -> None:
    with box.running("jackd", "--no-realtime", "--silent", "-S", "-d", "dummy", "-p", "2048"):
        box.run("jack_wait", "--wait", "--timeout", "30")
        with box.running(*box.rtsep, "console", "--device", "system", "--console", "0", "--duration", "60") as console:
            output = ""
            for line in console.stdout or ():
                output += line
                if address := re.search(r"http://127\.0\.0\.1:\d+", line):
                    break
            else:
                sys.exit(f"FAILED: the console did not start\n{output}")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(address[0], timeout=60).read().decode()
            parts = re.findall(r'(?:src|href)="([^"#:]+)"', page)
            sizes = [len(direct.open(f"{address[0]}/{part.lstrip('/')}", timeout=60).read()) for part in parts]
            expect("the console serves its page, on JACK", sizes and all(sizes), page)


def _kernel_files(box: Sandbox) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in box.cache.rglob("*.nb[ci]")}


def main() -> None:
    checks = {"wheel": check_wheel, "git": check_git, "make": check_make}
    parser = argparse.ArgumentParser(description="Install the last commit in clean environments, and run it.")
    parser.add_argument("ways", nargs="*", help=f"any of {', '.join(checks)}; all by default")
    parser.add_argument("--python", default=sys.executable, help="the Python to install for")
    arguments = parser.parse_args()
    if not set(arguments.ways) <= set(checks):
        parser.error(f"choose from {', '.join(checks)}")
    for way in arguments.ways or checks:
        with tempfile.TemporaryDirectory(prefix="rtsep-install-") as folder:
            box = Sandbox(Path(folder), arguments.python)
            print(f"{way}, {box.run(box.python, '--version').strip()}", flush=True)
            checks[way](box)


if __name__ == "__main__":
    main()
