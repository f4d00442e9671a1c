"""What is fixed for the life of a mixer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    samplerate: int
    decks: bool  # two decks, or else the live input
    input_channels: int  # of the device, like the next
    output_channels: int
    engine_channels: int  # 1 for a mono input, which takes half the work
    latency_ms: float
    spatial: bool
    buffer_frames: int
    live: bool  # False when rendering a file, which may wait for a slow plugin
    mics: int = 0  # on a stage, which then is the live input
