import numpy as np
import pytest
import soxr
from support.media import error_db
from support.tracks import prepare_with, song, write

from rtsep.decks.decoding import Decoding
from rtsep.decks.resampling import ShortResampler
from rtsep.tracks.store import Store


@pytest.mark.parametrize(("file_rate", "rate"), [(44100, 48000), (48000, 44100), (44100, 192000), (44101, 48000)])
def test_it_is_exact_up_to_18_khz_however_the_input_is_cut(file_rate, rate):
    def tones(samplerate):
        return np.sin(2 * np.pi * np.outer(np.arange(samplerate) / samplerate, [997, 18000])).astype(np.float32)

    resampler, blocks = ShortResampler(file_rate, rate), np.split(tones(file_rate), [0, 3, 40, 41, 20000])
    audio = np.concatenate([resampler.resample_chunk(block, last=block is blocks[-1]) for block in blocks])
    assert len(audio) >= rate
    for side in range(2):
        assert error_db(audio[100 : rate - 100, side], tones(rate)[100:-100, side]) < -75


@pytest.mark.parametrize(("file_rate", "rate"), [(44100, 48000), (48000, 44100), (22050, 48000), (96000, 48000)])
def test_stems_keep_step_with_their_track_at_another_rate(tmp_path, file_rate, rate):
    stems = song(seconds=3.5, samplerate=file_rate)
    prepare_with(path := write(tmp_path / "song.wav", sum(stems.values()), file_rate), stems, samplerate=file_rate)
    decoding = Decoding(path, rate, Store().find(path).stems())
    wanted = [soxr.resample(audio, file_rate, rate) for audio in (sum(stems.values()), *map(stems.get, decoding.stems))]
    for page in (2, 3, 1):
        for pieces, whole in zip(decoding.page(page), wanted, strict=True):
            audio, expected = np.concatenate(pieces), whole[page * rate :][:rate]
            assert len(audio) == len(expected)
            assert error_db(audio[:-300], expected[:-300]) < -70
    decoding.close()
