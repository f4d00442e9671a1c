"""Where other programs take an MP3 to start.

rtsep drops the header packet and the encoder's delay. The others keep the delay, and differ on the first packet:

- Traktor plays the header packet as silence.
- rekordbox does too, unless the packet is a Xing header without a LAME tag that has a right checksum.
- Mixxx drops the first packet, be it a header or sound. On a Mac it decodes with Core Audio instead.

The first two rules are from dj-data-converter's src/converter/offset.clj and Mixxx's reader of rekordbox disks, which
also has the figures for Core Audio. The third was measured with Mixxx 2.3.3 on Linux.
"""

import re
from contextlib import suppress

from rtsep.files.containers import mp3

_ON_A_MAC = re.compile(r"/(?:Users|Volumes)/")
#: How much earlier than rekordbox's Core Audio's times are, by the kind of header.
_CORE_AUDIO_S = {"none": 0.012, "vbri": 0.012, "xing": 0.013, "unchecked lame": 0.026, "lame": 0.050}


def offset_s(program: str, location: str, path: str) -> float:
    """What to add to the program's times. `location` is where the program had the file, and `path` where it is now."""
    with suppress(OSError), open(path, "rb") as file:  # noqa: PTH123
        if path.lower().endswith(".mp3") and (start := mp3.read_start(file)):
            return _lead_s(program, location, start) - start.skip_frames / start.samplerate
    return 0.0


def _lead_s(program: str, location: str, start: mp3.Start) -> float:
    """The program's time 0, counted from the first packet of sound."""
    packet_s = start.packet_frames / start.samplerate
    if program == "Traktor":
        return 0 if start.header == "none" else -packet_s
    rekordbox_s = -packet_s if start.header in ("lame", "vbri") else 0
    if program == "rekordbox":
        return rekordbox_s
    if _ON_A_MAC.match(location):
        return rekordbox_s + _CORE_AUDIO_S[start.header]
    return packet_s if start.header == "none" else 0
