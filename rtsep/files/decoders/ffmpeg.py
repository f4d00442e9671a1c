"""Decoding through the ffmpeg program, for what libsndfile cannot open: M4A, AAC, video."""

import math
import re
import statistics
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.containers import mp4
from rtsep.files.containers.part import size_of
from rtsep.files.decoders import programs
from rtsep.files.decoders.adapters import Unpadded
from rtsep.files.decoders.decoder import Audio, Decoder
from rtsep.files.held_file import HeldFile
from rtsep.files.speakers import checked_speakers

_PROBED_PACKETS = 24
_PREROLL_S = 1  # a lossy decoder needs the packets before a seek's target
_NEAR_S = 10  # decoding so much is quicker than starting again
_STAMP_TOLERANCE_S = 0.0015
_SHORTEST_PACKET_FRAMES = {"vorbis": 64, "opus": 120}  # other codecs keep to one size
# These may state no length, and then ffprobe guesses one from the bit rate.
_LENGTH_GUESSED = {"aac", "ac3", "amr", "asf", "dts", "eac3", "loas", "mp3", "mpeg", "mpegts", "wav", "w64"}
_LAYOUTS = {
    "2.1": "FL+FR+LFE",
    "3.0(back)": "FL+FR+BC",
    "4.0": "FL+FR+FC+BC",
    "quad(side)": "FL+FR+SL+SR",
    "3.1": "FL+FR+FC+LFE",
    "5.0(side)": "FL+FR+FC+SL+SR",
    "4.1": "FL+FR+FC+LFE+BC",
    "5.1(side)": "FL+FR+FC+LFE+SL+SR",
    "6.0": "FL+FR+FC+BC+SL+SR",
    "6.0(front)": "FL+FR+FLC+FRC+SL+SR",
    "hexagonal": "FL+FR+FC+BL+BR+BC",
    "6.1(back)": "FL+FR+FC+LFE+BL+BR+BC",
    "6.1(front)": "FL+FR+LFE+FLC+FRC+SL+SR",
    "7.0": "FL+FR+FC+BL+BR+SL+SR",
    "7.0(front)": "FL+FR+FC+FLC+FRC+SL+SR",
    "7.1(wide)": "FL+FR+FC+LFE+BL+BR+FLC+FRC",
    "7.1(wide-side)": "FL+FR+FC+LFE+FLC+FRC+SL+SR",
    "octagonal": "FL+FR+FC+BL+BR+BC+SL+SR",
}  # the rest are the usual ones for their number of channels


def open_ffmpeg(held: HeldFile, stream: int = 0, span: range | None = None) -> Decoder:
    """One audio stream of a file, or of some of its bytes."""
    path = held.name
    if not programs.installed():
        raise RtsepError(
            f"Cannot open {path}: it is damaged, or its format (such as M4A, AAC or video) needs ffmpeg. "
            + programs.INSTALL_ADVICE
        )
    try:
        decoder = _FfmpegDecoder(held, stream, span)
    except (ValueError, LookupError, ArithmeticError):
        raise RtsepError(f"Cannot open {path}: it is damaged or holds no audio. Give an audio or video file.") from None
    if decoder.container == "mov":  # ffmpeg drops the delay, but not the padding
        with suppress(OSError), held.path.open("rb") as file:
            frames = mp4.gapless_frames(file, span or range(size_of(file)), stream, decoder.samplerate)
            if frames and not mp4.is_fragmented(file):
                return Unpadded(decoder, frames)
    return decoder


@dataclass(frozen=True)
class _TimeStamps:
    """Turns time stamps into frames. Matroska's are whole milliseconds, but packets begin only at certain frames."""

    origin_frames: float  # the stamp of frame 0
    first_frames: int  # the first packet may be trimmed
    step_frames: int

    def trim_filter(self, frame: int) -> str:
        offset = self.origin_frames + self.first_frames
        snapped = f"{self.first_frames}+{self.step_frames}*round((PTS-({offset:.3f}))/{self.step_frames})"
        # Stamps start again where files were joined, so they are kept from falling.
        return f"asetpts='st(0,max(ld(0),{snapped}))',atrim=start_pts={frame}"


class _FfmpegDecoder(Decoder):
    def __init__(self, file: HeldFile, stream: int, span: range | None) -> None:
        self._path, self._file, self._span, self._stream = file.name, file, span, stream
        report = programs.probe(
            programs.address(file.path, span),
            *("-select_streams", f"a:{stream}", "-read_intervals", f"%+#{_PROBED_PACKETS}", "-show_entries"),
            "stream=codec_name,sample_rate,channels,channel_layout,time_base,duration:stream_tags=DURATION"
            ":format=format_name,duration,nb_streams:frame=best_effort_timestamp,nb_samples",
        )
        facts, whole = report["streams"][0], report["format"]
        self.container: str = whole["format_name"].split(",")[0]
        self.samplerate, channels = int(facts["sample_rate"]), int(facts["channels"])
        if self.samplerate <= 0 or channels <= 0:
            raise ValueError("no format")
        layout = facts.get("channel_layout", "unknown")
        listed = re.search(r"\w+(\+\w+)+", _LAYOUTS.get(layout, layout))
        self.speakers = checked_speakers(listed[0].split("+") if listed else (), channels)
        self._layout = listed[0] if listed else f"{channels}c" if layout == "unknown" else layout
        own_s = _seconds(facts.get("duration") or facts.get("tags", {}).get("DURATION", 0))
        self.frames = round((own_s or _seconds(whole.get("duration", 0))) * self.samplerate)
        if (own_s or whole["nb_streams"] == 1) and self.container not in _LENGTH_GUESSED:
            self.promised_frames = self.frames
        self._clock = _find_clock(report.get("frames", []), facts, self.samplerate)
        self._ffmpeg: programs.Ffmpeg | None = None
        self._position = 0
        self._jumped = False  # the running ffmpeg did not start from the beginning
        self._end: float = math.inf

    def read(self, frames: int) -> Audio:
        if not frames or self._position >= self._end:
            return self.silence()
        fresh = not self._ffmpeg
        if fresh:
            self._start(self._clock if self._position > _NEAR_S * self.samplerate else None)
        block = self._take(frames)
        if fresh and self._jumped and not len(block) and self.container != "mov":
            self._start(None)  # either this is past the end, or the stamps are wrong: only counting can tell
            block = self._take(frames)
        self._position += len(block)
        if len(block) < frames:
            assert self._ffmpeg
            if self._ffmpeg.failed():
                raise RtsepError(f"Cannot decode {self._path}: ffmpeg gave up on it. Export or copy the file again.")
            self.damaged |= self._ffmpeg.complained and not self._jumped  # a jump may land in mid-packet
            self._end = self._position
        return block

    def seek(self, frame: int) -> None:
        ahead = frame - self._position
        if self._ffmpeg and ahead >= 0 and (ahead <= _NEAR_S * self.samplerate or not self._clock):
            self.discard(ahead)
        else:
            self.close()
        self._position = frame

    def close(self) -> None:
        if self._ffmpeg:
            self._ffmpeg.close()
            self._ffmpeg = None

    def _take(self, frames: int) -> Audio:
        assert self._ffmpeg
        channels = len(self.speakers)
        data = self._ffmpeg.output.read(4 * channels * frames)
        count = len(data) // (4 * channels)
        return np.frombuffer(data, "<f4", count * channels).reshape(count, channels).astype(np.float32)

    def _start(self, clock: _TimeStamps | None) -> None:
        """By the time stamps, or with no clock by counting from the beginning."""
        self.close()
        self._jumped, jump, trim = bool(clock), [], f"atrim=start_sample={self._position}"
        if clock:
            jump_s = (clock.origin_frames + self._position) / self.samplerate - _PREROLL_S
            jump = ["-copyts", "-seek_timestamp", "1", "-noaccurate_seek", "-ss", f"{jump_s:.3f}"]
            trim = clock.trim_filter(self._position)
        shape = f"aformat=sample_rates={self.samplerate}:channel_layouts={self._layout}"
        source = ["-f", self.container, "-i", programs.address(self._file.path, self._span)]  # its suffix may be gone
        flags = [*jump, *source, "-map", f"0:a:{self._stream}", "-af", f"{shape},{trim},asetpts=N"]
        try:
            self._ffmpeg = programs.Ffmpeg([*flags, "-f", "f32le"])
        except OSError as error:
            raise RtsepError(f"Cannot start ffmpeg for {self._path}: {error.strerror}. Try again.") from error


def _find_clock(packets: list[dict[str, Any]], stream: dict[str, Any], samplerate: int) -> _TimeStamps | None:
    """From the first packets. None if their stamps do not keep step with their lengths."""
    tick_frames = Fraction(stream["time_base"]) * samplerate
    lengths = [int(packet["nb_samples"]) for packet in packets]
    origins = [
        float(packet["best_effort_timestamp"] * tick_frames - start)
        for packet, start in zip(packets[1:], accumulate(lengths), strict=False)
        if "best_effort_timestamp" in packet
    ]
    if len(origins) < 2 or max(origins) - min(origins) > _STAMP_TOLERANCE_S * samplerate:
        return None
    step = math.gcd(*lengths[1:-1], _SHORTEST_PACKET_FRAMES.get(stream.get("codec_name", ""), 0))
    return _TimeStamps(statistics.fmean(origins), lengths[0], max(step, 1) if tick_frames > 1 else 1)


def _seconds(duration: object) -> float:
    """From seconds, or from hours, minutes and seconds. 0 for anything else."""
    with suppress(ValueError):
        seconds = sum(float(part) * 60.0**place for place, part in enumerate(reversed(str(duration).split(":")[:3])))
        return seconds if 0 < seconds < 1e9 else 0.0
    return 0.0
