"""What happens to a file's name, its cover or its neighbours while it plays is not the sound's business."""

import sys

import numpy as np
import pytest
import soundfile
from support.media import ffmpeg, needs_ffmpeg, sweep

from rtsep.files.audio import AudioReader, read_audio

RATE = 8000


def replace(path):
    path.with_name("new").write_text("something else")
    path.with_name("new").replace(path)


@needs_ffmpeg
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a deleted file has no path")
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("a.m4a", lambda path: path.rename(path.with_name("b"))),
        ("a.aac", lambda path: path.unlink()),
        ("joined.flac", replace),
    ],
)
def test_a_file_plays_on_after_it_is_renamed_deleted_or_replaced(tmp_path, name, change):
    soundfile.write(tmp_path / "source.wav", sweep(14 * RATE, RATE), RATE)
    ffmpeg("-i", tmp_path / "source.wav", path := tmp_path / name)
    if name.startswith("joined"):
        path.write_bytes(2 * path.read_bytes())
    whole, _ = read_audio(path)
    with AudioReader(path) as reader:
        reader.read(RATE)
        change(path)
        for start in (len(whole) - RATE, 100):
            reader.seek(start)
            np.testing.assert_allclose(reader.read(500), whole[start : start + 500], atol=0.05)
        reader.exact = False
        assert reader.measure() == len(whole)


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_corrupt_cover_is_no_damage_to_the_sound_but_corrupt_sound_is(tmp_path, caplog, suffix):
    soundfile.write(source := tmp_path / "a.wav", sweep(2 * RATE, RATE), RATE)
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x64", "-frames", 1, cover := tmp_path / f"cover{suffix}")
    ffmpeg("-i", source, "-i", cover, "-c:v", "copy", "-disposition:v", "attached_pic", path := tmp_path / "a.m4a")
    image = cover.read_bytes()
    path.write_bytes(data := path.read_bytes().replace(image, image[:10].ljust(len(image), b"x")))
    assert (len(read_audio(path)[0]), caplog.text) == (2 * RATE, "")
    sound = data.index(b"mdat") + 2000
    path.write_bytes(data[:sound] + b"\xff" * 600 + data[sound + 600 :])
    read_audio(path)
    assert "damaged" in caplog.text
