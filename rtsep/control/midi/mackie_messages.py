"""The Mackie Control protocol: the numbers of its controls, and the bytes for its motors, meters and displays."""

import math
import re
import unicodedata
from bisect import bisect_right

from rtsep.control.midi.messages import MAX_14_BIT

STRIPS = 8
FADERS = STRIPS + 1  # the last is the master's
#: The first strip's notes and controllers. Those of the others follow.
SOLO_NOTE, MUTE_NOTE, SELECT_NOTE, POT_NOTE, TOUCH_NOTE = 8, 16, 24, 32, 104
POT_CC, RING_CC = 16, 48
TRACK_NOTE, SEND_NOTE, PAN_NOTE, PLUGIN_NOTE, EQ_NOTE, INSTRUMENT_NOTE = range(40, 46)
BANK_LEFT_NOTE, BANK_RIGHT_NOTE, CHANNEL_LEFT_NOTE, CHANNEL_RIGHT_NOTE = range(46, 50)
RUDE_SOLO_NOTE = 115
#: What lights a V-pot's ring at the two ends of its range.
RING_FROM_CENTRE, RING_FROM_LEFT = (0x11, 0x1B), (0x20, 0x2B)

CELL_CHARACTERS = 6  # a strip has seven, and the last is its meter's

_LINE_CHARACTERS = 7 * STRIPS
_DEVICE_QUERY, _WRITE_DISPLAY, _METER_MODE, _METER_DIRECTION = 0x00, 0x12, 0x20, 0x21
_UPRIGHT, _ON_DISPLAY_AND_SIGNAL_LIGHT = 1, 0b101
_SEGMENTS_DB = (-60, -50, -40, -30, -20, -14, -10, -8, -6, -4, -2, -0.1)
_SET_OVERLOAD, _CLEAR_OVERLOAD = 0xE, 0xF
_LEFT_DIGIT_CC, _RIGHT_DIGIT_CC = 75, 74
_UNACCENTED = str.maketrans({"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "Ae", "ł": "l", "Ł": "L", "đ": "d"})


def greeting() -> list[bytes]:
    """Wake the surface, switch its meters on, and clear its display."""
    meters = [_system_exclusive(_METER_MODE, strip, _ON_DISPLAY_AND_SIGNAL_LIGHT) for strip in range(STRIPS)]
    blank = [_system_exclusive(_WRITE_DISPLAY, line * _LINE_CHARACTERS, *b" " * _LINE_CHARACTERS) for line in range(2)]
    return [_system_exclusive(_DEVICE_QUERY), _system_exclusive(_METER_DIRECTION, _UPRIGHT), *meters, *blank]


def motor(fader: int, position: float) -> bytes:
    high, low = divmod(round(position * MAX_14_BIT), 128)
    return bytes((0xE0 + fader, low, high))


def meter(strip: int, peak: float) -> bytes:
    """The surface lets a meter fall by itself, so a level that holds must be sent again."""
    segments = bisect_right(_SEGMENTS_DB, 20 * math.log10(peak)) if peak > 0 else 0
    return bytes((0xD0, strip << 4 | segments))


def overload(strip: int, on: bool) -> bytes:
    return bytes((0xD0, strip << 4 | (_SET_OVERLOAD if on else _CLEAR_OVERLOAD)))


def cell(strip: int, line: int, text: str) -> bytes:
    """`text` is ASCII."""
    characters = text[:CELL_CHARACTERS].ljust(CELL_CHARACTERS).encode("ascii")
    return _system_exclusive(_WRITE_DISPLAY, line * _LINE_CHARACTERS + 7 * strip, *characters)


def digits(number: int) -> tuple[bytes, bytes]:
    """For the two-digit display."""
    left, right = f"{number % 100:2}".encode()
    return bytes((0xB0, _LEFT_DIGIT_CC, left)), bytes((0xB0, _RIGHT_DIGIT_CC, right))


def abbreviate(name: str, width: int = CELL_CHARACTERS) -> str:
    """In ASCII; empty if the name has no Latin letters. Vowels go first, and a number at the end stays."""
    plain = re.sub(r"[^!-~]", "", unicodedata.normalize("NFKD", name.translate(_UNACCENTED)))
    if not re.search("[A-Za-z]", plain):
        return ""
    stem = plain.rstrip("0123456789")
    number = plain[len(stem) :][-2:]
    words, room = re.findall("[A-Za-z0-9]+", stem), width - len(number)
    if len(stem) <= room:
        return stem.replace("_", " ") + number
    while len("".join(words)) > room and (longest := max(words, key=len))[1:]:
        shorter = re.sub(r"(?<=.)[aeiou]([^aeiou]*)$", r"\1", longest)
        words[words.index(longest)] = longest[:-1] if shorter == longest else shorter
    return "".join(words)[:room] + number


def _system_exclusive(*body: int) -> bytes:
    return bytes((0xF0, 0x00, 0x00, 0x66, 0x14, *body, 0xF7))
