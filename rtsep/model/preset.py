"""Dictionaries, and presets: sets of dictionaries that separate a mixture together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.names import DEVICE_NAMES, MAX_NAME_LENGTH, is_name, name_key
from rtsep.model.analysis import Analysis
from rtsep.model.credit import Credit as Credit
from rtsep.model.guide import Guide
from rtsep.model.hierarchy import Hierarchy

Floats = NDArray[np.float32]

MAX_SOURCES = 8
MAX_ATOMS = 4096  # in a whole preset
BACKGROUND = "background"
BACKGROUND_ATOMS = 10

Divergence = Literal["kl", "is"]
Penalty = Literal["block", "component", "relative-block", "relative-component"]
Gamma = Literal["1", "1/G"]

_MIXER_PREFIXES = r"master|b|source\d|scene"
_RESERVED = re.compile(f"{_MIXER_PREFIXES}|{DEVICE_NAMES}", re.IGNORECASE)


@dataclass(frozen=True)
class Method:
    """One of the papers' algorithms. `gamma` matters to the relative penalties only."""

    divergence: Divergence = "kl"
    penalty: Penalty = "relative-component"
    gamma: Gamma = "1"


@dataclass(frozen=True, eq=False)
class Tuning:
    """What training through the updates adds to a dictionary. The kernels `updates` and `masks` give the meanings."""

    synthesis: Floats  # (atoms, bands)
    slopes: Floats  # (views + 2, bands)
    keep: Floats  # (atoms,)
    start: Floats  # (atoms,)
    rate: Floats  # (atoms,)
    cost: Floats  # (stages, atoms)
    weight: Floats  # (stages, atoms)
    exponent: Floats  # (stages, atoms)
    support: Floats  # (stages, 1)


@dataclass(frozen=True, eq=False)
class Dictionary:
    """The spectral patterns of one source."""

    name: str
    analysis: Analysis
    atoms: Floats  # (atoms, features), each summing to 1
    blocks: tuple[int, ...]  # how many atoms came from each example
    credits: tuple[Credit, ...] = ()
    tuning: Tuning | None = None
    adapts: bool = False  # the atoms are only a start, and follow the input
    hierarchy: Hierarchy | None = None  # runs in place of the atoms, which are then its first spectra
    parts: tuple["Dictionary", ...] = ()  # separated one by one and then summed; the other fields are these, joined
    taught: bool = False  # the user gave it this very sound, so it wins over a track's prepared stems

    def __post_init__(self) -> None:
        check_source_name(self.name)


@dataclass(frozen=True, eq=False)
class Preset:
    name: str
    sources: tuple[Dictionary, ...]
    description: str = ""
    licence: str = ""
    method: Method | None = None  # None runs each dictionary as it was tuned
    defaults: Mapping[str, float] = field(default_factory=dict)  # of engine parameters
    guide: Guide | None = None  # it knows the parts by their names

    def __post_init__(self) -> None:
        names = self.source_names
        if not 2 <= len(names) <= MAX_SOURCES:
            raise RtsepError(f"'{self.name}' has {len(names)} sources. Give it from 2 to {MAX_SOURCES}.")
        if len(set(map(name_key, names))) < len(names):
            raise RtsepError(f"Two of the sources {', '.join(names)} share a name. Give each its own.")
        if (atoms := sum(len(source.atoms) for source in self.sources)) > MAX_ATOMS:
            raise RtsepError(f"'{self.name}' has {atoms} atoms; the limit is {MAX_ATOMS}. Learn from fewer examples.")
        if any(source.adapts for source in self.sources[:-1]):
            raise RtsepError(f"In '{self.name}' only the last source may adapt. Put the background last.")
        if self.guide and (self.analysis != Analysis() or any(source.hierarchy for source in self.sources)):
            raise RtsepError(f"A guide cannot work with the dictionaries of '{self.name}'. Start from 'stems'.")
        for source in self.sources:
            if source.analysis != self.analysis:
                raise RtsepError(
                    f"'{source.name}' and '{names[0]}' were learned with different analysis settings. "
                    "Give recordings of both, so that they are learned together."
                )

    @property
    def source_names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @property
    def taught(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources if source.taught)

    @property
    def parts(self) -> tuple[Dictionary, ...]:
        """The dictionaries that compete for the sound."""
        return tuple(part for source in self.sources for part in source.parts or (source,))

    @property
    def analysis(self) -> Analysis:
        return self.sources[0].analysis


def check_source_name(name: str) -> None:
    """A source's name becomes a file name and a parameter prefix."""
    if not is_name(name):
        shown = repr(name[:80] if isinstance(name, str) else name)[:90]
        raise RtsepError(
            f"{shown} cannot name a source. Use up to {MAX_NAME_LENGTH} letters, digits, spaces, '_' and '-'."
        )
    if _RESERVED.fullmatch(name):
        raise RtsepError(f"'{name}' is reserved, so it cannot name a source. Try '{name} 1'.")


def combine(
    name: str, dictionaries: Sequence[Dictionary], *, background: bool = False, method: Method | None = None
) -> Preset:
    """A preset of these dictionaries. With `background`, or only one of them, an adaptive source takes the rest."""
    sources = list(dictionaries)
    if background or len(sources) == 1:
        sources.append(_background(sources[0].analysis))
    if method:
        sources = [replace(source, tuning=None, hierarchy=None, parts=()) for source in sources]
    return Preset(name, tuple(sources), method=method)


def join(name: str, parts: Sequence[Dictionary]) -> Dictionary:
    """Tuned dictionaries as one."""

    def each(key: str) -> list[Floats]:
        return [getattr(part.tuning, key) for part in parts]

    tuning = Tuning(
        synthesis=np.concatenate(each("synthesis")),
        slopes=np.mean(each("slopes"), axis=0),
        support=np.sum(each("support"), axis=0),
        **{key: np.hstack(each(key)) for key in ("keep", "start", "rate", "cost", "weight", "exponent")},
    )
    blocks, credits = (sum((getattr(part, key) for part in parts), ()) for key in ("blocks", "credits"))
    return Dictionary(name, parts[0].analysis, np.concatenate([part.atoms for part in parts]), blocks, credits, tuning)


def of_parts(name: str, parts: Sequence[Dictionary]) -> Dictionary:
    """A source that is the sum of these tuned dictionaries."""
    return replace(join(name, parts), parts=tuple(parts), taught=any(part.taught for part in parts))


def _background(analysis: Analysis) -> Dictionary:
    atoms = np.random.default_rng(0).uniform(0.2, 1, (BACKGROUND_ATOMS, analysis.features)).astype(np.float32)
    return Dictionary(BACKGROUND, analysis, atoms / atoms.sum(axis=1, keepdims=True), (BACKGROUND_ATOMS,), adapts=True)
