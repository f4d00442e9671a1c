"""What MIDI devices are told of a session, besides its parameters: levels, cue points and the beat."""

import math

from rtsep.control.midi.clock import ClockTempo
from rtsep.control.targets import PEAK_SUFFIX
from rtsep.show.session import Session

_METER_FLOOR_DB, _METER_TOP_DB = -42.0, 3.0  # on a DDJ, the red segment then starts just above full scale


def read_lights(session: Session) -> dict[str, float]:
    """From 0 to 1: each of `targets.METERS`, and the triggers whose button has something to show.

    Also each strip's peak, as an amplitude, in the order of the mixer.
    """
    status = session.status()
    left, right = map(_on_meter, status.master_peak)
    lights = {"master.left": left, "master.right": right, "undo": float(bool(session.history.to_undo))}
    lights["learn_noise"] = float(bool(session.capture.progress))
    for channel in status.channels:
        own = {"level": _on_meter(channel.input_peak)}
        own |= {source + PEAK_SUFFIX: peak for source, peak in channel.peaks.items()}
        if deck := channel.deck:
            own |= {f"cue{number}": float(time_s is not None) for number, time_s in enumerate(deck.cues_s, 1)}
            own |= dict.fromkeys(("loop_in", "loop_out"), float(deck.loop_s is not None))
            own["back_to_cue"] = float(bool(deck.track) and not deck.playing)
        lights |= {channel.prefix + name: value for name, value in own.items()}
    return lights


def read_pace(session: Session) -> ClockTempo:
    """The beat that leaves the speakers now, or else the tempo alone."""
    beat = session.mixer.beat()
    if beat is None:
        return ClockTempo(session.parameters.get("tempo"))
    # The last frame rendered is on average half a block further from being heard than the first.
    frames = session.mixer.plugin_latency + session.callback.block_frames / 2 - (session.mixer.clock - beat.clock)
    ahead_s = session.connection.latency_ms / 1000 + frames / session.samplerate
    return ClockTempo(beat.bpm, beat.position - ahead_s * beat.bpm / 60)


def _on_meter(peak: float) -> float:
    level_db = 20 * math.log10(peak) if peak > 0 else _METER_FLOOR_DB
    return min(max((level_db - _METER_FLOOR_DB) / (_METER_TOP_DB - _METER_FLOOR_DB), 0.0), 1.0)
