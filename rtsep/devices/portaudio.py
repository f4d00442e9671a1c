"""All that rtsep needs from sounddevice beyond its public interface."""

import atexit
import ctypes
import functools
import inspect
import os
import sys
from contextlib import suppress
from typing import Any

from rtsep.devices.device import WASAPI, NoDevice

_LINUX_LIBRARY = "libportaudio.so.2"
# PortAudio keeps the pointer, not a copy. On JACK it only lists the devices, and must leave rtsep's own name free.
_JACK_CLIENT_NAME = ctypes.create_string_buffer(b"rtsep-devices")


def enable_asio() -> None:
    """Before `load`: on Windows, sounddevice then takes its PortAudio that was built with ASIO."""
    os.environ.setdefault("SD_ENABLE_ASIO", "1")


@functools.cache
def load() -> Any:
    """The sounddevice module. Importing it connects to the audio servers and lists their devices."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # no PortAudio, or one without JACK
            ctypes.CDLL(_LINUX_LIBRARY).PaJack_SetClientName(_JACK_CLIENT_NAME)
        with suppress(OSError, AttributeError):
            # ALSA prints each underrun, from the audio thread. Any C function without effects keeps it quiet.
            ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ctypes.CDLL(None).getpid)
    try:
        import sounddevice
    except OSError as error:
        raise NoDevice(
            "PortAudio is not installed. Install it: `sudo apt install libportaudio2` on Debian or Ubuntu."
        ) from error
    except Exception as error:  # its PortAudioError, which cannot be imported either
        raise NoDevice(f"PortAudio cannot start: {error}. Restart the audio server.") from error
    return sounddevice


def rescan() -> None:
    """PortAudio lists the devices only when it starts. No stream may be open."""
    if not load.cache_info().currsize:
        return
    sounddevice = load()
    with suppress(sounddevice.PortAudioError):  # not running, after a start that failed
        sounddevice._terminate()
    with suppress(sounddevice.PortAudioError):
        sounddevice._initialize()


def abandon() -> None:
    """Leave PortAudio alone at exit. Once its JACK server has died, every call into it waits for ever."""
    atexit.unregister(load()._exit_handler)


def ask_for_real_time(alsa_stream: Any) -> None:
    """Before it starts. On ALSA, unlike the other host APIs, the audio thread has ordinary priority by default."""
    with suppress(OSError, AttributeError):
        address = int(load()._ffi.cast("uintptr_t", alsa_stream._ptr))
        ctypes.CDLL(_LINUX_LIBRARY).PaAlsa_EnableRealtimeScheduling(ctypes.c_void_p(address), 1)


def extra_settings(host_api: str) -> Any:
    """Shared WASAPI takes only each device's own rate and channel count, unless Windows may convert."""
    return load().WasapiSettings(auto_convert=True) if host_api == WASAPI else None


def takes_compiled_callback() -> bool:
    sounddevice = load()
    if not all(hasattr(sounddevice, name) for name in ("_StreamBase", "_ffi")):
        return False
    return {"kind", "userdata", "wrap_callback"} <= set(inspect.signature(sounddevice._StreamBase).parameters)


def open_compiled(kind: str, function_address: int, state_address: int, **options: Any) -> Any:
    sounddevice = load()
    callback, userdata = (sounddevice._ffi.cast("void *", address) for address in (function_address, state_address))
    return sounddevice._StreamBase(kind, wrap_callback=None, callback=callback, userdata=userdata, **options)
