"""Real plugins of each format, against independent hosts."""

import subprocess

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from support.buses import delayed, noise, processed

from rtsep import RtsepError

MDA = "http://drobilla.net/plugins/mda/"


@pytest.mark.parametrize(
    "spec", ["ladspa:sc4,threshold_level=-30,ratio=8", f"lv2:{MDA}Overdrive,drive=1", "vst3:ZamDelay"]
)
def test_effect_reaches_only_its_source(make_rack, spec):
    rack, audio = make_rack(spec), noise()
    output, dry = processed(rack, audio), delayed(audio, rack.latency)
    assert_array_equal(output[1:], dry[1:])
    assert np.abs(output[0] - dry[0]).max() > 0.02


@pytest.mark.parametrize(
    ("spec", "arguments", "channels"),
    [
        ("ladspa:sc4,THRESHOLD_LEVEL=-25,Ratio (1:n)=6", "sc4_1882.so sc4 0 101.125 401 -25 6 3.25 0", 2),
        ("ladspa:lowpass_iir,cutoff_frequency=900,stages=2", "lowpass_iir_1891.so lowpass_iir 900 2", 1),
    ],
)
def test_ladspa_matches_applyplugin(make_rack, tmp_path, spec, arguments, channels):
    audio = np.round(noise() * 32768) / 32768
    expected = []
    for side in np.split(audio[0], 2 // channels, axis=1):  # a mono plugin gets each side by itself
        soundfile.write(tmp_path / "in.wav", (side * 32768).astype(np.int16), 48000)
        subprocess.run(["applyplugin", "in.wav", "out.wav", *arguments.split()], cwd=tmp_path, check=True)
        expected.append(soundfile.read(tmp_path / "out.wav", always_2d=True)[0])
    assert_allclose(processed(make_rack(spec), audio)[0], np.hstack(expected), atol=2 / 32768)


@pytest.mark.parametrize(("name", "control"), [("Overdrive", "drive"), ("Delay", "l_delay")])
def test_lv2_matches_lv2apply(make_rack, tmp_path, name, control):
    audio = noise()
    soundfile.write(tmp_path / "in.wav", audio[0], 48000, "FLOAT")
    command = ["lv2apply", "-i", "in.wav", "-o", "out.wav", "-c", control, "0.2", MDA + name]
    subprocess.run(command, cwd=tmp_path, check=True)
    output = processed(make_rack(f"lv2:{MDA}{name},{control}=0.2"), audio)[0]
    assert np.abs(output - audio[0]).max() > 0.02
    assert_allclose(output, soundfile.read(tmp_path / "out.wav")[0], atol=1e-6)


@pytest.mark.parametrize(("name", "channels"), [("ZaMaximX2", 2), ("ZamComp", 1)])
def test_vst3_matches_pedalboard_on_the_whole_file(make_rack, plugins, name, channels):
    import pedalboard

    path, audio = plugins / f"vst3/{name}.vst3", noise(24000)
    expected = []
    for side in np.split(audio[0].T, 2 // channels):
        plugin = pedalboard.load_plugin(str(path), {"threshold_db": -20})
        expected.append(plugin.process(side.copy(), 48000))
    rack = make_rack(f"vst3:{path},Threshold=-20")
    output = processed(rack, audio)[0, rack.latency :]
    assert np.abs(output - audio[0, : len(output)]).max() > 0.02
    assert_allclose(output, np.vstack(expected).T[: len(output)], atol=1e-5)


@pytest.mark.parametrize("spec", ["ladspa:fastLookaheadLimiter", "lv2:ZaMaximX2", "vst3:ZaMaximX2"])
@pytest.mark.parametrize("samplerate", [44100, 96000])
def test_a_limiter_with_look_ahead_stays_aligned(make_rack, spec, samplerate):
    rack, audio = make_rack(spec, samplerate=samplerate), noise()
    audio[:] = 0.1 * audio[0]
    output = processed(rack, audio)
    assert rack.latency > 0
    assert_array_equal(output[1:], delayed(audio, rack.latency)[1:])
    assert np.corrcoef(output[0, :, 0], output[1, :, 0])[0, 1] > 0.99  # noise, so one sample off would give 0


def test_a_mono_input_hears_both_sides(make_rack):
    audio = noise()
    audio[0, :, 0] = 0
    assert processed(make_rack("ladspa:plate"), audio)[0, :, 0].std() > 0.01


def test_lv2_features_event_ports_and_rate_bounds(make_rack, store):
    rack, audio = make_rack("lv2:urn:rtsep:strict", samplerate=32000), noise()
    tone = store["vocals.fx1.plugin_wet"]
    assert (tone.minimum, tone.default, tone.maximum) == (0, 8000, 16000)
    assert_allclose(processed(rack, audio)[0], 0.25 * audio[0], atol=1e-7)


def test_ladspa_defaults_and_ranges_follow_the_hints(make_rack, store):
    make_rack("ladspa:lowpass_iir", "ladspa:sc4")
    cutoff, attack = store["vocals.fx1.cutoff_frequency"], store["vocals.fx2.attack_time"]
    assert (cutoff.minimum, cutoff.maximum, cutoff.taper) == (4.8, 21600, "log")
    assert cutoff.default == pytest.approx(4.8**0.25 * 21600**0.75)
    assert (attack.default, attack.unit) == (0.75 * 1.5 + 0.25 * 400, "ms")
    assert store["vocals.fx1.stages"].kind == "integer"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lv2:urn:rtsep:needy", "requires urn:rtsep:moon"),
        (f"lv2:{MDA}Piano", "is an instrument"),
        (f"lv2:{MDA}Dellay", f"Did you mean '{MDA}Delay'"),
        ("ladspa:aborts", "ladspa:aborts crashes"),
        ("ladspa:amp,amp_gain=3", "Did you mean 'amps_gain'"),
        ("ladspa:amp,amps_gain=300", "from -70 to 70"),
        ("ladspa:lag,amount=90000", "would delay the sound by 1.88 s"),
        ("vst3:/no/such.vst3", "There is no vst3 plugin"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(make_rack, store, spec, message):
    rack = make_rack()
    with pytest.raises(RtsepError, match=message):
        rack.add("vocals", spec)
    assert not rack.inserts() and not list(store)
