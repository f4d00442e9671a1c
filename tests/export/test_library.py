"""The C library, and through it all that the formats share."""

import math
import platform
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soxr
from support.exporting import RATE, ROOT, cleaned, delayed, error_db, need, noisy_song, run, separated

from rtsep.export.build import SAMPLERATES
from tools.bench.exported_library import ExportedInstance


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("samplerate", SAMPLERATES)
def test_it_equals_the_separator_at_every_usual_rate(library, samplerate, channels):
    audio, instance = noisy_song(channels, samplerate, 0.5), ExportedInstance(library, samplerate, channels)
    wanted, latency = separated(audio, samplerate)
    assert instance.latency == latency
    assert max(map(error_db, instance.separate(audio), wanted)) < -60


@pytest.mark.parametrize("samplerate", [1234.5, 7000, 12000, 37800, RATE, 48000.5, 64000, 384000])
def test_at_its_defaults_it_is_a_delay_of_exactly_its_latency(library, samplerate):
    audio, instance = noisy_song(2, samplerate, 0.3), ExportedInstance(library, samplerate, 2)
    assert error_db(instance.process(audio), delayed(audio, instance.latency)) < -120


@pytest.mark.parametrize(("samplerate", "engine_rate"), [(12000, 16000), (47000, 48000), (384000, 192000)])
def test_at_another_rate_the_voice_is_the_separator_s_and_on_time(library, samplerate, engine_rate):
    audio = soxr.resample(noisy_song(1, 8000), 8000, samplerate)
    audio *= np.minimum(np.arange(len(audio)) / (0.05 * samplerate), 1)[:, None]  # resamplers differ on a click
    instance = ExportedInstance(library, samplerate, 1)
    (voice, _), latency = separated(soxr.resample(audio, samplerate, engine_rate), engine_rate)
    wanted = soxr.resample(voice[latency:], engine_rate, samplerate)[: samplerate // 2]
    found = instance.separate(audio)[0, instance.latency :][: len(wanted)]
    assert error_db(found, wanted) < -35


@pytest.mark.parametrize("samplerate", [RATE, 50000])
def test_block_sizes_and_resets_change_nothing(library, samplerate):
    audio, instance = noisy_song(2), ExportedInstance(library, samplerate, 2, reduction=20, sparsity=0.8)
    whole = instance.process(audio)
    library.reset(instance.handle)
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 7, 64, 255, 256, 257, 4096], 60))
    assert np.array_equal(instance.process(audio, cuts), whole)


@pytest.mark.parametrize(
    "settings", [{"sparsity": 0.83}, {"sparsity": 0, "guide": 0}, {"step_size": 0.31, "guide": 0.4}], ids=str
)
def test_the_engine_s_controls_do_what_the_separator_s_do(library, settings):
    audio = noisy_song(2)
    wanted, _ = separated(audio, **settings)
    if_ignored_db = error_db(separated(audio)[0], wanted)
    found_db = error_db(ExportedInstance(library, RATE, 2, **settings).separate(audio), wanted)
    assert found_db < min(-60, if_ignored_db - 20)


def test_a_control_that_turns_while_running_arrives(library):
    audio, instance = noisy_song(1, seconds=3), ExportedInstance(library, RATE, 1)
    instance.separate(audio[:4800])
    instance.set("guide", 0)
    found = instance.separate(audio[4800:])[:, -RATE:]
    assert error_db(found, separated(audio, guide=0)[0][:, -RATE:]) < -50


def test_reduction_gains_and_bypass(library):
    audio = noisy_song(2)
    (voice, noise), latency = separated(audio)
    for settings, wanted in [
        ({"reduction": 20}, voice + noise / 10),
        ({"reduction": 20, "noise.gain": -20, "voice.gain": 6}, 10**0.3 * voice + noise / 100),
        ({"voice.gain": -60}, noise),
    ]:
        assert error_db(ExportedInstance(library, RATE, 2, **settings).process(audio), wanted) < -60
    assert not ExportedInstance(library, RATE, 2, reduction=60).separate(audio)[1].any()
    bypassed = ExportedInstance(library, RATE, 2, reduction=60, bypass=1).process(audio)
    assert np.array_equal(bypassed, delayed(audio, latency))


@pytest.mark.parametrize(
    ("before", "after"), [({}, {"voice.gain": -60, "noise.gain": -60}), ({"bypass": 1}, {"bypass": 0})]
)
def test_a_jump_of_a_control_is_a_fade_of_20_ms(library, before, after):
    silent = {"voice.gain": -60, "noise.gain": -60} if before else {}
    instance, steady = ExportedInstance(library, RATE, 1, **silent, **before), np.ones((4800, 1))
    instance.process(steady)
    for name, value in after.items():
        instance.set(name, value)
    found = instance.process(steady, [100, 101, 700])[:, 0]
    assert found == pytest.approx(np.maximum(1 - np.arange(1, 4801) / 960, 0), abs=1e-4)


@pytest.mark.parametrize("samplerate", [RATE, 50000])
def test_samples_that_are_not_numbers_count_as_silence(library, samplerate):
    audio = noisy_song(2)
    audio[5000:5004] = 0
    wanted = ExportedInstance(library, samplerate, 2, reduction=20).process(audio)
    audio[5000:5004] = [[np.nan], [np.inf], [-np.inf], [3e38]]
    assert np.array_equal(ExportedInstance(library, samplerate, 2, reduction=20).process(audio), wanted)


def test_bad_requests_are_declined(library):
    for stream in [(0, 1), (-48000, 1), (math.nan, 1), (math.inf, 2), (RATE, 0), (RATE, 3), (RATE, -1)]:
        assert library.create(*stream) is None
    instance = ExportedInstance(library, RATE, 1, reduction=1e9)
    assert library.set(instance.handle, b"reduction", math.nan) == library.set(instance.handle, b"nothing", 1) == -1
    assert library.get(instance.handle, b"reduction") == 60
    assert math.isnan(library.get(instance.handle, b"nothing"))
    assert library.source_name(-1) is None


def test_instances_on_many_threads_do_not_meet(library):
    clips = [np.roll(noisy_song(2), 1000 * index, axis=0) for index in range(6)]

    def clean(clip):
        return ExportedInstance(library, RATE, 2, reduction=30).process(clip, range(0, len(clip), 480))

    with ThreadPoolExecutor(len(clips)) as threads:
        assert np.array_equal(list(threads.map(clean, clips)), list(map(clean, clips)))


def compiled(source, exported, folder):
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-I", exported, "-L", exported, f"-Wl,-rpath,{exported}"]
    run("cc", source, *flags, "-lrtsep_voice", "-o", folder / source.stem)
    return folder / source.stem


def test_only_creating_and_destroying_touch_the_heap(exported, tmp_path):
    program = compiled(ROOT / "tests/fixtures/exported/count_allocations.c", exported, tmp_path)
    counts = [list(map(int, line.split())) for line in run(program).splitlines()]
    assert len(counts) == 2
    assert all(creating > 0 and running == 0 and left == 0 for creating, running, left in counts)


@pytest.mark.parametrize("name", ["librtsep_voice.so", "rtsep_voice.so", "rtsep_voice.lv2/rtsep_voice.so"])
def test_it_needs_no_python_no_lock_and_no_file(exported, name):
    needed = [line.split()[-1] for line in run("nm", "-Du", exported / name).splitlines() if " U " in line]
    assert needed
    assert all("@GLIBC" in symbol for symbol in needed)
    assert not [symbol for symbol in needed if symbol.startswith(("pthread", "sem_", "open", "fopen", "write", "read"))]


@pytest.mark.parametrize("processor", [None, "qemu64", "SandyBridge"], ids=["here", "without AVX", "without AVX2"])
def test_the_example_cleans_a_stream(exported, tmp_path, processor):
    if processor and platform.machine() != "x86_64":
        pytest.skip("other processors have one build")
    emulator = ["qemu-x86_64", "-cpu", processor] if processor else []
    need(*emulator[:1])
    samples = np.rint(noisy_song(1, 16000, 0.3) * 32767).astype(np.int16)
    command = [*emulator, compiled(ROOT / "examples/clean.c", exported, tmp_path), "16000", "15"]
    output = subprocess.run(command, input=samples.tobytes(), capture_output=True, check=True).stdout
    latency = separated(samples[:1], 16000)[1]
    wanted = 32768 * cleaned(np.pad(samples / 32768, ((0, latency), (0, 0))), 15, 16000)[latency:]
    assert error_db(np.frombuffer(output, np.int16)[:, None], wanted) < -60
