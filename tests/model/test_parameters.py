import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError
from rtsep.model.engine_parameters import BLOCK_SIZE, SPARSITY, STEP_SIZE
from rtsep.model.parameters import Parameter, ParameterStore

GAIN = Parameter("gain", "", -80, 6, taper="fader")


@given(st.sampled_from([SPARSITY, STEP_SIZE, GAIN]), st.just(0) | st.floats(0.01, 1))
def test_positions_and_values_are_inverses(parameter, position):
    assert parameter.to_position(parameter.from_position(position)) == pytest.approx(position)


@pytest.mark.parametrize("value", [0, 33, 1.5, "many", "nan", None])
def test_a_value_out_of_range_is_refused_with_the_range(value):
    with pytest.raises(RtsepError, match="a whole number from 1 to 32 frames"):
        BLOCK_SIZE.check(value)


def test_the_store_applies_tells_listeners_and_resolves_aliases():
    store, applied, heard = ParameterStore(), [], []
    store.add(GAIN.under("Vocals"), applied.append)
    store.set_aliases({"source1": "Vocals"})
    unsubscribe = store.subscribe(lambda *change: heard.append(change))
    store.set("SOURCE1.gain", "-inf", origin="knob")
    unsubscribe()
    store.set("vocals.gain", -3)
    assert applied == [0, -80, -3]
    assert heard == [("Vocals.gain", -80, "knob")]
    assert store.values() == {"Vocals.gain": -3}


TIME = Parameter("time", "", 2, 2000, 20, "ms")
CUTOFF = Parameter("cutoff", "", 0, 20000, 1000, "Hz", taper="log")
SPEED = Parameter("speed", "", 0.5, 2, 1)
LEVEL = Parameter("level", "", -60, 6, 0, "dB", taper="fader")
AMPLITUDE = Parameter("g_out", "", 0, 1000, 1, taper="gain")
BEATS = Parameter("beats", "", 0, 4, 0, "beats", steps=(0, 0.25, 1 / 3, 0.5, 1, 2, 4))
MODE = Parameter("mode", "", 0, 5, labels=((0, "Peak"), (1, "RMS"), (5, "Low-pass 12 dB")), menu=True)


@pytest.mark.parametrize(
    ("parameter", "typed", "value"),
    [
        *((TIME, typed, 10) for typed in ("10ms", " 10 MS ", "0.01s", "0,01 sec", "1e1", "\uff11\uff10", "10\xa0ms")),
        *((CUTOFF, typed, 1500) for typed in ("1.5k", "1,5 kHz", "1500hz", "1_500")),
        *((SPEED, typed, 1.08) for typed in ("108%", "+8 %", "1.08x", "1,08")),
        *((LEVEL, typed, -60) for typed in ("off", "-inf dB", "-\u221e", "-90")),
        *((BEATS, typed, 0.75) for typed in ("3/4", "\xbe", "3/4 beat", ".75 beats")),
        (SPEED, "-8%", 0.92),
        (SPARSITY, "50%", 0.5),
        (SPARSITY, "0,125", 0.125),
        (LEVEL, "\u22126 dB", -6),
        (BEATS, "1 bar", 4),
        (BEATS, "1.03", 1.03),
        (AMPLITUDE, "-20 dB", 0.1),
        (AMPLITUDE, "2", 2),
        (MODE, "rms", 1),
        (MODE, "low-pass 12dB", 5),
        (BLOCK_SIZE, "4 frames", 4),
        (TIME, "default", 20),
    ],
)
def test_values_as_people_type_them(parameter, typed, value):
    assert parameter.check(typed) == pytest.approx(value)


@pytest.mark.parametrize("typed", ["10 dB", "1,000", "1:30", "1/0", "50%", "ms", "", "1\xbd", "9" * 400, "1 2", "3 s"])
def test_a_doubtful_value_is_refused(typed):
    with pytest.raises(RtsepError, match="from 2 to 2000 ms"):
        TIME.check(typed)


def test_a_wrong_label_is_answered_with_the_labels():
    with pytest.raises(RtsepError, match="one of Peak, RMS"):
        MODE.check("loud")


@given(
    st.sampled_from([TIME, CUTOFF, SPEED, LEVEL, AMPLITUDE, BEATS, MODE, BLOCK_SIZE]),
    st.floats(0, 1, width=16, allow_subnormal=False),
)
def test_what_is_shown_can_be_typed_back(parameter, position):
    value = parameter.from_position(position)
    assert parameter.check(parameter.format(value)) == pytest.approx(value, rel=0.01, abs=0.05 * (parameter is LEVEL))


def test_tapers_that_start_at_zero_are_usable():
    assert [AMPLITUDE.format(AMPLITUDE.from_position(at)) for at in (0, 0.25, 0.75, 1)] == [
        "off",
        "-30.0 dB",
        "30.0 dB",
        "60.0 dB",
    ]
    assert [round(CUTOFF.from_position(at)) for at in (0, 1 / 3, 1)] == [0, 200, 20000]
    assert CUTOFF.to_position(200) == pytest.approx(1 / 3)


def test_a_centre_lies_in_the_middle_of_the_travel():
    eq = Parameter("eq", "", -26, 6, centre=0)
    assert [eq.from_position(at) for at in (0, 0.25, 0.5, 0.75, 1)] == [-26, -13, 0, 3, 6]
    assert [eq.to_position(value) for value in (-13, 0, 3)] == [0.25, 0.5, 0.75]


def test_a_step_goes_to_the_next_stop():
    assert [BEATS.stepped(*move) for move in ((1, 0.01), (1.03, -1), (4, 1))] == [2, 1, 4]


def test_a_knob_lands_only_on_the_steps():
    assert {BEATS.from_position(cc / 127) for cc in range(128)} == set(BEATS.steps)
    assert [MODE.to_position(step) for step in MODE.stops] == [0, 0.5, 1]
