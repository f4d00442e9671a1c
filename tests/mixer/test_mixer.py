import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.jack import wait_until
from support.mixing import RATE, assert_same, delayed, largest_step, noise, preset, said, separated, tone

from rtsep.devices.audio_setup import AudioSetup
from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing
from rtsep.mixer.strip import Echo, Filter
from rtsep.model.library import load_preset
from rtsep.show.setup import Setup
from rtsep.show.status import ChannelStatus

SOURCES = ("vocals", "drums", "bass", "other")
NO_CLICK = 0.015  # twice the tone's own step


def everywhere(name, value):
    return {f"{source}.{name}": value for source in SOURCES}


@pytest.mark.parametrize(("samplerate", "latency_ms"), [(48000, None), (8000, 46), (192000, 6)])
def test_at_unity_the_output_is_the_delayed_input_however_it_is_cut(make_session, samplerate, latency_ms):
    session, audio = make_session(samplerate=samplerate, setup=Setup(audio=AudioSetup(latency=latency_ms))), noise(0.3)
    output = np.concatenate([session.process(block) for block in np.split(audio, [0, 1, 64, 321, 5000])])
    assert session.latency > 0
    assert_same(output, delayed(audio, session.latency))


@pytest.mark.parametrize(
    ("values", "gains"),
    [
        ({"vocals.gain": -20, "source3.gain": -60}, (0.1, 1, 0, 1)),
        ({"drums.mute": 1}, (1, 0, 1, 1)),
        ({"drums.solo": 1, "bass.solo": 1, "bass.mute": 1}, (0, 1, 0, 0)),
        ({"acapella": 1}, (1, 0, 0, 0)),
        ({"instrumental": 1}, (0, 1, 1, 1)),
        ({"reduction": 20, "bass.gain": -20}, (1, 0.1, 0.01, 0.1)),
        ({"reduction": 60}, (1, 0, 0, 0)),
        ({"volume": -20, "master.gain": -20}, (0.01,) * 4),
        ({"vocals.pan": -1, "drums.pan": 0.5}, ((1, 0), (0.5**0.5, 1), 1, 1)),
        ({"bypass": 1, "vocals.mute": 1, "drums.filter": 1, "bass.echo": 1, "echo_time": 20}, (1, 1, 1, 1)),
    ],
)
def test_the_output_is_the_sources_times_their_gains(make_session, values, gains):
    audio = noise(0.2)
    sources = separated(audio)
    expected = sum(sources[name] * np.array(gain) for name, gain in zip(SOURCES, gains, strict=True))
    assert_same(make_session(values).process(audio), expected)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, everywhere("mute", 1)),
        (everywhere("mute", 1), everywhere("mute", 0)),
        (everywhere("mute", 1), {"bypass": 1}),
        (everywhere("mute", 1) | {"bypass": 1}, {"bypass": 0}),
        ({}, everywhere("pan", 1)),
        ({}, {"master.gain": -60}),
        (everywhere("filter", -0.3), everywhere("filter", 1)),
        (everywhere("filter", 1), everywhere("filter", 0)),
        ({"echo_time": 50, "echo_feedback": 0, "volume": -6}, everywhere("echo", 1)),
        (everywhere("echo", 1) | {"echo_time": 50, "echo_feedback": 0, "volume": -6}, {"echo_time": 173}),
    ],
)
def test_no_move_clicks(make_session, before, after):
    audio, moment = tone(0.8), 20078
    audio[:4800] *= np.linspace(0, 1, 4800)[:, None]
    session, untouched = make_session(before), make_session(before).process(audio)
    first = session.process(audio[:moment])
    for name, value in after.items():
        session.parameters.set(name, value)
    output = np.concatenate([first, session.process(audio[moment:])])
    assert np.abs(output - untouched).max() > 0.1
    assert largest_step(output) < NO_CLICK


def test_a_fader_acts_on_the_very_next_samples(make_session):
    session, audio = make_session(), noise(0.2)
    session.process(audio)
    session.parameters.set("volume", -60)
    output = np.abs(session.process(audio))
    assert output[:48].max() > 0.1
    assert output[RATE // 100 :].max() < 0.01
    assert not output[RATE // 10 :].any()


def test_a_change_of_preset_is_inaudible_at_unity(make_session):
    session, audio = make_session(), noise(1.5)
    outputs = []
    for block, name in zip(np.split(audio, [5000, 9000, 9100]), ("karaoke", "voice", "stems", "karaoke"), strict=True):
        session.change_preset(preset(name))
        outputs.append(session.process(block))
        session.maintain()
    assert_same(np.concatenate(outputs), delayed(audio, session.latency))
    assert not session.channels[0].separators.pending


def test_a_change_of_preset_crossfades_and_keeps_the_strips_of_the_same_name(make_session):
    session, audio = (
        make_session({"vocals.gain": -60, "sparsity": 0.8, "vocals.sparsity": 0.1} | everywhere("mute", 1)),
        tone(1),
    )
    first = session.process(audio[:10000])
    session.change_preset(preset("karaoke"))
    values = session.parameters.values()
    assert (values["vocals.gain"], values["vocals.sparsity"], values["accompaniment.sparsity"]) == (-60, 0.1, 0.8)
    assert "drums.mute" not in session.parameters
    assert session.parameters["source2.gain"].name == "accompaniment.gain"
    output = np.concatenate([first, session.process(audio[10000:])])
    assert not output[:10000].any()
    assert np.abs(output[-2000:]).max() > 0.02
    assert largest_step(output) < NO_CLICK
    session.change_preset(preset("stems"))
    assert session.parameters.get("drums.mute") == 1


def test_sparsity_sets_that_of_every_source(make_session):
    session, heard = make_session(decks=True), []
    session.parameters.subscribe(lambda name, *_: heard.append(name))
    session.parameters.set("b.sparsity", 0.9)
    assert sorted(heard) == sorted(["b.sparsity", *(f"b.{source}.sparsity" for source in SOURCES)])
    assert session.channels[1].engine.parameters.get("bass.sparsity") == 0.9 != session.parameters.get("bass.sparsity")


def test_sources_go_to_their_own_outputs_and_to_the_cue_before_the_fader(make_session):
    routing = Routing(master=(3, 4), cue=(1, 2), sources={"Drums": (6, 5), "bass": (7,)})
    audio = noise(0.2)
    session = make_session({"vocals.mute": 1, "vocals.cue": 1}, output_channels=7, setup=Setup(routing=routing))
    sources = separated(audio)
    expected = [sources["vocals"], sources["other"], sources["drums"][:, ::-1], sources["bass"].mean(1, keepdims=True)]
    assert_same(session.process(audio), np.hstack(expected))


@pytest.mark.parametrize(("inputs", "columns"), [((3,), [2, 2]), ((4, 1), [3, 0])])
def test_input_channels_can_be_chosen_and_one_is_heard_on_both_sides(make_session, inputs, columns):
    session, audio = make_session(input_channels=4, setup=Setup(routing=Routing(inputs=inputs))), noise(0.1, channels=4)
    assert_same(session.process(audio), delayed(audio[:, columns], session.latency))


def test_a_route_to_a_channel_that_is_not_open_is_refused(make_session):
    with pytest.raises(RtsepError, match="cue is routed to channel 4"):
        make_session().recall(Setup(routing=Routing(cue=(3, 4))))


def test_the_limiter_holds_full_scale_without_distorting_and_then_lets_go(make_session):
    session = make_session({"master.gain": 6, "vocals.cue": 1}, setup=Setup(routing=Routing(cue=(1, 2))))
    loud = session.process(tone(0.5, amplitude=2))
    assert 0.99 < np.abs(loud).max() <= 1
    assert session.status().limiting
    session.parameters.set("vocals.cue", 0)
    steady = session.process(np.tile(tone(0.5, hz=100, amplitude=2), (4, 1)))[-RATE // 2 :, 0]
    power = np.abs(np.fft.rfft(steady)) ** 2
    assert power[50] / power.sum() > 0.9999
    session.parameters.set("master.gain", 0)
    quiet = noise(2)
    assert_same(session.process(quiet)[-1000:], delayed(quiet, session.latency)[-1000:])
    session.parameters.set("master.limiter", 0)
    assert session.process(tone(0.1, amplitude=2)).max() > 1.9


def test_bad_samples_do_not_poison_the_filter_or_the_echo(make_session):
    session, audio = make_session(everywhere("echo", 0.5) | everywhere("filter", 0.2) | {"echo_time": 20}), noise(3)
    audio[1000:1003, 0] = np.nan, np.inf, 3e38
    output = session.process(audio)
    assert np.isfinite(output).all()
    assert 0.05 < output[-RATE // 2 :].std() < 0.5


def test_the_echo_rings_on_after_the_mute_in_time_with_the_tempo(make_session):
    session = make_session(everywhere("echo", 1) | {"tempo": 100, "echo_beats": 0.5, "echo_feedback": 0.5})
    burst, beat = np.pad(noise(0.1), ((0, RATE // 10), (0, 0))), round(0.3 * RATE)
    session.process(burst)
    session.parameters.set("volume", -60)
    tail = np.concatenate([np.zeros_like(burst), session.process(np.zeros((RATE, 2)))])
    for repeat in range(3):
        start = session.latency + (repeat + 1) * beat
        assert_same(tail[start : start + len(burst)], burst * 0.5**repeat, 1e-4)


def test_tapping_sets_the_tempo_and_a_pause_starts_again(make_session):
    session = make_session()
    for time_s in (10, 10.4, 10.8, 11.2):
        session.mixer.tap(time_s)
    assert session.parameters.get("tempo") == 150
    for time_s in (20, 20.75):
        session.mixer.tap(time_s)
    assert session.parameters.get("tempo") == 80


@pytest.mark.parametrize(("knob", "passed_hz", "stopped_hz"), [(-0.5, 100, 12000), (0.6, 10000, 60)])
def test_the_filter_is_a_low_pass_to_the_left_and_a_high_pass_to_the_right(knob, passed_hz, stopped_hz):
    sweep = Filter(RATE)
    sweep.set(knob)

    def gain(hz):
        sweep.reset()
        return sweep.process(tone(0.5, hz))[RATE // 4 :].std() / tone(0.5, hz).std()

    assert gain(passed_hz) == pytest.approx(1, abs=0.03)
    assert gain(stopped_hz) < 0.02


def test_the_built_in_effects_reset_and_die_away_to_zero_without_flush_to_zero():
    sweep, echo = Filter(RATE), Echo(RATE)
    sweep.set(-0.5)
    echo.set_amount(1)
    echo.set_repeats(0.02, 0.5)
    for effect in (sweep, echo):
        effect.reset()
        whole = effect.process(noise(0.1))
        effect.reset()
        assert_same(np.concatenate([effect.process(block) for block in np.split(noise(0.1), [1, 700])]), whole, 1e-7)
        tail = [effect.process(block) for block in itertools.repeat(np.zeros((256, 2)), 200)]
        assert tail[0].any()
        assert not tail[-1].any()


def test_meters_show_each_source_after_its_fader_and_then_fall(make_session):
    session = make_session({"drums.mute": 1, "bypass": 1})
    session.process(tone(0.3))
    status = session.status()
    assert status.master_peak == pytest.approx((0.5, 0.5), rel=0.03)
    assert status.channels[0].input_peak == pytest.approx(0.5, rel=0.03)
    assert status.channels[0].peaks["drums"] == 0 < status.channels[0].peaks["bass"]
    assert status.latency.algorithm_ms == pytest.approx(1000 * session.latency / RATE)
    session.process(np.zeros((RATE + session.latency, 2)))
    assert session.status().master_peak[0] == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize("values", [{}, {"reduction": 12, "volume": -20}, {"reduction": 12, "bypass": 1}])
def test_a_meter_shows_how_much_is_removed_whatever_the_volume(make_session, values):
    session, audio = make_session(values, "voice"), noise(1.5)
    output = session.process(audio)[-RATE // 4 :] * 10 ** (-values.get("volume", 0) / 20)
    status = ChannelStatus.of(session.channels[0])
    assert status.removed_db == pytest.approx(20 * np.log10(audio.std() / output.std()), abs=0.5)
    assert (status.removed_db > 6) == (status.output_peak < 0.8 * status.input_peak) == ("volume" in values)


def test_reduction_takes_taught_speech_beside_the_voice_for_noise(make_session):
    stock, session = preset("voice"), make_session({"reduction": 20}, "voice")
    session.change_preset(replace(stock, sources=(*stock.sources, replace(stock.sources[1], name="tv_speech"))))
    channel = session.channels[0]
    assert [channel.faders.kept[bus] for bus in channel.bus_of.values()] == pytest.approx([1, 0.1, 0.1])


def test_bypass_gives_sources_with_outputs_of_their_own_a_share_of_the_original(make_session):
    routing, audio = Routing(sources={"drums": (3, 4), "bass": (5,)}), noise(0.2)
    session = make_session({"bypass": 1, "bass.gain": -20}, output_channels=5, setup=Setup(routing=routing))
    dry = delayed(audio, session.latency)
    assert_same(session.process(audio), np.hstack([dry, dry / 4, dry.mean(1, keepdims=True) / 40]))


def test_the_preset_buttons_step_through_the_library_both_ways(make_session):
    session = make_session()
    for button, name in (("next_preset", "voice"), ("previous_preset", "stems"), ("previous_preset", "karaoke")):
        session.parameters.set(button, 1)
        wait_until(lambda name=name: session.preset.name == name, name)
    session.parameters.set("save_capture", 1)
    wait_until(lambda: "Saved the preset 'capture-1'" in said(session), "the preset to be saved")
    assert load_preset("capture-1").source_names == ("vocals", "accompaniment")
