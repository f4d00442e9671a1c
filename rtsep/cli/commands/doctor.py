"""`rtsep doctor`. Each check returns what it found (if it applies here), or raises an error with the remedy."""

import importlib.metadata
import os
import platform
import shutil
import sys
from contextlib import closing
from typing import Literal

import typer

from rtsep import __version__
from rtsep.cli.printing import say
from rtsep.errors import RtsepError

_LEAST_PRIORITY = 70


def doctor() -> None:
    """Check the libraries, audio devices, MIDI and real-time priority, and say what to change."""
    print(f"rtsep {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}")
    checks = {
        "Presets": _presets,
        "Compiler": _compiler,
        "Sound server": _sound_server,
        "PortAudio": _portaudio,
        "Audio output": lambda: _device("output"),
        "Audio input": lambda: _device("input"),
        "Virtual devices": _virtual_devices,
        "Clocks": _clocks,
        "Priority": _priority,
        "MIDI": _midi,
        "Audio files": _sndfile,
        "M4A and video": _ffmpeg,
        "LV2 plugins": _lilv,
        "VST3 plugins": _pedalboard,
    }
    for title, check in checks.items():
        try:
            if found := check():
                say(f"ok       {title}: {found}")
        except (RtsepError, ImportError, OSError) as error:
            say(f"problem  {title}: {error}")


def _presets() -> str:
    from rtsep.model.library import load_preset, preset_names

    if not (names := preset_names()):
        raise RtsepError("There are none. Install rtsep again.")
    for name in names:
        load_preset(name)
    return ", ".join(names)


def _compiler() -> str:
    import numba

    return f"numba {numba.__version__}"


def _sound_server() -> str:
    from rtsep.devices import desktop

    if missing := desktop.missing_package():
        raise RtsepError(missing)
    if not (server := desktop.find_server()):
        return "neither PipeWire nor PulseAudio runs, so rtsep uses JACK or ALSA" if sys.platform == "linux" else ""
    if not server.devices():
        raise RtsepError(
            f"{server.name} runs, and has no device. Connect one, or install and start the session manager: "
            "`sudo apt install wireplumber`."
        )
    return f"{server.name}, at {server.samplerate} Hz"


def _portaudio() -> str:
    from rtsep.devices import desktop, portaudio
    from rtsep.devices.device import NoDevice

    try:
        sounddevice = portaudio.load()
    except NoDevice as error:
        if server := desktop.find_server():
            return f"not needed with {server.name}. For ALSA and JACK: {error}"
        raise
    if not portaudio.takes_compiled_callback():
        raise RtsepError(f"sounddevice {sounddevice.__version__} needs a Python callback. Install sounddevice 0.5.")
    apis = ", ".join(api["name"] for api in sounddevice.query_hostapis())
    return f"{sounddevice.get_portaudio_version()[1].partition(',')[0]}, with {apis}"


def _device(direction: Literal["input", "output"]) -> str:
    from rtsep.devices.device_names import find_device
    from rtsep.devices.stream_planning import list_devices

    devices = list_devices()
    device = find_device(devices, None, direction)
    alike = [d for d in devices if d.host_api == device.host_api and d.channels(direction) and not d.is_monitor]
    others = "; ".join(other.name for other in alike if other != device and device.node)
    found = f"{device.label}: {device.channels(direction)} channels at {device.samplerate} Hz"
    return f"{found} (also {others})" if others else found


def _virtual_devices() -> str:
    from rtsep.devices.stream_planning import virtual_hint

    if hint := virtual_hint():
        raise RtsepError(f"--virtual-mic and --virtual-speaker cannot work yet. {hint}")
    return "--virtual-mic and --virtual-speaker can be used"


def _clocks() -> str:
    from rtsep.devices import drivers
    from rtsep.devices.device_names import find_device

    if sys.platform == "darwin":
        source, output = (find_device(drivers.list_devices(), None, way) for way in ("input", "output"))
        if drivers.may_drift(source, output):
            return f"'{source.name}' and '{output.name}' {drivers.DRIFT_ADVICE}"
    return ""


def _priority() -> str:
    if sys.platform != "linux":
        return "the system gives audio threads their priority"
    import resource

    from rtsep.devices.pipewire.server import find_pipewire

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    if not (os.geteuid() == 0 or limit == resource.RLIM_INFINITY or limit >= _LEAST_PRIORITY):
        if find_pipewire():
            return "PipeWire asks RealtimeKit for it. If the sound drops out, see that the package rtkit is installed"
        raise RtsepError(
            f"You may use real-time priority up to {limit} only, so other programs can cause dropouts. Put "
            "'@audio - rtprio 95' in /etc/security/limits.d/audio.conf, join the group audio, and log in again."
        )
    return "real-time scheduling is allowed"


def _midi() -> str:
    from rtsep.control.midi.ports import MidiSystem

    with closing(MidiSystem()) as system:
        return ", ".join(port.name for port in system.inputs()) or "works, and no controller is plugged in"


def _sndfile() -> str:
    import soundfile

    if "MP3" not in soundfile.available_formats():
        raise RtsepError("This libsndfile cannot read MP3. Run `pip install --upgrade soundfile`, or install ffmpeg.")
    return f"libsndfile {soundfile.__libsndfile_version__}, with MP3"


def _ffmpeg() -> str:
    if not (path := shutil.which("ffmpeg")):
        raise RtsepError("ffmpeg is not installed. Install it to open M4A, .stem.mp4 and video files.")
    return path


def _lilv() -> str:
    from rtsep.effects.lv2 import lilv

    return lilv.library()._name


def _pedalboard() -> str:
    from rtsep.effects.vst3_and_au import require_pedalboard

    require_pedalboard()
    return f"pedalboard {importlib.metadata.version('pedalboard')}"


def register(app: typer.Typer) -> None:
    app.command()(doctor)
