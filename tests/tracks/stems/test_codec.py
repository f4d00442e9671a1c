from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rtsep.errors import RtsepError
from rtsep.tracks.stems.codec import open_stem, pack_second
from rtsep.tracks.store_entry import read_stems

RATE = 8000
SAMPLE = read_stems(Path(__file__).parents[2] / "fixtures" / "format-2" / "stems")


def stored(folder, numbers):
    stems = replace(SAMPLE, folder=folder, channels=numbers.shape[1], frames=len(numbers), scale=0.5)
    stems.files[0].write_bytes(b"".join(pack_second(numbers[at : at + RATE]) for at in range(0, len(numbers), RATE)))
    return stems


@pytest.mark.parametrize(("frames", "channels"), [(1, 1), (RATE, 2), (3 * RATE + 1, 2), (2 * RATE - 1, 6)])
def test_any_stretch_reads_back_exactly(tmp_path, frames, channels):
    rng = np.random.default_rng(frames)
    numbers = rng.integers(-(2**23), 2**23, (frames, channels), np.int32, endpoint=True)
    with closing(open_stem(stored(tmp_path, numbers), 0)) as stem:
        for start, count in [(frames - 1, 5), (frames + 9, 5), (0, frames), *rng.integers(0, frames, (20, 2))]:
            stem.seek(start)
            both = np.concatenate([stem.read(count), stem.read(7)])
            np.testing.assert_array_equal(both, numbers[start : start + count + 7] / 2)


def test_no_damage_is_played(tmp_path):
    rng = np.random.default_rng(0)
    stems = stored(tmp_path, rng.integers(-99, 99, (2 * RATE, 2), np.int32))
    good = stems.files[0].read_bytes()
    for place in [*range(12), *rng.integers(0, len(good), 30)]:
        for content in (good[:place], good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :]):
            stems.files[0].write_bytes(content)
            with pytest.raises(RtsepError, match="Prepare its track again"), closing(open_stem(stems, 0)) as stem:
                stem.read(2 * RATE)
