"""Keep a DC offset and rumble out of the separation.

A filter steep enough to stop rumble turns the phase of the bass, so its output is only listened to. What is separated
has only lost its running mean. The last source gets that, so the sources still sum to the input.
"""

from typing import NamedTuple

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.state import F64, F32x2, F32x3, F64x2, loader

STEADY, AUDIBLE = range(2)
_LEAST_LIMIT, _CREST = 2.0, 16  # of what counts for the mean: this, or so many times the last hop's mean magnitude
_NUDGE = 1e-25  # keeps the filters' state out of the denormal range under a steady offset


class Subsonic(NamedTuple):
    mean_step: float
    sections: F64x2  # (2, 3) high-pass biquads: gain, a1, a2
    taken: F64  # (1,) samples so far
    state: F64x2  # (channels, 6) the mean, two numbers for each section, and the last hop's mean magnitude
    histories: F32x3  # (2, channels, size) STEADY and AUDIBLE; empty when the input is used as it is


load_subsonic = loader(Subsonic)


@inner
def clear(s: Subsonic, history: F32x2, start: int, hop: int) -> None:
    """Filter a hop of (channels, size) `history` into the same place in `histories`."""
    (g, a1, a2), (h, b1, b2) = s.sections[0], s.sections[1]
    for channel in range(len(history)):
        mean, p, q, r, t, magnitude = s.state[channel]
        samples = history[channel, start:]
        steady, audible = s.histories[STEADY, channel, start:], s.histories[AUDIBLE, channel, start:]
        if s.taken[0] == 0:
            for i in range(hop):
                magnitude += abs(samples[i]) / hop
        limit, magnitude = max(_LEAST_LIMIT, _CREST * magnitude), 0.0  # or one wild sample would leave an offset
        # At the start, the mean of all so far: an offset that is there from the first is gone at once.
        step = max(s.mean_step, 1 / (s.taken[0] + hop))
        if s.taken[0] == 0:
            for i in range(hop):
                mean += min(max(samples[i], -limit), limit) / hop
        sounding = False
        for i in range(hop):
            sounding |= samples[i] != 0
        nudge = _NUDGE
        if not sounding:  # digital silence has no offset, and must stay silent
            mean = p = q = r = t = nudge = 0.0
        for i in range(hop):
            x = samples[i] - mean + nudge
            counted = min(max(x, -limit), limit)
            mean += step * counted
            magnitude += abs(counted)
            y = g * x + p
            p, q = q - 2 * g * x - a1 * y + nudge, g * x - a2 * y
            z = h * y + r
            r, t = t - 2 * h * y - b1 * z + nudge, h * y - b2 * z
            steady[i], audible[i] = x, z
        state = s.state[channel]
        state[0], state[1], state[2], state[3], state[4], state[5] = mean, p, q, r, t, magnitude / hop
    s.taken[0] += hop


@kernel
def clear_clip(address: int, audio: F32x2, hop: int) -> None:
    for start in range(0, audio.shape[1], hop):
        clear(load_subsonic(address), audio, start, hop)
