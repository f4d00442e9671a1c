"""The file format of presets and dictionaries: safetensors, with a JSON description. See docs/formats.md."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.model.analysis import VIEWS, Analysis
from rtsep.model.engine_parameters import ENGINE_PARAMETERS
from rtsep.model.guide import Guide, has_refiner, refiner_shapes, shapes
from rtsep.model.hierarchy import FACTORS, MAX_SHAPE_FRAMES, Factors, Hierarchy
from rtsep.model.preset import (
    MAX_ATOMS,
    MAX_SOURCES,
    Credit,
    Dictionary,
    Divergence,
    Floats,
    Gamma,
    Method,
    Penalty,
    Preset,
    Tuning,
    of_parts,
)

SUFFIX = ".rtsep"
VERSION = 3  # 2 added guides and parts, and 3 the refiner; a file is written in the earliest that can hold it
MAX_BYTES = 64 * 2**20
_MAX_STAGES = 32
_MAX_PARTS = 8
_MAX_VALUE = 1e4
_STORED_FACTORS = ("patterns", "envelopes", "shape")


def write_preset(preset: Preset, path: Path) -> None:
    details = {
        "kind": "preset",
        "name": preset.name,
        "description": preset.description,
        "licence": preset.licence,
        "method": preset.method and dataclasses.asdict(preset.method),
        "defaults": dict(preset.defaults),
    }
    _write(path, details, preset.sources, preset.guide)


def write_dictionary(dictionary: Dictionary, path: Path, licence: str = "") -> None:
    _write(path, {"kind": "dictionary", "licence": licence}, [dictionary])


def read_preset(path: Path) -> Preset:
    with _opened(path, "preset") as (header, sources, guide):
        method = None if header["method"] is None else Method(**header["method"])
        if method:
            for value, choices in zip(dataclasses.astuple(method), (Divergence, Penalty, Gamma), strict=True):
                _require(value in get_args(choices), f"the method {value!r} is unknown")
        known = {parameter.name: parameter for parameter in ENGINE_PARAMETERS}
        defaults = {name: known[name].check(value) for name, value in header["defaults"].items()}
        name, description, licence = (str(header[key]) for key in ("name", "description", "licence"))
        return Preset(name, sources, description, licence, method, defaults, guide)


def read_dictionary(path: Path) -> Dictionary:
    with _opened(path, "dictionary") as (_, sources, _guide):
        return sources[0]


def _write(path: Path, details: dict[str, Any], sources: Sequence[Dictionary], guide: Guide | None = None) -> None:
    arrays: dict[str, Any] = {}
    entries = [_describe(source, str(index), arrays) for index, source in enumerate(sources)]
    refined = guide is not None and has_refiner(guide.weights)
    version = 3 if refined else 2 if guide or any(source.parts for source in sources) else 1
    header = {"version": version, **details, "analysis": dataclasses.asdict(sources[0].analysis), "sources": entries}
    if guide:
        credits = [dataclasses.asdict(credit) for credit in guide.credits]
        header["guide"] = {"sources": guide.sources, "credits": credits, "defers": guide.defers}
        header["guide"] |= {"refiner": True} if refined else {}
        arrays |= {f"guide.{name}": np.ascontiguousarray(array, np.float16) for name, array in guide.weights.items()}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(arrays, metadata={"rtsep": json.dumps(header)}))


def _describe(source: Dictionary, key: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """A source's entry in the header. Its arrays are added to `arrays`, under names that start with `key`."""
    if source.parts:
        parts = [_describe(part, f"{key}.{index}", arrays) for index, part in enumerate(source.parts)]
        return {"name": source.name, "parts": parts}
    named = {"atoms": source.atoms} | (vars(source.tuning) if source.tuning else {})
    halves: dict[str, Factors] = vars(source.hierarchy) if source.hierarchy else {}
    named |= {f"{half}.{name}": getattr(halves[half], name) for half in halves for name in _STORED_FACTORS}
    arrays |= {f"{key}.{name}": np.ascontiguousarray(array, np.float32) for name, array in named.items()}
    return {
        "name": source.name,
        "blocks": [int(size) for size in source.blocks],
        "tuned": source.tuning is not None,
        "adapts": source.adapts,
        "taught": source.taught,
        "hierarchy": {half: list(factors.adapting) for half, factors in halves.items()},
        "credits": [dataclasses.asdict(credit) for credit in source.credits],
    }


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[tuple[dict[str, Any], tuple[Dictionary, ...], Guide | None]]:
    """Yield the header, sources and guide. Whatever is wrong with them, here or in the block, is one clear error."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise RtsepError(f"It is over the limit of {MAX_BYTES >> 20} MB. Learn it again from fewer examples.")
        with safe_open(path, framework="numpy") as file:
            header = json.loads(file.metadata()["rtsep"])
            if header["version"] > VERSION:
                raise RtsepError(
                    f"It has format {header['version']} and this rtsep reads up to {VERSION}. Upgrade rtsep."
                )
            if header["kind"] != kind:
                flag = "--preset, or preset=" if kind == "dictionary" else "--source, or sources="
                raise RtsepError(f"It is a {header['kind']}, not a {kind}. Give it with {flag} in Python.")
            _require(1 <= len(header["sources"]) <= MAX_SOURCES, f"it must have from 1 to {MAX_SOURCES} sources")
            analysis = _read_analysis(header["analysis"])
            sources = tuple(_read_source(file, str(i), entry, analysis) for i, entry in enumerate(header["sources"]))
            yield header, sources, _read_guide(file, header["guide"]) if "guide" in header else None
    except RtsepError as error:
        raise RtsepError(f"Cannot use {path}. {error}") from error
    except OSError as error:
        raise RtsepError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error
    except (
        SafetensorError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise RtsepError(f"{path} is not an rtsep {kind}, or is damaged ({error}). Copy or learn it again.") from error


def _read_analysis(entry: dict[str, Any]) -> Analysis:
    views = tuple((view, int(pool)) for view, pool in entry["views"])
    numbers = {name: float(entry[name]) for name in ("window_ms", "hop_ms", "top_hz", "exponent")}
    analysis = Analysis(bands=int(entry["bands"]), views=views, **numbers)
    _require(
        20 <= analysis.window_ms <= 200
        and 2 <= analysis.hop_ms <= 50
        and 1000 <= analysis.top_hz <= 96000
        and 0.25 <= analysis.exponent <= 2
        and 16 <= analysis.bands <= 1024
        and 1 <= len(views) <= len(VIEWS)
        and views[0] == ("frame", 1)
        and all(view in VIEWS and pool > 0 and analysis.bands % (4 * pool) == 0 for view, pool in views),
        "its analysis settings are out of range",
    )
    return analysis


def _read_guide(file: Any, entry: dict[str, Any]) -> Guide:
    sources, weights = tuple(map(str, entry["sources"])), {}
    _require(1 <= len(sources) <= MAX_SOURCES, f"its guide must know from 1 to {MAX_SOURCES} sources")
    for name, shape in (shapes(len(sources)) | (refiner_shapes(len(sources)) if entry.get("refiner") else {})).items():
        values = file.get_tensor(f"guide.{name}")
        _require(
            values.dtype == np.float16 and values.shape == shape, f"the guide's {name} has the wrong type or shape"
        )
        weights[name] = values.astype(np.float32)
        _require(bool(np.all(np.abs(weights[name]) <= _MAX_VALUE)), f"the guide's {name} has values out of range")
    return Guide(sources, weights, _read_credits(entry), defers=bool(entry.get("defers")))


def _read_credits(entry: dict[str, Any]) -> tuple[Credit, ...]:
    return tuple(Credit(**{key: str(text) for key, text in credit.items()}) for credit in entry["credits"])


def _read_source(file: Any, key: str, entry: dict[str, Any], analysis: Analysis) -> Dictionary:
    if "parts" not in entry:
        return _read_part(file, key, entry, analysis)
    _require(1 <= len(entry["parts"]) <= _MAX_PARTS, f"a source may have from 1 to {_MAX_PARTS} parts")
    parts = [_read_part(file, f"{key}.{index}", part, analysis) for index, part in enumerate(entry["parts"])]
    _require(all(part.tuning and not part.adapts and not part.hierarchy for part in parts), "parts must be tuned")
    return of_parts(entry["name"], parts)


def _read_part(file: Any, key: str, entry: dict[str, Any], analysis: Analysis) -> Dictionary:
    def array(name: str, *shape: int, least: float = 0) -> Floats:
        values: Floats = file.get_tensor(f"{key}.{name}")
        _require(values.dtype == np.float32 and values.shape == shape, f"{name} has the wrong type or shape")
        _require(bool(np.all((values >= least) & (values <= _MAX_VALUE))), f"{name} has values out of range")
        return values

    def length(name: str, most: int) -> int:
        size = int(file.get_slice(f"{key}.{name}").get_shape()[0])
        _require(1 <= size <= most, f"{name} must have from 1 to {most} rows")
        return size

    def factors(half: str, adapting: list[str]) -> Factors:
        _require(set(adapting) <= set(FACTORS), f"only {', '.join(FACTORS)} can adapt")
        patterns, spectra = length(f"{half}.patterns", MAX_ATOMS), length(f"{half}.envelopes", atoms)
        envelopes = array(f"{half}.envelopes", spectra, patterns)
        _require(int(np.count_nonzero(envelopes)) <= MAX_ATOMS, f"envelopes may have {MAX_ATOMS} non-zero entries")
        shape = array(f"{half}.shape", length(f"{half}.shape", MAX_SHAPE_FRAMES))
        return Factors(array(f"{half}.patterns", patterns, analysis.bands), envelopes, shape, tuple(adapting))

    blocks = tuple(int(size) for size in entry["blocks"])
    atoms = sum(blocks)
    _require(min(blocks) > 0 and atoms <= MAX_ATOMS, f"a source must have from 1 to {MAX_ATOMS} atoms")
    tuning = None
    if entry["tuned"]:
        stages = length("cost", _MAX_STAGES)
        tuning = Tuning(
            synthesis=array("synthesis", atoms, analysis.bands),
            slopes=array("slopes", len(VIEWS) + 2, analysis.bands, least=-_MAX_VALUE),
            support=array("support", stages, 1),
            **{name: array(name, atoms) for name in ("keep", "start", "rate")},
            **{name: array(name, stages, atoms) for name in ("cost", "weight", "exponent")},
        )
    credits = _read_credits(entry)
    spectra = array("atoms", atoms, analysis.features)
    halves = {half: factors(half, adapting) for half, adapting in entry.get("hierarchy", {}).items()}
    hierarchy = Hierarchy(**halves) if halves else None
    adapts, taught = bool(entry["adapts"]), bool(entry.get("taught"))
    return Dictionary(entry["name"], analysis, spectra, blocks, credits, tuning, adapts, hierarchy, taught=taught)


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
