"""Names of ports and devices that were copied from a web page."""

import pytest

from rtsep.control.midi.ports import MidiPort, find_ports
from rtsep.control.midi.profile import load_profile
from rtsep.devices.device import Device
from rtsep.devices.device_names import matching

NAME = "X-TOUCH MINI"
PASTED = ["X-TOUCH\u00a0MINI", "x-touch\u202fmini", "X\u2011TOUCH\u3000MINI", "X-TOUCH \u200bMI\u00adNI"]


@pytest.mark.parametrize(("typed", "real"), [*((pasted, NAME) for pasted in PASTED), (NAME, PASTED[0])])
def test_special_spaces_and_hyphens_count_as_plain_ones(tmp_path, typed, real):
    (tmp_path / "mine.toml").write_text(f'ports = ["{typed}"]', encoding="utf-8")
    profile, port = load_profile(tmp_path / "mine.toml"), MidiPort(2, f"{real} MIDI 1 24:0")
    assert profile.suits(port.name) and not profile.suits("X-TOUCHMINI")
    assert find_ports(typed, [port]) == [port]
    assert matching([Device(0, real, "ALSA", 2, 2, 48000, 0, 0)], typed)
