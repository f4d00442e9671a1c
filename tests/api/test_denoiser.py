import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from support.models import hiss, hum

from rtsep import Denoiser, RtsepError, Separator

RATE = 16000
SOUND = hum(0.5, RATE) + hiss(0.5, RATE)
PCM = np.rint(SOUND * 20000).astype(np.int16)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(("reduction", "gain"), [(0, 1), (20, 0.1), (60, 0)])
def test_it_gives_the_separators_voice_and_the_reduced_rest(channels, reduction, gain):
    audio = np.stack([SOUND, SOUND[::-1]][:channels], axis=1)
    voice, noise = Separator("voice", samplerate=RATE, channels=channels).process(audio)
    np.testing.assert_allclose(Denoiser(RATE, reduction).process(audio), voice + gain * noise, atol=1e-6)


@pytest.mark.parametrize(
    "packet",
    [
        *(PCM.tobytes(), bytearray(PCM.tobytes()), PCM, PCM[:, None], PCM.astype(">i2"), PCM.reshape(2, -1).T),
        *(SOUND, SOUND[::2], SOUND.astype(np.float64), SOUND.astype(np.float16).reshape(-1, 2)),
    ],
    ids=lambda packet: f"{packet.dtype}{packet.shape}" if isinstance(packet, np.ndarray) else type(packet).__name__,
)
def test_every_kind_comes_back_as_it_went_in_and_flush_gives_the_tail(packet):
    denoiser, before = Denoiser(RATE, reduction=0), packet[:] if isinstance(packet, bytes) else packet.copy()
    body, tail = denoiser.process(packet), denoiser.flush()
    assert (type(body), type(tail), len(body)) == (type(packet), type(packet), len(packet))
    if isinstance(packet, np.ndarray):
        assert (body.dtype, tail.dtype, len(tail)) == (packet.dtype, packet.dtype, denoiser.latency)
        np.testing.assert_allclose(np.concatenate([body, tail])[denoiser.latency :], before, atol=1e-6)
    else:
        assert body + tail == bytes(2 * denoiser.latency) + before
    assert np.array_equal(packet, before)
    assert not len(denoiser.flush())


def test_packets_may_be_cut_anywhere_and_a_flushed_stream_starts_afresh():
    denoiser, data = Denoiser(RATE, channels=2), PCM.tobytes()
    whole = denoiser.process(data) + denoiser.flush()
    cuts = [0, 0, 4, 640, 644, 9000, len(data)]
    packets = [denoiser.process(memoryview(data)[start:stop]) for start, stop in pairwise(cuts)]
    assert b"".join(packets) + denoiser.flush() == whole


def test_the_reduction_glides_to_a_new_value():
    voice, noise = Separator("voice", samplerate=RATE, channels=1).process(SOUND[:, None])[..., 0]
    denoiser = Denoiser(RATE, reduction=30)
    denoiser.reduction = 0
    before = denoiser.process(SOUND[:4000])
    denoiser.reduction = 60
    gain = np.clip(1 - (np.arange(len(SOUND)) - 3999) / (0.02 * RATE), 0, 1)
    np.testing.assert_allclose(np.append(before, denoiser.process(SOUND[4000:])), voice + gain * noise, atol=1e-6)


def test_full_scale_clips_and_does_not_wrap():
    loud = (np.sign(SOUND) * 32767).astype(np.int16)
    exact = Denoiser(RATE, 60).process(loud / 32768) * 32768
    np.testing.assert_allclose(Denoiser(RATE, 60).process(loud), exact.clip(-32768, 32767), atol=0.51)


def test_streams_share_their_weights_and_nothing_else():
    streams = [Denoiser(RATE) for _ in range(3)]
    first, second = ([a for part in s._reducer.engine.bank.parts for a in part.arrays()] for s in streams[:2])
    common = [a for a, b in zip(first, second, strict=True) if a is b]
    assert not any(array.flags.writeable for array in common)
    assert sum(array.nbytes for array in common) > 0.5 * max(array.nbytes for array in first)
    assert streams[0]._preset is streams[1]._preset
    copies, alone = [array.copy() for array in common], Denoiser(RATE).process(PCM)
    with ThreadPoolExecutor(3) as pool:
        assert all(np.array_equal(result, alone) for result in pool.map(lambda stream: stream.process(PCM), streams))
    assert [array.tobytes() for array in common] == [array.tobytes() for array in copies]


def test_other_threads_run_while_it_processes():
    denoiser, samples = Denoiser(RATE, 60), np.tile(PCM, 40)
    denoiser.process(PCM)
    worker, interval_s = threading.Thread(target=denoiser._reducer.process, args=[samples]), sys.getswitchinterval()
    sys.setswitchinterval(100)  # so this thread runs again only if the other lets go
    try:
        worker.start()
        assert worker.is_alive()
    finally:
        sys.setswitchinterval(interval_s)
        worker.join()


@pytest.mark.parametrize(
    ("packet", "remedy"),
    [
        (b"abc", "odd byte"),
        (b"ab", "whole frames of 2"),
        (np.zeros(8, np.int32), "int16"),
        (np.zeros((2, 320), np.int16), "transpose"),
        (np.zeros((320, 1)), "channels=1"),
        (np.zeros((4, 2, 2)), r"\(frames, 2\)"),
        ("call.wav", "soundfile.read"),
        (None, "NumPy array"),
    ],
)
def test_a_bad_packet_is_explained_and_harms_nothing(packet, remedy):
    denoiser = Denoiser(RATE, 0, channels=2)
    with pytest.raises(RtsepError, match=remedy):
        denoiser.process(packet)
    assert denoiser.process(PCM.tobytes()) + denoiser.flush() == bytes(4 * denoiser.latency) + PCM.tobytes()


@pytest.mark.parametrize("given", [{"reduction": -3}, {"reduction": None}, {"samplerate": "fast"}, {"channels": 0}])
def test_bad_settings_are_refused(given):
    with pytest.raises(RtsepError, match=r"[Gg]ive"):
        Denoiser(**given)
