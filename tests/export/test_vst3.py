"""What pedalboard cannot ask of a VST3 plugin: the sources' buses, and automation inside a block."""

import ctypes
import platform
import zlib
from ctypes import CFUNCTYPE, POINTER, byref, c_double, c_int32, c_uint8, c_uint64, c_void_p

import numpy as np
import pytest
from support.exporting import RATE, error_db, noisy_song, separated

from rtsep.export.identity import PluginIdentity

COMPONENT, PROCESSOR = map(bytes.fromhex, ["E831FF31F2D54301928EBBEE25697802", "42043F99B7DA453CA569E79D9AAEC33D"])
QUERY, RELEASE, CREATE, SET_ACTIVE, SET_UP, PROCESS = 0, 2, 6, 11, 7, 9  # places in the interfaces' tables


def structure(*kinds):
    return type("Struct", (ctypes.Structure,), {"_fields_": [(f"field{i}", kind) for i, kind in enumerate(kinds)]})


Setup = structure(*[c_int32] * 3, c_double)
Bus = structure(c_int32, c_uint64, POINTER(c_void_p))
Block = structure(*[c_int32] * 5, *[POINTER(Bus)] * 2, *[c_void_p] * 5)


def call(interface, place, *arguments):
    table = ctypes.cast(interface, POINTER(POINTER(c_void_p)))[0]
    return ctypes.cast(table[place], CFUNCTYPE(c_int32))(interface, *arguments)


class HostObject:
    def __init__(self, *methods):
        self.methods = methods
        self.table = (c_void_p * (3 + len(methods)))(0, 0, 0, *(ctypes.cast(method, c_void_p) for method in methods))
        self.pointer = ctypes.pointer(self.table)
        self.address = ctypes.addressof(self.pointer)


def automation(name, points):
    """`points` are pairs of a frame and a position."""

    def give_point(_, index, frame, position):
        frame[0], position[0] = points[index]
        return 0

    number = CFUNCTYPE(c_int32, c_void_p)
    point = CFUNCTYPE(c_int32, c_void_p, c_int32, POINTER(c_int32), POINTER(c_double))(give_point)
    queue = HostObject(number(lambda _: zlib.crc32(name) & 0x7FFFFFFF), number(lambda _: len(points)), point)
    return HostObject(number(lambda _: 1), CFUNCTYPE(c_void_p, c_void_p, c_int32)(lambda *_: queue.address))


@pytest.fixture
def process(exported):
    """Stereo (frames, 2) to (buses, frames, 2), with the mix written over the input."""
    module = ctypes.CDLL(str(exported / f"rtsep_voice.vst3/Contents/{platform.machine()}-linux/rtsep_voice.so"))
    module.GetPluginFactory.restype = c_void_p
    factory, component, processor = c_void_p(module.GetPluginFactory()), c_void_p(), c_void_p()
    assert call(factory, CREATE, PluginIdentity("voice").vst3_id, COMPONENT, byref(component)) == 0
    assert call(component, QUERY, PROCESSOR, byref(processor)) == 0
    assert call(processor, SET_UP, byref(Setup(0, 0, RATE, RATE))) == call(component, SET_ACTIVE, c_uint8(1)) == 0

    def run(audio, changes=None):
        sound = np.zeros((3, 2, len(audio)), np.float32)
        sound[0] = audio.T
        buses = (Bus * 3)(*(Bus(2, 0, (c_void_p * 2)(*(side.ctypes.data for side in bus))) for bus in sound))
        assert (
            call(processor, PROCESS, byref(Block(0, 0, len(audio), 1, 3, buses, buses, changes and changes.address)))
            == 0
        )
        return sound.swapaxes(1, 2)

    yield run
    assert [call(processor, RELEASE), call(component, RELEASE)] == [1, 0]


def test_each_source_has_a_bus(process):
    audio = noisy_song(2)
    (voice, noise), _ = separated(audio)
    found = process(audio, automation(b"reduction", [(0, 20 / 60)]))
    assert max(map(error_db, found, [voice + noise / 10, voice, noise / 10])) < -60


def test_automation_starts_at_its_frame_and_can_come_with_no_audio(process):
    steady = np.ones((6000, 2))
    for name in (b"voice.gain", b"noise.gain"):
        process(steady[:0], automation(name, [(0, 0.0)]))
    assert not process(steady).any()
    found = process(steady, automation(b"bypass", [(1001, 1.0), (4003, 0.0)]))[0, :, 0]
    assert found == pytest.approx(np.interp(range(6000), [1000, 1960, 4002, 4962], [0, 1, 1, 0]), abs=1e-4)
