"""The type of a stem, from its name, so that "vox" in one file and "Vocals" in another land on the same fader."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

#: The type of a stem or source that holds whatever the others leave.
REST = "rest"

_WORDS = {
    "vocals": "vocal vox voc voice singer singing acapella acappella choir speech bv bgv gesang stimme voix voz voce",
    "drums": "drum drumkit beat percussion perc kick snare hat hihat hh tom cymbal ride crash clap batterie schlagzeug",
    "bass": "bass bassline sub 808 basse bajo",
    "guitar": "guitar gtr",
    "piano": "piano",
    REST: "other instrumental instrument inst accompaniment backing karaoke music rest background noise residual",
}
_STEM_TYPES = {word: meant for meant, words in _WORDS.items() for word in words.split()}
_NEGATIONS = ("no", "non", "minus", "without")
_QUALIFIERS = (*_NEGATIONS, "lead", "main", "electric", "acoustic")
_WITHOUT_VOCALS = ("instrumental", "inst", "accompaniment", "karaoke", "backing")
_MELODIC = ("guitar", "piano", "synth", "key", "keyboard", "melody", "pad", "string", "chord", "organ", "brass", "fx")
#: Native Instruments recommends this order, which is all there is to go by in a stem file with no names.
_BY_POSITION = {"stem1": "drums", "stem2": "bass", "stem3": REST, "stem4": "vocals"}


@dataclass(frozen=True)
class StemAssignment:
    """How a track's prepared stems serve a preset."""

    fed: dict[str, tuple[int, ...]]  # the stems that add up to each source; empty if the stems are of no use
    rest: tuple[str, ...]  # the sources that share what is left of the track, so the engine runs if there are two


def stem_type(name: str) -> str:
    """One of vocals, drums, bass, guitar, piano and REST; or else the name itself, in a plain spelling."""
    words = _words(name)
    if len(words) > 1 and words[0] in _NEGATIONS:
        return REST
    known = [_STEM_TYPES[word] for word in map(_singular, words) if word in _STEM_TYPES]
    for first in ("vocals", "drums", "bass"):  # backing vocals are vocals, a bass drum is a drum, a bass guitar a bass
        if first in known:
            return first
    if known and (known[0] != REST or _singular(words[0]) in _STEM_TYPES):  # "crowd noise" is not all the rest
        return known[0]
    return "_".join(words)


def voices(sources: Sequence[str]) -> list[str]:
    """The sources that sing or speak; or else the first."""
    return [source for source in sources if stem_type(source) == "vocals"] or list(sources[:1])


def talkers(sources: Sequence[str]) -> list[str]:
    """The sources that `reduction` keeps. Beside "voice", a taught source such as "tv_speech" is noise."""
    return [source for source in sources if source.casefold() == "voice"] or voices(sources)


def is_stem_name(name: str) -> bool:
    """Whether it is nothing but a stem's name, as "Lead Vocals" is and "Voice of Reason" is not."""
    words = [word for word in map(_singular, _words(name)) if word not in _QUALIFIERS]
    return 0 < len(words) <= 2 and all(word in _STEM_TYPES or word in _MELODIC for word in words)


def left_out_of(name: str) -> str | None:
    """For a stem that is the whole track but for one source, as "instrumental" and "no_drums" are: that source."""
    words = _words(name)
    if len(words) > 1 and words[0] in _NEGATIONS:
        return "_".join(words[1:])
    return "vocals" if len(words) == 1 and words[0] in _WITHOUT_VOCALS else None


def find_source(name: str, sources: Sequence[str]) -> str | None:
    """The source that has this name, or else the only one that has its meaning."""
    for spell in (str, _words, stem_type):
        if len(found := [source for source in sources if spell(source) == spell(name)]) == 1:
            return found[0]
    return None


def place_stems(stems: Sequence[str], sources: Sequence[str]) -> tuple[int, ...]:
    """The index of the source that plays each stem of a stem file. Stems that share one are to be summed."""
    rest = _rest_source(sources)
    places = [find_source(stem, sources) or find_source(_BY_POSITION.get(stem, stem), sources) for stem in stems]
    for index, stem in enumerate(stems):
        if places[index] is None and (stem_type(stem) in _WORDS or set(map(_singular, _words(stem))) & set(_MELODIC)):
            places[index] = rest
    free = sorted((source for source in sources if source not in places), key=lambda source: source != rest)
    return tuple(sources.index(place or (free.pop(0) if free else rest)) for place in places)


def share_out(stems: Sequence[str], sources: Sequence[str], own: Collection[str] = ()) -> StemAssignment:
    """`own` are the sources that the user has taught, which the engine keeps."""
    rest = _rest_source(sources)
    fed: dict[str, list[int]] = {source: [] for source in sources if source != rest and source not in own}
    for index, stem in enumerate(stems):
        source = find_source(stem, sources)
        if source in fed and (stem_type(stem) != REST or _words(stem) == _words(source)):
            fed[source].append(index)
    given = {source: tuple(indices) for source, indices in fed.items() if indices}
    return StemAssignment(given, tuple(source for source in sources if source not in given))


def _rest_source(sources: Sequence[str]) -> str:
    return next((source for source in reversed(sources) if stem_type(source) == REST), sources[-1])


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", name))
    return [word for word in re.split(r"[\s_\-.,/&+()]+", spaced.casefold()) if word]


def _singular(word: str) -> str:
    word = word.rstrip("0123456789") or word
    return word if word in _STEM_TYPES else word.removesuffix("s")
