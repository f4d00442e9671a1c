"""Taking in a set of stems: checked against the track, put in step with it, and written as the store keeps them."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.files.audio import Audio, AudioReader
from rtsep.tracks.analysis import Report
from rtsep.tracks.stem_types import left_out_of
from rtsep.tracks.stems.aligned import AlignedStem
from rtsep.tracks.stems.codec import pack_second
from rtsep.tracks.stems.layouts import StemSet
from rtsep.tracks.stems.matching import StemComparison
from rtsep.tracks.store_entry import MAX_STEMS, STEMS_FORMAT, StoredStems, TrackAnalysis, stem_files
from rtsep.tracks.waveform import column_levels

_LENGTH_SLACK_S = 1.0
_HEADROOM = 4  # a stem can be louder than the track
_DEPTH_BITS = 15  # kept below the track's loudness
_ANCHOR_FRAMES = 128


class MismatchError(RtsepError):
    """The stems are not this track's."""


class StemImporter:
    """A track and its stems, read side by side. `trusted` stems were made from this very file."""

    def __init__(self, path: Path, analysis: TrackAnalysis, found: StemSet, *, trusted: bool) -> None:
        self._analysis, self._tool = analysis, found.tool
        if len(found.files) > MAX_STEMS:
            raise RtsepError(f"There are {len(found.files)} stems, and rtsep takes {MAX_STEMS}. Ask for fewer.")
        with ExitStack() as stack:
            self._track = track = stack.enter_context(AudioReader(path))
            self._stated_frames = track.frames
            self.samplerate, self.channels, self.frames = track.samplerate, track.channels, analysis.frames
            stems = {
                name: stack.enter_context(AlignedStem(file, self.samplerate, self.channels))
                for name, file in found.files.items()
            }
            for name, stem in stems.items():
                self._check_length(f"The stem '{name}' from {found.tool}" if trusted else str(stem.path), stem, trusted)
            comparison = StemComparison(track, self.frames, stems)
            if not (names := comparison.distinct()):
                raise MismatchError(f"All that came from {found.tool} is a copy of the track. Give it stems.")
            if not trusted and (unmatched_stems := comparison.unmatched_stems(names)):
                files = ", ".join(str(stems[name].path) for name in unmatched_stems)
                raise MismatchError(f"Refused {files}: the sound is of another song. Give this track's own stems.")
            self._stems = [stems[name] for name in names]
            for stem, gain in zip(self._stems, comparison.gains(names, analysis.peak), strict=True):
                stem.gain = gain
            # An instrumental alone gives the vocals too.
            self._derived = left_out_of(names[0]) if len(names) == 1 else None
            self.names = (self._derived, *names) if self._derived else tuple(names)
            self._stack = stack.pop_all()

    def blocks(self, report: Report) -> Iterator[tuple[Audio, Audio]]:
        """A second at a time: the track, and its stems as (stems, frames, channels)."""
        self._track.seek(0)
        for stem in self._stems:
            stem.seek(0)
        for second, whole in enumerate(self._track.blocks(self.samplerate)):
            report(min(second * self.samplerate / self.frames, 1))
            parts = [stem.read(len(whole)) for stem in self._stems]
            yield whole, np.stack([whole - parts[0], *parts] if self._derived else parts)

    def write(self, folder: Path, report: Report, *, recipe: str, evictable: bool) -> None:
        """Bits far below the track's loudness are left out."""
        analysis, rate = self._analysis, self.samplerate
        scale = 2.0 ** math.ceil(math.log2(_HEADROOM * min(max(analysis.peak, 1e-3), 1e6)))
        loudness_bits = math.floor((analysis.loudness_lufs or -100) / 20 * math.log2(10))
        steps = np.float32(min(scale * 2.0 ** (_DEPTH_BITS - min(loudness_bits, -1)), 2**23))
        files, levels = stem_files(folder, len(self.names)), []
        frames, anchor_frame, anchor = 0, 0, np.zeros(0, np.float32)
        with ExitStack() as stack:
            writers = [stack.enter_context(stack.enter_context(atomic_path(file)).open("wb")) for file in files]
            for whole, parts in self.blocks(report):
                levels.append(column_levels(parts, rate))
                for writer, part in zip(writers, parts, strict=True):
                    writer.write(pack_second(np.clip(np.round(part * (steps / scale)), -steps, steps).astype(np.int32)))
                start = int(np.argmax(np.abs(whole[:, 0])))
                candidate = whole[start : start + _ANCHOR_FRAMES, 0]
                if np.square(candidate).sum() > 2 * np.square(anchor).sum():
                    anchor_frame, anchor = frames + start, candidate
                frames += len(whole)
        StoredStems(
            folder=folder,
            format=STEMS_FORMAT,
            names=self.names,
            separator=self._tool,
            recipe=recipe,
            evictable=evictable,
            samplerate=rate,
            channels=self.channels,
            frames=frames,
            scale=scale / float(steps),
            sizes=tuple(file.stat().st_size for file in files),
            stated_frames=self._stated_frames,
            anchor_frame=anchor_frame,
            anchor=tuple(round(float(sample), 5) for sample in anchor),
        ).write(np.concatenate(levels, axis=1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _check_length(self, label: str, stem: AlignedStem, trusted: bool) -> None:
        own_s, track_s = stem.duration_s(), self._analysis.duration_s
        slack_s = min(_LENGTH_SLACK_S, track_s / 4)
        if own_s < track_s - slack_s or (own_s > track_s + 5 * slack_s and not trusted):
            cause = "Check that the separator does the whole track" if trusted else "It is of another song or edit"
            raise MismatchError(f"{label} lasts {own_s:.1f} s, and the track {track_s:.1f} s. {cause}.")
