"""Which sources a channel has, and which of them come from a track's stems and not from the engine."""

from dataclasses import dataclass, field
from typing import Literal

from rtsep.decks.status import DeckContent
from rtsep.errors import RtsepError
from rtsep.model.preset import Preset, check_source_name
from rtsep.tracks.stem_types import REST, find_source, place_stems, share_out, stem_type

Separation = Literal["live", "prepared", "partly prepared", "stem file"]

_KNOWN_STEM_TYPES = ("vocals", "drums", "bass", REST)


@dataclass(frozen=True)
class Layout:
    separation: Separation
    sources: tuple[str, ...]
    stem_sources: tuple[str | None, ...]  # the source of each of the deck's stems; None leaves it in the rest
    rest: tuple[str, ...]  # the sources that share what the stems leave
    own_names: dict[str, str] = field(default_factory=dict)  # what a stem file calls a source, if that differs
    parents: dict[str, str] = field(default_factory=dict)  # the preset's source of which one is a part

    @property
    def needs_engine(self) -> bool:
        return len(self.rest) > 1

    @property
    def catch_all(self) -> str:
        """The source that gets what the engine takes for one that has its stem."""
        return next((source for source in reversed(self.rest) if stem_type(source) == REST), self.rest[-1])


def lay_out(content: DeckContent, preset: Preset) -> Layout:
    sources = preset.source_names
    if content.is_stem_file:
        return _for_stem_file(content.stems, sources)
    shares = share_out(content.stems if content.use_stems else (), sources, preset.taught)
    if not shares.fed:
        return Layout("live", sources, (), sources)
    source_of = {stem: source for source, stems in shares.fed.items() for stem in stems}
    stem_sources = tuple(map(source_of.get, range(len(content.stems))))
    return Layout("partly prepared" if len(shares.rest) > 1 else "prepared", sources, stem_sources, shares.rest)


def _for_stem_file(stems: tuple[str, ...], sources: tuple[str, ...]) -> Layout:
    """Every stem keeps a fader of its own, in the place and under the name of the source that means the same."""
    homes = [sources[index] for index in place_stems(stems, sources)]
    names: list[str] = []
    for stem, home in zip(stems, homes, strict=True):
        alone = homes.count(home) == 1 and (find_source(stem, sources) == home or stem_type(home) in _KNOWN_STEM_TYPES)
        same = stem.casefold() == home.casefold()
        taken = home.casefold() in map(str.casefold, stems)
        names.append(home if same or (alone and not taken) else _source_name(stem))
    ordered: list[str | None] = [None] * max(len(sources), len(stems))
    for name, home in sorted(zip(names, homes, strict=True), key=lambda pair: pair[0] != pair[1]):
        if ordered[sources.index(home)] is None:
            ordered[sources.index(home)] = name
    for name in names:
        if name not in ordered:
            ordered[ordered.index(None)] = name
    return Layout(
        "stem file",
        tuple(filter(None, ordered)),
        tuple(names[:-1]),
        (names[-1],),
        own_names={name: stem for name, stem in zip(names, stems, strict=True) if name in sources and name != stem},
        parents={name: home for name, home in zip(names, homes, strict=True) if stem_type(home) in _KNOWN_STEM_TYPES},
    )


def _source_name(stem: str) -> str:
    try:
        check_source_name(stem)
    except RtsepError:  # a reserved word, such as "master"
        return f"{stem}_stem"
    return stem
