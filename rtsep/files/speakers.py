"""Which loudspeaker each channel is for. Inside rtsep, channels always stand in the order of `WAV_ORDER`."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

Speakers = tuple[str, ...]

#: Front, back, side and top; left, right and centre. A speaker's index is its bit in a WAV file's channel mask.
WAV_ORDER = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)

_USUAL = (
    *("FC", "FL FR", "FL FR FC", "FL FR BL BR", "FL FR FC BL BR", "FL FR FC LFE BL BR"),
    *("FL FR FC LFE BC SL SR", "FL FR FC LFE BL BR SL SR"),
)
_VORBIS = (
    *("FC", "FL FR", "FL FC FR", "FL FR BL BR", "FL FC FR BL BR", "FL FC FR BL BR LFE"),
    *("FL FC FR SL SR BC LFE", "FL FC FR SL SR BL BR LFE"),
)
_FOLDED_GAIN = 0.7071  # of all but the front pair


def usual_speakers(channels: int) -> Speakers:
    """What a file that does not say is taken to have."""
    if 0 < channels <= len(_USUAL):
        return tuple(_USUAL[channels - 1].split())
    return tuple(islice(cycle(WAV_ORDER), channels))  # too many to play, which the reader says


def vorbis_speakers(channels: int) -> Speakers:
    """The order inside Vorbis and Opus."""
    return tuple(_VORBIS[channels - 1].split()) if 0 < channels <= len(_VORBIS) else usual_speakers(channels)


def checked_speakers(claimed: Sequence[str], channels: int) -> Speakers:
    """What a file claims, if that names each channel once. Mono and stereo are never anything else."""
    valid = channels > 2 and len(claimed) == len(set(claimed) & set(WAV_ORDER)) == channels
    return tuple(claimed) if valid else usual_speakers(channels)


def speakers_in_mask(mask: int, channels: int) -> Speakers:
    return checked_speakers([name for bit, name in enumerate(WAV_ORDER) if mask >> bit & 1], channels)


def mask_of(speakers: Speakers) -> int:
    return sum(1 << WAV_ORDER.index(name) for name in speakers)


def fold_to_stereo(block: NDArray[np.float32], speakers: Speakers) -> NDArray[np.float32]:
    """(frames, channels) to (frames, 2). No channel is left out."""
    if len(speakers) <= 2:
        return np.repeat(block, 2 // len(speakers), axis=1)
    return block @ np.array([_stereo_gains(name) for name in speakers], np.float32)


def rearrange(block: NDArray[np.float32], speakers: Speakers, wanted: Speakers) -> NDArray[np.float32]:
    """(frames, speakers) to (frames, wanted). A channel with no place of its own goes to the front pair."""
    if speakers == wanted:
        return block
    gains = np.zeros((len(speakers), len(wanted)), np.float32)
    for row, name in zip(gains, speakers, strict=True):
        if place := place_among(name, speakers, wanted):
            row[wanted.index(place)] = 1
        elif len(wanted) == 1:
            row[0] = sum(_stereo_gains(name)) / 2
        else:
            left, right = (wanted.index(side) if side in wanted else index for index, side in enumerate(("FL", "FR")))
            row[[left, right]] = _stereo_gains(name) if len(speakers) > 1 else 1
    return block @ gains


def place_among(name: str, speakers: Speakers, wanted: Speakers) -> str | None:
    """The same speaker in `wanted`. Formats differ on whether a single surround pair is at the side or the back."""
    counterpart = {"SL": "BL", "SR": "BR", "BL": "SL", "BR": "SR"}.get(name)
    return name if name in wanted else counterpart if counterpart in wanted and counterpart not in speakers else None


def _stereo_gains(name: str) -> tuple[float, float]:
    gain = 1.0 if name in ("FL", "FR") else _FOLDED_GAIN
    return 0.0 if name.endswith(("R", "RC")) else gain, 0.0 if name.endswith(("L", "LC")) else gain
