"""Finding a device by what the user typed."""

from rtsep.devices.device import WASAPI, Device, Direction, NoDevice
from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key


def matching(devices: list[Device], query: str) -> list[Device]:
    """By number, by whole name, or by words from the name and host API."""
    wanted = name_key(query).strip()
    if wanted.isdecimal():
        return [device for device in devices if str(device.index) == wanted]
    exact = [d for d in devices if wanted in (name_key(name) for name in (d.name, d.label, d.identity, d.node) if name)]
    words = wanted.replace(",", " ").split()
    return exact or [d for d in devices if all(word in name_key(f"{d.name} {d.host_api}") for word in words)]


def find_device(devices: list[Device], query: str | None, direction: Direction) -> Device:
    """With no query, the system's default."""
    able = [device for device in devices if device.channels(direction)]
    if query is None:
        default = next((device for device in able if direction in device.default_for), None)
        able = [default] if default else [device for device in able if not device.is_monitor]
    if not able:
        raise NoDevice(
            f"There is no audio {direction} device. Connect one, then see `rtsep devices` or `rtsep doctor`."
        )
    if query is None:
        return able[0]
    usable = matching(able, query)
    usable = [device for device in usable if not device.is_monitor] or usable
    usable = [device for device in usable if device.host_api == WASAPI] or usable
    if len({device.label for device in usable}) > 1:
        labels = "; ".join(device.label for device in usable[:6])
        raise RtsepError(f"'{query}' fits several devices. Give --{direction} one of: {labels}.")
    if usable:
        return usable[0]
    names = list(dict.fromkeys(device.name for device in able))
    if matches := matching(devices, query):
        raise NoDevice(f"'{matches[0].name}' has no {direction}s. Give --{direction} one of: {'; '.join(names[:8])}.")
    raise NoDevice(f"There is no audio device '{query}'. {suggest(query, names)} `rtsep devices` lists them.")
