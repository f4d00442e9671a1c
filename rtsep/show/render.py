"""The mixer's output for a file, as fast as it can be computed, and aligned with the file."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio, AudioReader
from rtsep.files.pipes import STDIN, input_copy
from rtsep.files.stem_mp4 import is_stem_file
from rtsep.files.tags import Tags
from rtsep.mixer.routing import Routing
from rtsep.model.mixer_parameters import DECK_PARAMETERS, FULL_NUDGE
from rtsep.model.preset import Preset
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.tracks.musical_key import parse_key
from rtsep.tracks.store import Store

_OF_A_DECK = {parameter.name for parameter in DECK_PARAMETERS} - {"prepared"}
_NEED_ANALYSIS = ("auto_gain", "quantize", "echo_beats", "loop", "auto_loop", "beat_", "grid_")


class Render:
    """Set the `sessions` up, then read `blocks`. `names` are those of the parameters that will be set.

    A deck plays the file if it has stems, or if a deck's parameter is named. Otherwise it goes through the live input,
    of a session for each pair of its channels, so that all are kept.
    """

    def __init__(self, path: Path, preset: Preset, setup: Setup, names: Collection[str] = ()) -> None:
        names = {name.casefold() for name in names}
        self._played = 0.0  # of the track, by a deck
        wants_deck = bool(names & _OF_A_DECK) or ("prepared" in names and path != STDIN)
        path = input_copy() if wants_deck and path == STDIN else path
        with ExitStack() as stack:
            self._reader = reader = stack.enter_context(AudioReader(path))
            self.samplerate, self._tags, self.speakers = reader.samplerate, reader.tags(), reader.speakers
            self._from_deck = wants_deck or is_stem_file(path) or (reader.channels <= 2 and _is_prepared(path))
            self._widths = [min(reader.channels - first, 2) for first in range(0, reader.channels, 2)]
            if self._from_deck:
                self._widths = [2] if is_stem_file(path) else self._widths[:1]
            self.sessions = [
                stack.enter_context(
                    Session(
                        preset,
                        samplerate=reader.samplerate,
                        decks=self._from_deck,
                        input_channels=width,
                        setup=replace(setup, routing=Routing()),
                        live=False,
                    )
                )
                for width in self._widths
            ]
            if self._from_deck:
                self._load(path, names)
            self.close = stack.pop_all().close

    @property
    def frames(self) -> int:
        """Of the output, as far as is known."""
        return round(self._reader.frames / self._pace)

    @property
    def tags(self) -> Tags:
        """The file's, as far as they still hold at this speed and pitch."""
        tags, pace = self._tags, self._pace
        values = self.sessions[0].parameters
        pitch = values.get("pitch") if self._from_deck else 0
        if pace == 1 and not pitch:
            return tags
        key = tags.key if pace == 1 or values.get("key_lock") else ""
        if pitch:
            key = known.shifted(round(pitch)).short_name if (known := parse_key(key)) else ""
        return replace(tags, bpm=tags.bpm and round(tags.bpm * pace, 2), key=key)

    @property
    def channels(self) -> int:
        """As many as the file has, except that mono becomes stereo if a pan or a plugin could make it so."""
        session = self.sessions[0]
        panned = any(session.parameters.get(f"{source}.pan") for source in session.channels[0].sources)
        return 2 if self._widths == [1] and (panned or session.effects()) else sum(self._widths)

    def blocks(self, before_block: Callable[[float], None] | None = None, frames: int = 32768) -> Iterator[Audio]:
        """`before_block` gets the time in seconds, and may change parameters."""
        channels, rendered, wanted, latency = self.channels, 0, 0, None
        render = self._from_the_deck if self._from_deck else self._through_the_input
        for session in self.sessions:
            session.process(0)  # what was set may still be on its way
            session.mixer.reset_effects()
        self._played = self.sessions[0].decks[0].transport.position if self._from_deck else 0.0
        while True:
            if before_block:
                before_block(rendered / self.samplerate)
            output, count = render(size := frames if self._from_deck else self._reader.arrived(frames))
            wanted += count
            if latency is None:  # some plugins report theirs only once they have run
                latency = self.sessions[0].latency
            yield output[max(latency - rendered, 0) : wanted + latency - rendered, :channels]
            rendered += size
            if count < size and rendered >= wanted + latency:
                return

    def warnings(self) -> list[str]:
        """What went wrong with plugins or the track."""
        self.sessions[0].maintain()
        texts = [notice.text for notice in self.sessions[0].notices() if notice.level != "info"]
        if self._from_deck and self._reader.channels > 2:
            texts.append(f"A deck plays in stereo, so {self._reader.channels} channels were mixed down.")
        return texts

    @property
    def _pace(self) -> float:
        values = self.sessions[0].parameters
        return values.get("speed") * (1 + FULL_NUDGE * values.get("nudge")) if self._from_deck else 1.0

    def _load(self, path: Path, names: set[str]) -> None:
        session = self.sessions[0]
        session.mixer.tempo.follows_decks = "tempo" not in names
        session.decks[0].load([path], play=True)
        if (loaded := session.decks[0].loaded) and any(name.startswith(_NEED_ANALYSIS) for name in names):
            loaded.track.analyse()

    def _through_the_input(self, frames: int) -> tuple[Audio, int]:
        """A block of output, and for how many of its frames the file has lasted. Likewise the next."""
        block = self._reader.read(frames)
        padded = np.pad(block, ((0, frames - len(block)), (0, 0)))
        outputs = [session.process(padded[:, 2 * pair : 2 * pair + 2]) for pair, session in enumerate(self.sessions)]
        return np.hstack(outputs), len(block)

    def _from_the_deck(self, frames: int) -> tuple[Audio, int]:
        output, pace, loaded = self.sessions[0].process(frames), self._pace, self.sessions[0].decks[0].loaded
        assert loaded
        if self._played + frames * pace > loaded.frames and not loaded.length_is_known:
            loaded.track_buffer.measure()
        count = min(max(round((loaded.frames - self._played) / pace), 0), frames)
        self._played += frames * pace
        return output, count


def _is_prepared(path: Path) -> bool:
    with suppress(RtsepError):
        return path != STDIN and Store().find(path).stems() is not None
    return False
