import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support.media import TAGS, error_db, ffmpeg, needs_ffmpeg, sweep
from support.models import aligned

from rtsep import Denoiser, RtsepError, Separator
from rtsep.cli.pipe_options import PipeOptions
from rtsep.files.audio import AudioWriter
from rtsep.files.containers import riff
from rtsep.files.decoders.piped import PeekableBytes, WavDecoder
from rtsep.files.pipes import STDIN
from rtsep.files.raw_pcm import RawPcm
from rtsep.files.speakers import usual_speakers
from rtsep.files.tags import parse_tags

SOUND = sweep(50_001)
# The reader and the writer alone, which start far sooner than a command does.
COPY = """
from rtsep.files.audio import AudioReader, AudioWriter
from rtsep.files.pipes import STDIN, STDOUT
with AudioReader(STDIN) as reader, AudioWriter(STDOUT, reader.samplerate, reader.channels, tags=reader.tags()) as out:
    print("this is no audio")
    for block in reader.blocks(1000):
        out.write(block)
"""


def through(data, *arguments):
    result = subprocess.run([sys.executable, *(arguments or ("-c", COPY))], input=data, capture_output=True)
    assert not result.returncode, result.stderr.decode()
    return soundfile.read(io.BytesIO(result.stdout))[0], parse_tags(io.BytesIO(result.stdout), cover=True)


def tagged(path):
    with AudioWriter(path, 44100, 2, tags=TAGS) as writer:
        writer.write(SOUND)
    return path.read_bytes()


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3"])
def test_audio_and_tags_pass_through_pipes(tmp_path, suffix):
    audio, tags = through(tagged(tmp_path / f"in.{suffix}"))
    assert error_db(audio, SOUND) < -30
    assert tags == TAGS


@needs_ffmpeg
def test_an_m4a_with_its_index_at_the_end_can_be_piped(tmp_path):
    tagged(tmp_path / "in.wav")
    ffmpeg("-i", tmp_path / "in.wav", "-vn", tmp_path / "in.m4a")
    assert error_db(through((tmp_path / "in.m4a").read_bytes())[0], SOUND) < -15


def test_a_piped_wavs_length_is_only_a_hint():
    whole = riff.float_header(44100, ("FL", "FR"), len(SOUND)) + SOUND.tobytes() + riff.chunk(b"LIST", b"INFO")
    understated = riff.float_header(44100, ("FL", "FR"), 0) + SOUND.tobytes()
    unstated = riff.float_header(44100, ("FL", "FR"), None) + SOUND.tobytes()
    np.testing.assert_array_equal(through(whole + understated + unstated + whole)[0], np.tile(SOUND, (4, 1)))


def test_output_comes_before_the_input_ends():
    with subprocess.Popen([sys.executable, "-c", COPY], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        header = riff.float_header(44100, ("FL", "FR"), None)
        process.stdin.write(header + SOUND[:2500].tobytes())
        process.stdin.flush()
        assert process.stdout.read(len(header) + 8 * 2000) == header + SOUND[:2000].tobytes()
        process.stdin.close()
        assert process.stdout.read() == SOUND[2000:2500].tobytes()


@pytest.mark.parametrize("raw", [False, True], ids=["wav", "raw"])
@pytest.mark.parametrize("command", [["separate", "--only", "voice"], ["remix"]], ids=lambda words: words[0])
def test_each_packet_is_answered_at_the_engines_latency(command, raw):
    """In lockstep: were anything else held back, both sides would wait for ever."""
    pcm = np.rint(SOUND[:3200, :1] * 9000).astype("<i2")
    denoiser = Denoiser(16000, reduction=60 if "separate" in command else 0)
    wanted = np.concatenate([denoiser.process(pcm / 32768), denoiser.flush()])[denoiser.latency :, 0]
    flags = ["-", "-o", "-", "--preset", "voice", *(["--raw", "s16le", "--samplerate", "16000"] if raw else [])]
    arguments, kind = [sys.executable, "-m", "rtsep", *command, *flags], np.dtype("<i2" if raw else "<f4")
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        heard, header = b"", b"" if raw else riff.float_header(16000, usual_speakers(1), None)
        process.stdin.write(header)
        for sent in range(160, len(pcm) + 1, 160):
            process.stdin.write((pcm[sent - 160 : sent] / (1 if raw else 32768)).astype(kind).tobytes())
            process.stdin.flush()
            while header and sent == 160 and not heard.endswith(header[-8:]):
                heard += process.stdout.read(1) or pytest.fail("no header came")
            heard = b"" if sent == 160 else heard
            heard += process.stdout.read(max(sent - denoiser.latency, 0) * kind.itemsize - len(heard))
        process.stdin.close()
        heard += process.stdout.read()
    np.testing.assert_allclose(np.frombuffer(heard, kind) / (32768 if raw else 1), wanted, atol=2e-5)


def test_one_microphone_comes_out_of_many_bare_channels():
    flags = ["--mics", "anna,ben", "--only", "ben", "--raw", "f32le", "--samplerate", "44100", "--channels", "2"]
    command = [sys.executable, "-m", "rtsep", "separate", "-", "-o", "-", *flags]
    output = subprocess.run(command, input=SOUND[:9000].tobytes(), stdout=subprocess.PIPE, check=True).stdout
    wanted = aligned(Separator(mics=["anna", "ben"], samplerate=44100), SOUND[:9000])[1, :, 0]
    np.testing.assert_allclose(np.frombuffer(output, "<f4"), wanted, atol=1e-6)


def test_a_header_that_arrives_in_parts_is_not_taken_for_audio():
    whole = riff.float_header(44100, ("FL", "FR"), None) + SOUND[:50].tobytes() + b"RIFFcaff"
    pieces = iter(bytes([byte]) for byte in 2 * whole)
    decoder = WavDecoder(PeekableBytes(lambda _: next(pieces, b"")))
    assert decoder.read(999).tobytes() == 2 * (SOUND[:50].tobytes() + b"RIFFcaff")


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "ALAW"])
def test_bare_samples_come_back_to_the_bit_and_clip_at_full_scale(subtype):
    pcm, data = RawPcm(subtype, 8000, 2), np.random.default_rng(0).bytes(6000)
    assert pcm.encode(pcm.decode(data) - np.float32(1e-8)) == data
    np.testing.assert_allclose(pcm.decode(pcm.encode(np.array([[3, -3]], np.float32))), [[1, -1]], atol=0.02)


@pytest.mark.parametrize(
    ("options", "inputs", "remedy"),
    [
        (PipeOptions("s16le"), [STDIN], "--samplerate 16000"),
        (PipeOptions(None, 8000), [STDIN], "--raw s16le"),
        (PipeOptions("s16le"), [Path("call.pcm")], "for pipes"),
    ],
)
def test_half_a_description_of_bare_samples_is_refused(options, inputs, remedy):
    with pytest.raises(RtsepError, match=remedy):
        options.apply(inputs, Path("out.wav"))


def test_separate_pipes_one_stem(tmp_path):
    flags = ["-m", "rtsep", "separate", "-", "-o", "-", "--preset", "karaoke", "--only"]
    data = tagged(tmp_path / "in.wav")
    (vocals, tags), (rest, _) = (through(data, *flags, name) for name in ("vox", "accompaniment"))
    assert error_db(vocals + rest, SOUND) < -90
    assert tags.title == f"{TAGS.title} (vocals)"
