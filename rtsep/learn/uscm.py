"""Universal sound class models: an NMF of each example, side by side (El Badawy, Duong and Ozerov 2016)."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rtsep.engine.framing import Framing
from rtsep.errors import RtsepError
from rtsep.learn.examples import Example
from rtsep.learn.nmf import factorise
from rtsep.model.analysis import POWER_ANALYSIS, Analysis
from rtsep.model.preset import Dictionary, Divergence, Floats, check_source_name

Progress = Callable[[float], None]  # gets the share done

ATOMS_PER_EXAMPLE = 32
CLASS_ATOMS = 256  # examples get fewer atoms each to stay within this, and past _MOST_BLOCKS they share them
_MOST_BLOCKS = 64
_MOST_FRAMES = 3000
_LEAST_FRAMES = 3
_SILENCE_DB = -40  # below an example's loud frames
_ITERATIONS = 100


def learn_class(
    name: str,
    examples: Sequence[Example],
    *,
    progress: Progress | None = None,
    divergence: Divergence = "kl",
    analysis: Analysis | None = None,
    atoms: int = CLASS_ATOMS,
) -> Dictionary:
    """A block of atoms for each example that is not silent, at most `atoms` in all."""
    analysis = analysis or default_analysis(divergence)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        heard = _audible(name, examples, list(pool.map(lambda example: sounding_frames(example, analysis), examples)))
        count = min(len(heard), _MOST_BLOCKS, max(atoms // 4, 1))
        groups = [np.concatenate([frames for _, frames in heard[index::count]]) for index in range(count)]
        blocks = []
        for block in pool.map(
            lambda frames: _atoms(frames, min(atoms // count, ATOMS_PER_EXAMPLE), divergence), groups
        ):
            blocks.append(block)
            if progress:
                progress(len(blocks) / count)
    credits = tuple(example.credit for example, _ in heard)
    return Dictionary(name, analysis, np.concatenate(blocks), tuple(map(len, blocks)), credits)


def learn_single(
    name: str,
    examples: Sequence[Example],
    *,
    divergence: Divergence = "kl",
    analysis: Analysis | None = None,
    atoms: int = ATOMS_PER_EXAMPLE,
) -> Dictionary:
    """One NMF of all the examples joined: the baseline of the 2014 paper."""
    analysis = analysis or default_analysis(divergence)
    heard = _audible(name, examples, [sounding_frames(example, analysis) for example in examples])
    block = _atoms(np.concatenate([frames for _, frames in heard]), atoms, divergence)
    return Dictionary(name, analysis, block, (len(block),), tuple(example.credit for example, _ in heard))


def default_analysis(divergence: Divergence) -> Analysis:
    return POWER_ANALYSIS if divergence == "is" else Analysis()


def sounding_frames(example: Example, analysis: Analysis) -> Floats:
    """(frames, features) of an example, without its silent stretches."""
    if not np.any(example.audio):
        return np.zeros((0, analysis.features), np.float32)
    framing = Framing(analysis, example.samplerate)
    power = framing.power(example.audio / np.abs(example.audio).max())
    loudness = power[:, 0].sum(axis=1)
    loud = np.sort(loudness)[-max(len(loudness) // 100, 1)]  # not the maximum, which one click would set
    return _thin(framing.clip_features(power).features[loudness > loud * 10 ** (_SILENCE_DB / 10)])


def _audible(name: str, examples: Sequence[Example], frames: Sequence[Floats]) -> list[tuple[Example, Floats]]:
    check_source_name(name)
    heard = [(example, part) for example, part in zip(examples, frames, strict=True) if len(part) >= _LEAST_FRAMES]
    if not heard:
        raise RtsepError(f"The examples of '{name}' are silent or too short. Give a few seconds of it playing alone.")
    return heard


def _atoms(frames: Floats, atoms: int, divergence: Divergence) -> Floats:
    return factorise(_thin(frames), min(atoms, len(frames)), divergence, _ITERATIONS)[1]


def _thin(frames: Floats) -> Floats:
    return frames[:: len(frames) // _MOST_FRAMES + 1]
