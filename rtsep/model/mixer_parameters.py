"""The parameters of the mixer, the decks and the recorder. Deck B's names start with "b."."""

from rtsep.model.parameters import Parameter

SILENCE_DB = -60.0
CUE_POINTS = 8
LONGEST_ECHO_MS = 2000.0
SLOWEST, FASTEST = 0.5, 2.0
SHORTEST_LOOP_BEATS, LONGEST_LOOP_BEATS = 1 / 16, 64.0
FULL_NUDGE = 0.1  # of the speed

_ECHO_BEATS = (0, 1 / 16, 1 / 8, 1 / 6, 1 / 4, 1 / 3, 3 / 8, 1 / 2, 2 / 3, 3 / 4, 1, 3 / 2, 2, 3, 4)
_LOOP_BEATS = tuple(2.0**octave for octave in range(-4, 7))
_EQ_BANDS = {"low": "bass", "mid": "middle", "high": "treble"}
_EQ_DB = (SILENCE_DB, 6.0, 0.0, "dB")

#: Declared under each source's name.
SOURCE_PARAMETERS = (
    Parameter("gain", "Fader; the lowest value is silence", SILENCE_DB, 6.0, 0.0, "dB", taper="fader"),
    Parameter("mute", "Silence this source; its echo rings on", kind="toggle"),
    Parameter("solo", "Silence the sources that are not soloed", kind="toggle"),
    Parameter("pan", "Left at -1, right at 1", -1.0, 1.0),
    Parameter("filter", "Low-pass below 0, high-pass above 0", -1.0, 1.0),
    Parameter("echo", "How much goes to the echo, after the fader"),
    Parameter("cue", "Hear it on the cue outputs, before the fader", kind="toggle"),
)
CAPTURE = Parameter(
    "capture", "Listen to this source alone while on; learn it when turned off", kind="toggle", in_scenes=False
)

#: For the live input, and for each deck.
CHANNEL_PARAMETERS = (
    Parameter("volume", "Fader for the whole deck or input", SILENCE_DB, 0.0, 0.0, "dB", taper="fader"),
    Parameter("bypass", "Hear the original, aligned in time", kind="toggle"),
    Parameter("acapella", "Hear the voice alone", kind="toggle"),
    Parameter("instrumental", "Hear all but the voice", kind="toggle"),
    Parameter("reduction", "Turn all but the voice down by this much; the most is silence", 0, -SILENCE_DB, 0, "dB"),
)

_POINTS = range(1, CUE_POINTS + 1)
_LOOP_LENGTHS = (SHORTEST_LOOP_BEATS, LONGEST_LOOP_BEATS, 4.0, "beats")
TRANSPORT_PARAMETERS = (
    Parameter("play", "Play or pause", kind="toggle", in_scenes=False),
    Parameter("seek", "Go to this share of the track", kind="trigger"),
    Parameter("jump", "Go forward or back by this much", -600.0, 600.0, 0.0, "s", "trigger"),
    Parameter("next", "Load the next track", kind="trigger"),
    Parameter("previous", "Go to the start of the track, and from there to the track before", kind="trigger"),
    Parameter("back_to_cue", "While playing, stop at the start point; while paused, put it here", kind="trigger"),
    Parameter("loop", "Repeat the loop; with none marked, the next loop_beats", kind="toggle", in_scenes=False),
    Parameter("loop_in", "Mark the start of the loop", kind="trigger"),
    Parameter("loop_out", "Mark the end of the loop, and start looping", kind="trigger"),
    Parameter("loop_beats", "Length of a loop that was not marked", *_LOOP_LENGTHS, steps=_LOOP_BEATS),
    Parameter("beat_loop", "Start a loop of this length here", *_LOOP_LENGTHS, "trigger", steps=_LOOP_BEATS),
    Parameter(
        "auto_loop",
        "Start a loop of this length, or leave the one that runs",
        *_LOOP_LENGTHS,
        "trigger",
        steps=_LOOP_BEATS,
    ),
    Parameter("loop_halve", "Make the loop half as long", kind="trigger"),
    Parameter("loop_double", "Make the loop twice as long", kind="trigger"),
    Parameter("beat_jump", "Go forward or back by this much, in time", -64.0, 64.0, 0.0, "beats", "trigger"),
    Parameter("slip", "The track runs on unheard under loops, jumps and pauses, and returns to there", kind="toggle"),
    Parameter("quantize", "Snap loops and cue points to the beat grid, as sync does too", kind="toggle"),
    *(Parameter(f"cue{n}", f"Go to cue point {n}, or set it if it is empty", kind="trigger") for n in _POINTS),
    *(Parameter(f"clear_cue{n}", f"Empty cue point {n}", kind="trigger") for n in _POINTS),
    Parameter("grid_halve", "Halve the track's BPM", kind="trigger"),
    Parameter("grid_double", "Double the track's BPM", kind="trigger"),
    Parameter("grid_shift", "Move the beat grid by half a beat", kind="trigger"),
    Parameter("grid_here", "Move the whole beat grid so that a bar starts here", kind="trigger"),
    Parameter("grid_downbeat", "Make the nearest beat the first of its bar and phrase", kind="trigger"),
    Parameter("grid_move_beat", "Move the nearest beat here, and no other", kind="trigger"),
    Parameter("grid_bpm", "Give the track a steady grid at this tempo", 20.0, 500.0, 120.0, "BPM", "trigger"),
    Parameter("grid_tap", "Tap along with the track to set its beat grid", kind="trigger"),
    Parameter("grid_reset", "Go back to the beat grid that was detected", kind="trigger"),
    Parameter("prepared", "Play the track's prepared stems, if it has any", default=1.0, kind="toggle"),
)
PACE_PARAMETERS = (
    Parameter("speed", "Playing speed, as a ratio", SLOWEST, FASTEST, 1.0, taper="log", in_scenes=False),
    Parameter(
        "speed_fader", "Sets the speed within speed_range: slower below 0, faster above", -1.0, 1.0, in_scenes=False
    ),
    Parameter("speed_range", "How far speed_fader reaches", 1.0, 100.0, 8.0, "%", steps=(6, 8, 10, 16, 25, 50, 100)),
    Parameter("key_lock", "Keep the pitch at any speed", kind="toggle"),
    Parameter("sync", "Follow the other deck's tempo and beats", kind="toggle"),
    Parameter("bar_sync", "Let sync line up bars as well as beats", kind="toggle"),
    Parameter(
        "nudge", f"Play slower or faster while held, by up to {100 * FULL_NUDGE:g} %", -1.0, 1.0, in_scenes=False
    ),
    Parameter("jog", "Push the track back or ahead by this much", -1000.0, 1000.0, 0.0, "ms", "trigger"),
)
KEY_PARAMETERS = (
    Parameter(
        "pitch",
        "Shift the key at the same tempo",
        -12.0,
        12.0,
        0.0,
        "semitones",
        steps=tuple(range(-12, 13)),
        in_scenes=False,
    ),
    Parameter("key_sync", "Set the smallest pitch that fits the other deck's key, and turn key lock on", kind="toggle"),
)
TONE_PARAMETERS = (
    Parameter("trim", "Gain before the deck's EQ and fader", -12.0, 12.0, 0.0, "dB"),
    Parameter("auto_gain", "Bring every track to the same loudness", kind="toggle"),
    *(
        Parameter(f"eq_{band}", f"The deck's {word}; the lowest value removes it", *_EQ_DB, taper="fader", centre=0.0)
        for band, word in _EQ_BANDS.items()
    ),
    *(Parameter(f"kill_{band}", f"Remove the deck's {word}", kind="toggle") for band, word in _EQ_BANDS.items()),
    Parameter("filter", "For the whole deck: low-pass below 0, high-pass above 0", -1.0, 1.0),
)
HEADPHONES = Parameter("headphones", "Hear the deck on the cue outputs, before its fader", kind="toggle")
DECK_PARAMETERS = (*TRANSPORT_PARAMETERS, *PACE_PARAMETERS, *KEY_PARAMETERS, *TONE_PARAMETERS, HEADPHONES)

CROSSFADER = Parameter("crossfader", "Deck A alone at -1, both at 0, deck B alone at 1", -1.0, 1.0)
CROSSFADER_CURVE = Parameter(
    "crossfader_curve",
    "In the middle, each deck is at 0 dB (full), -3 dB (smooth) or -6 dB (linear); cut fades only at the very ends",
    maximum=3,
    kind="integer",
    labels=tuple(enumerate(("full", "smooth", "linear", "cut"))),
    menu=True,
)
RESET_ON_LOAD = Parameter("reset_on_load", "Loading resets the deck's sources, filter, speed and pitch", kind="toggle")
TALKOVER_PARAMETERS = (
    Parameter("mic", "Put the microphone on air, over the decks", kind="toggle"),
    Parameter("mic_gain", "The microphone's level", SILENCE_DB, 24.0, 0.0, "dB", taper="fader", centre=0.0),
    Parameter("mic_reduction", "Turn the noise at the microphone down by this much", 0, -SILENCE_DB, 0, "dB"),
    Parameter("mic_duck", "Turn the music down by this much while someone speaks", 0.0, 40.0, 12.0, "dB"),
    Parameter("mic_threshold", "The microphone's level above which the music ducks", SILENCE_DB, 0.0, -36.0, "dB"),
)
HEADPHONE_MIX = Parameter("headphone_mix", "On the cue outputs: the cue alone at 0, the master alone at 1")
#: Those that only a show with decks has.
BOOTH_PARAMETERS = (CROSSFADER, CROSSFADER_CURVE, HEADPHONE_MIX, RESET_ON_LOAD, *TALKOVER_PARAMETERS)
MASTER_PARAMETERS = (
    Parameter("master.gain", "Master fader", SILENCE_DB, 6.0, 0.0, "dB", taper="fader"),
    Parameter("master.limiter", "Keep every output within full scale", default=1.0, kind="toggle"),
    Parameter("tempo", "For echoes and loops in beats", 40.0, 240.0, 120.0, "BPM"),
    Parameter(
        "echo_time", "Time between repeats, when echo_beats is 0", 20.0, LONGEST_ECHO_MS, 375.0, "ms", taper="log"
    ),
    Parameter(
        "echo_beats", "Time between repeats at the tempo; 0 to use echo_time", 0.0, 4.0, 0.0, "beats", steps=_ECHO_BEATS
    ),
    Parameter("echo_feedback", "Level of each repeat against the one before", 0.0, 0.95, 0.5),
)
TAP = Parameter("tap", "Tap the tempo", kind="trigger")
RECORD_PARAMETERS = (
    Parameter("record", "Record the master", kind="toggle", in_scenes=False),
    Parameter("record_stems", "Record each source, before its effects and fader", kind="toggle", in_scenes=False),
)
PRESET_PARAMETERS = (
    Parameter("next_preset", "Crossfade to the next preset", kind="trigger"),
    Parameter("previous_preset", "Crossfade to the preset before", kind="trigger"),
    Parameter("save_capture", "Save the running preset, with what was captured, under a new name", kind="trigger"),
)

#: Every parameter that belongs to no source, input or deck.
GLOBAL_PARAMETERS = (*MASTER_PARAMETERS, *BOOTH_PARAMETERS, TAP, *RECORD_PARAMETERS, *PRESET_PARAMETERS)
