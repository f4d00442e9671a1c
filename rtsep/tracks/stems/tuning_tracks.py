"""The prepared tracks as material to tune a preset on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.tracks.stem_types import share_out
from rtsep.tracks.stems.codec import open_stem
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoredStems


@dataclass(frozen=True)
class PreparedTrack:
    title: str
    artist: str
    sources: tuple[str, ...]
    stems: StoredStems
    places: tuple[int, ...]  # the source of each stem

    @property
    def samplerate(self) -> int:
        return self.stems.samplerate

    @property
    def duration_s(self) -> float:
        return self.stems.frames / self.samplerate

    def read(self, start_s: float, seconds: float) -> Audio:
        """(sources, frames, channels). The track's own file is not needed."""
        start = min(max(round(start_s * self.samplerate), 0), self.stems.frames)
        frames = min(round(seconds * self.samplerate), self.stems.frames - start)
        audio = np.zeros((len(self.sources), frames, self.stems.channels), np.float32)
        for index, place in enumerate(self.places):
            with closing(open_stem(self.stems, index)) as reader:
                reader.seek(start)
                block = reader.read(frames)
                audio[place, : len(block)] += block
        return audio


def prepared_tracks(sources: Sequence[str] | None = None, store: Store | None = None) -> Iterator[PreparedTrack]:
    """Those whose stems give every one of `sources`, summed by meaning. By default, the commonest set of stems."""
    prepared = list((store or Store()).all_stems())
    sets = Counter(stems.names for _, stems in prepared if len(stems.names) > 1)
    wanted = tuple(sources or next(iter(sets.most_common(1)), [()])[0])
    for entry, stems in prepared if wanted else ():
        shares = share_out(stems.names, wanted)
        fed = {index: source for source, group in shares.fed.items() for index in group}
        if len(shares.rest) == 1 and len(fed) < len(stems.names):
            places = tuple(wanted.index(fed.get(index, shares.rest[0])) for index in range(len(stems.names)))
            title, artist = entry.key, ""
            with suppress(RtsepError):
                if analysis := entry.analysis():
                    title, artist = analysis.title, analysis.artist
            yield PreparedTrack(title, artist, wanted, stems, places)
