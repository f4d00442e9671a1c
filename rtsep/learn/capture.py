"""Teach a running preset one source at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtsep.engine.stream import Engine
from rtsep.learn.capture_gain import INAUDIBLE_DB, CaptureGain
from rtsep.learn.examples import Example
from rtsep.learn.soundcheck import learn_band
from rtsep.learn.teaching import at_cost, with_source
from rtsep.learn.uscm import CLASS_ATOMS, learn_class, learn_single
from rtsep.model.preset import Dictionary, Preset, join, of_parts

_COSTS = (1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3)  # of the new atoms against the old: lower claims more
# For a new noise. A guide answers each in its own way, and under 0.5 the noise begins to take the voice.
_NOISE_COSTS = (0.7, 1.0, 0.5, 1.5, 2.5)
_ENOUGH_GAIN_DB = 10
_LEAST_CLAIM_DB = 10  # SDR of a source that plays alone
_MOST_ATOMS_BESIDE_A_GUIDE = 64  # about what it was trained with
_CAPTURED = "captured"  # the name of a part


def add_source(preset: Preset, name: str, *examples: Example) -> Preset:
    """`preset` with one more source, learned from that sound alone."""
    return with_source(preset, _learn(preset, name, examples))


def add_captured_source(preset: Preset, name: str, example: Example) -> Preset:
    """Like `add_source`, but a noise is made as strong as keeps the most of this take out of the voice."""
    examples = [example]
    new = _learn(preset, name, examples)
    if not _guards_a_voice(preset):
        return with_source(preset, new)
    enough_db = max(_leak_db(preset, name, examples) - _ENOUGH_GAIN_DB, INAUDIBLE_DB)
    tried = []
    for cost in _NOISE_COSTS:
        candidate = with_source(preset, new, cost)
        tried.append((_leak_db(candidate, name, examples), candidate))
        if tried[-1][0] <= enough_db:
            break
    return min(tried, key=lambda pair: pair[0])[1]


def measure_gain(before: Preset, after: Preset, name: str, takes: Mapping[str, Example]) -> CaptureGain:
    """Play the take of the source `name` through the preset as it was, and as it would be."""
    before_db, after_db = (_leak_db(preset, name, [takes[name]]) for preset in (before, after))
    is_soundcheck = set(takes) == set(before.source_names) and not _guards_a_voice(before)
    is_noise = _guards_a_voice(before) and name != before.source_names[0]
    return CaptureGain(before_db, after_db, is_noise, is_soundcheck)


def with_captures(preset: Preset, takes: Mapping[str, Sequence[Example]]) -> Preset:
    """`preset` after hearing some of its sources alone. Once it has heard them all, that is a soundcheck.

    A soundcheck has no guide, which gains a band nothing. A voice keeps its guide, for the noises that are yet to come.
    """
    guards_a_voice = _guards_a_voice(preset)
    if set(takes) == set(preset.source_names) and all(s.tuning for s in preset.sources) and not guards_a_voice:
        band = learn_band(preset.name, {name: takes[name] for name in preset.source_names}, start=preset)
        return replace(preset, sources=band.sources, guide=None)
    for name, examples in takes.items():
        old = preset.sources[preset.source_names.index(name)]
        preset = _extend(preset, old, examples) if old.tuning else _swap(preset, _learn(preset, name, examples))
    return preset


def _learn(preset: Preset, name: str, examples: Sequence[Example]) -> Dictionary:
    hierarchical = any(source.hierarchy for source in preset.sources)
    divergence = preset.method.divergence if preset.method else "is" if hierarchical else "kl"
    atoms = _MOST_ATOMS_BESIDE_A_GUIDE if preset.guide else CLASS_ATOMS
    return learn_class(name, examples, analysis=preset.analysis, divergence=divergence, atoms=atoms)


def _extend(preset: Preset, old: Dictionary, examples: Sequence[Example]) -> Preset:
    """Add the examples' atoms to a tuned source, no bolder than it takes for the source to claim them.

    With no recording of the other sources there is nothing to tune against, and untuned atoms alone lose to tuned ones.
    """
    own = learn_single(old.name, examples, analysis=old.analysis)
    for source in _stronger_candidates(preset, old, own):
        extended = _swap(preset, source)
        if min(_claim_db(extended, old.name, example) for example in examples) >= _LEAST_CLAIM_DB:
            break
    return extended


def _stronger_candidates(preset: Preset, old: Dictionary, own: Dictionary) -> Iterator[Dictionary]:
    """A guide overrules new atoms among those that it knows, so there they become a part, on its taught output.

    That output has learned to leave voices alone, so for the first source joining is tried before.
    """
    *others, last = old.parts or [old]
    guided = preset.guide is not None and preset.guide.outputs_of([last.name]) != [len(preset.guide.sources)]

    def at(cost: float, lenders: Sequence[Dictionary]) -> Dictionary:
        return replace(at_cost(own, lenders, cost), name=_CAPTURED, taught=True)

    for cost in _COSTS[: old is preset.sources[0]] if guided else _COSTS:
        joined = replace(join(last.name, [at(cost, [last]), last]), taught=True)
        yield of_parts(old.name, [*others, joined]) if others else joined
    for cost in _COSTS[2:] if guided else ():
        yield of_parts(old.name, [*others, last, at(cost, preset.parts)])


def _claim_db(preset: Preset, name: str, example: Example) -> float:
    engine = Engine(preset, samplerate=example.samplerate, channels=example.audio.shape[1], spatial=False)
    stems = engine.process(example.audio)
    missed = stems.sum(axis=0) - stems[preset.source_names.index(name)]
    return float(10 * np.log10((np.sum(example.audio**2) + 1e-20) / (np.sum(missed**2) + 1e-20)))


def _guards_a_voice(preset: Preset) -> bool:
    return preset.guide is not None and "voice" in preset.guide.sources


def _leak_db(preset: Preset, name: str, examples: Sequence[Example]) -> float:
    """How much of a sound that belongs to `name` comes out elsewhere. For a noise, only the voice's source counts."""
    is_noise = _guards_a_voice(preset) and name != preset.source_names[0]
    elsewhere = [0] if is_noise else [index for index, other in enumerate(preset.source_names) if other != name]
    leaked = whole = 1e-20
    for example in examples:
        engine = Engine(preset, samplerate=example.samplerate, channels=example.audio.shape[1])
        stems = engine.process(example.audio)
        settled = stems[:, stems.shape[1] // 5 :].astype(np.float64)  # a running engine has no start
        leaked += float(np.sum(settled[elsewhere].sum(axis=0) ** 2))
        whole += float(np.sum(settled.sum(axis=0) ** 2))
    return float(10 * np.log10(leaked / whole))


def _swap(preset: Preset, new: Dictionary) -> Preset:
    return replace(
        preset, sources=tuple(replace(new, taught=True) if old.name == new.name else old for old in preset.sources)
    )
