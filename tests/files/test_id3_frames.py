"""The ways in which an ID3 tag can be packed, each read as mutagen reads it."""

import io
import zlib

import numpy as np
import pytest
import soundfile

from rtsep.files.containers import riff
from rtsep.files.tags import read_tags

TEXTS = {"TPE1": "Björk ÿ", "TALB": "Homogenic " * 20 + "ÿ", "TIT2": "Jóga", "TCON": "Pop", "TKEY": "Am"}
OLD_NAMES = {"TPE1": "TP1", "TALB": "TAL", "TIT2": "TT2", "TCON": "TCO", "TKEY": "TKE"}
COVER = b"\xff\xd8\xff\xe0\xff\0" + bytes(range(256))


def synchsafe(number):
    return bytes(number >> 7 * place & 127 for place in (3, 2, 1, 0))


def unsynchronised(data):
    return data.replace(b"\xff", b"\xff\0")


def tag(version, flags=0, *, before=b"", frame_flags=0, pack=bytes, size=None, names=None, padding=0):
    size = size or {2: lambda n: n.to_bytes(3), 3: lambda n: n.to_bytes(4), 4: synchsafe}[version]
    bodies = {"PIC": b"\0JPG\3\0" + COVER} if version == 2 else {"APIC": b"\0image/jpeg\0\3\0" + COVER}
    bodies |= {names[name] if names else name: b"\1" + text.encode("utf-16") for name, text in TEXTS.items()}
    content = before
    for name, body in bodies.items():
        head = name.encode().ljust(4, b"\0") + size(len(pack(body))) + frame_flags.to_bytes(2)
        content += (name.encode() + size(len(body)) if version == 2 else head) + pack(body)
    content = (unsynchronised(content) if flags & 0x80 and version < 4 else content) + bytes(padding)
    return b"ID3" + bytes([version, 0, flags]) + synchsafe(len(content)) + content


FORMS = {
    "2.2": tag(2, names=OLD_NAMES),
    "2.2 unsynchronised": tag(2, 0x80, names=OLD_NAMES),
    "2.3": tag(3),
    "2.3 unsynchronised": tag(3, 0x80, padding=99),
    "2.3 extended": tag(3, 0x40, before=(6).to_bytes(4) + bytes(6)),
    "2.3 extended with a checksum": tag(3, 0xC0, before=(10).to_bytes(4) + b"\x80" + bytes(5) + b"1234"),
    "2.3 that only claims to be extended": tag(3, 0x40),
    "2.3 compressed": tag(3, frame_flags=0x80, pack=lambda body: len(body).to_bytes(4) + zlib.compress(body)),
    "2.3 with old names": tag(3, names=OLD_NAMES),
    "2.4": tag(4, padding=300),
    "2.4 extended": tag(4, 0x40, before=synchsafe(6) + b"\1\0"),
    "2.4 with plain sizes": tag(4, size=lambda n: n.to_bytes(4)),
    "2.4 with plain sizes and padding": tag(4, size=lambda n: n.to_bytes(4), padding=999),
    "2.4 unsynchronised": tag(4, 0x80, pack=unsynchronised),
    "2.4 by frame": tag(4, frame_flags=3, pack=lambda body: synchsafe(len(body)) + unsynchronised(body)),
    "2.4 compressed": tag(4, frame_flags=9, pack=lambda body: synchsafe(len(body)) + zlib.compress(body)),
}


def sound(kind):
    soundfile.write(file := io.BytesIO(), np.zeros(4000), 44100, format=kind)
    return file.getvalue()


def with_tag(kind, data):
    if kind == "WAV":
        return riff.chunk(b"RIFF", sound(kind)[8:] + riff.chunk(b"id3 ", data))
    if kind == "AIFF":
        content = sound(kind)[8:] + b"ID3 " + len(data).to_bytes(4) + data + bytes(len(data) % 2)
        return b"FORM" + len(content).to_bytes(4) + content
    return data + sound(kind)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_read_in_every_container(tmp_path, form):
    from mutagen.id3 import ID3

    oracle = ID3(io.BytesIO(FORMS[form]))
    assert {name: str(oracle[name]) for name in TEXTS} == TEXTS
    for kind in ("MP3", "FLAC", "WAV", "AIFF"):
        (path := tmp_path / f"a.{kind}").write_bytes(with_tag(kind, FORMS[form]))
        tags = read_tags(path, cover=True)
        assert [tags.artist, tags.album, tags.title, tags.genre, tags.key] == list(TEXTS.values()), kind
        assert tags.cover.data == COVER


def test_a_flacs_own_tags_come_before_an_id3_tag(tmp_path):
    with soundfile.SoundFile(path := tmp_path / "a.flac", "w", 8000, 1) as file:
        file.artist = "Own"
        file.write(np.zeros(99))
    path.write_bytes(FORMS["2.3"] + path.read_bytes())
    assert (read_tags(path).artist, read_tags(path).title) == ("Own", "Jóga")


def test_the_first_version_fills_the_gaps(tmp_path):
    old = b"TAG" + b"Old title".ljust(90, b"\0") + b"1997" + bytes(30) + b"\xff"
    (path := tmp_path / "a.mp3").write_bytes(with_tag("MP3", FORMS["2.4"]) + old)
    assert (read_tags(path).title, read_tags(path).date) == ("Jóga", "1997")


def test_a_frame_that_expands_without_bound_is_cut_short(tmp_path):
    endless = zlib.compress(b"\0" + b"a" * 2**23)
    (path := tmp_path / "a.mp3").write_bytes(tag(3, frame_flags=0x80, pack=lambda _: bytes(4) + endless))
    assert read_tags(path).title == "a" * 4096
