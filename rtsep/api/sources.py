"""From the arguments `preset` and `sources` to a preset."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtsep.api.arguments import kind_of, name_or_path, number_array, shape_error, text, whole_number
from rtsep.engine.filterbank import MAX_CHANNELS
from rtsep.engine.framing import HIGHEST_RATE, LOWEST_RATE
from rtsep.errors import RtsepError, suggest
from rtsep.learn.examples import MAX_EXAMPLE_S, Example, read_examples
from rtsep.model import library, storage
from rtsep.model.preset import Credit, Dictionary, Preset, check_source_name

#: Names of classes; or for each source's name a class, a path, an array, (array, samplerate), or a list of recordings.
Sources = Mapping[str, Any] | Sequence[str]

_LOG = logging.getLogger("rtsep")
_EXAMPLE = 'as in sources={"room": audio} or sources=["speech", "dog"]'


def choose_preset(preset: object, sources: object, samplerate: int) -> Preset:
    """With sources and no preset, the preset has those sources alone."""
    start = None
    if preset is not None:
        chosen = name_or_path("preset", preset, f"To choose the sources one by one, name the argument, {_EXAMPLE}.")
        start = library.shared_preset(chosen)
    wanted = {name: _source(name, given, samplerate) for name, given in _by_name(sources).items()}
    if start and not wanted:
        return start
    from rtsep.learn.source_choice import (
        DEFAULT_PRESET,
        assemble,
    )  # a stream that learns nothing starts sooner without it

    return assemble(start, wanted, notify=_LOG.warning) if wanted else library.shared_preset(DEFAULT_PRESET)


def _by_name(sources: object) -> dict[str, object]:
    if sources is None:
        return {}
    if isinstance(sources, Mapping):
        return {text("A source's name", name): given for name, given in sources.items()}
    if isinstance(sources, list | tuple) and all(
        isinstance(name, str) and not library.is_path(name) for name in sources
    ):
        return {name: name for name in sources}
    raise RtsepError(f"sources is {kind_of(sources)}. Give a dict, or a list of the names of classes, {_EXAMPLE}.")


def _source(name: str, given: object, samplerate: int) -> Dictionary | list[Example]:
    check_source_name(name)
    if isinstance(given, str | os.PathLike):
        path = name_or_path(f"The source '{name}'", given)
        if str(path).endswith(storage.SUFFIX):
            return replace(library.load_class(Path(path).expanduser()), name=name)
        if isinstance(path, str) and not library.is_path(path) and (found := _class(path)):
            return replace(found, name=name)
    several = isinstance(given, list | tuple) and not _has_rate(given) and all(map(_is_recording, given))
    takes = given if several and isinstance(given, list | tuple) else [given]
    return [example for take in takes for example in _examples(name, take, samplerate)]


def _class(keyword: str) -> Dictionary | None:
    """None for a word that is no class, but a folder or a file."""
    from rtsep.search.keywords import match_class

    names = library.class_names()
    if keyword not in names and os.path.exists(keyword):  # noqa: PTH110 (never raises)
        return None
    if match := keyword if keyword in names else match_class(keyword, names):
        return library.load_class(match)
    raise RtsepError(
        f"There is no class or folder '{keyword}'. {suggest(keyword, names)} "
        'Or learn it from a recording, as in sources={"name": "example.wav"}.'
    )


def _has_rate(take: object) -> bool:
    """Whether it is (audio, samplerate), as soundfile.read returns."""
    return (
        isinstance(take, list | tuple)
        and len(take) == 2
        and hasattr(take[0], "__array__")
        and isinstance(take[1], int | float | np.number)
    )


def _is_recording(take: object) -> bool:
    return isinstance(take, str | os.PathLike) or _has_rate(take) or bool(getattr(take, "ndim", 0))


def _examples(name: str, take: Any, samplerate: int) -> list[Example]:
    title = f"The recording of '{name}'"
    if isinstance(take, str | os.PathLike):
        return read_examples([Path(name_or_path(title, take)).expanduser()])
    if _has_rate(take):
        take, samplerate = take[0], whole_number(f"The sample rate of '{name}'", take[1])
    if not LOWEST_RATE <= samplerate <= HIGHEST_RATE:
        raise RtsepError(f"The sample rate of '{name}' is {samplerate} Hz. Use {LOWEST_RATE} to {HIGHEST_RATE} Hz.")
    array = number_array(title, take)
    if not (array.ndim == 1 or (array.ndim == 2 and 1 <= array.shape[1] <= MAX_CHANNELS)):
        raise shape_error(title, array.shape, None)
    audio = (array if array.ndim == 2 else array[:, None])[: round(MAX_EXAMPLE_S * samplerate)].astype(np.float32)
    if array.dtype.kind in "iu" and array.itemsize <= 4:  # PCM, which if unsigned rests at half its range
        audio = audio / np.float32(2 ** (8 * array.itemsize - 1)) - np.float32(array.dtype.kind == "u")
    return [Example(np.nan_to_num(audio, posinf=0, neginf=0), samplerate, Credit(name))]
