"""From what the user asked for (a preset, classes, or examples) to a preset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.names import name_key
from rtsep.learn.capture import add_source, with_captures
from rtsep.learn.examples import Example, read_examples
from rtsep.learn.soundcheck import learn_band
from rtsep.learn.teaching import with_source
from rtsep.learn.uscm import learn_class, learn_single
from rtsep.model import library, storage
from rtsep.model.preset import Dictionary, Method, Preset, check_source_name, combine
from rtsep.model.stage import NamedMics, name_mics, stage_preset_names
from rtsep.search.keywords import match_class, similar_classes

DEFAULT_PRESET = "stems"
_OR_LEARN = "Or learn it from a recording, with --source NAME=FILE."

Notify = Callable[[str], None]
Select = Callable[[list[Example]], list[Example]]
Wanted = Mapping[str, Dictionary | list[Example]]  # by the source's name


@dataclass(frozen=True)
class SourceChoice:
    preset: str | None = None
    sources: tuple[str, ...] = ()  # each a class, a dictionary's file, or NAME=FILE|FOLDER
    background: bool = False
    method: Method | None = None  # run one of the papers' algorithms, with no tuning
    single: bool = False  # one NMF for all of a source's examples
    mics: tuple[str, ...] = ()  # these are the sources, and the preset is a stage's


def choose_mics(choice: SourceChoice) -> NamedMics:
    if choice != SourceChoice(choice.preset, mics=choice.mics):
        raise RtsepError("Each microphone is a source already. Leave out the other sources and the papers' methods.")
    return name_mics(choice.mics, choice.preset)


def build_preset(choice: SourceChoice, notify: Notify = lambda _: None, select: Select = list) -> Preset:
    """`notify` hears of every guess that was made. `select` picks among each source's examples."""
    if choice.mics:
        return choose_mics(choice)
    if choice.preset in stage_preset_names() and choice.preset not in library.preset_names():
        raise RtsepError(f"The preset '{choice.preset}' is for several microphones. Name them: --mics anna,ben.")
    start = library.load_preset(choice.preset or DEFAULT_PRESET) if choice.preset or not choice.sources else None
    found, misses = _gather(choice.sources, notify) if choice.sources else ({}, [])
    if start and misses:
        raise RtsepError(f"{' '.join(misses)} {_OR_LEARN}")
    for miss in misses:
        notify(f"{miss} That sound goes to 'background'.")
    wanted = {name: select(read_examples(given)) if isinstance(given, list) else given for name, given in found.items()}
    return assemble(start, wanted, replace(choice, background=choice.background or bool(misses)), notify)


def assemble(
    start: Preset | None, wanted: Wanted, choice: SourceChoice | None = None, notify: Notify = lambda _: None
) -> Preset:
    """`start` taught the wanted sources, or else those alone. Of `choice`, the preset and the sources are ignored."""
    choice = choice or SourceChoice()
    if start:
        preset = _teach(start, wanted) if wanted else start
        if not choice.background and not choice.method:
            return preset
        fixed = [source for source in preset.sources if not source.adapts]
        background = choice.background or len(fixed) < len(preset.sources)
        return combine(preset.name, fixed, background=background, method=choice.method or preset.method)

    name = " + ".join(wanted)
    examples = {source: given for source, given in wanted.items() if isinstance(given, list)}
    if len(examples) == len(wanted) and not (choice.method or choice.single or choice.background):
        return learn_band(name, examples, notify=notify)

    ready = {source: found for source, found in wanted.items() if isinstance(found, Dictionary)}
    analysis = next((dictionary.analysis for dictionary in ready.values()), None)
    divergence = choice.method.divergence if choice.method else "kl"
    for source, recordings in examples.items():
        learn = learn_single if choice.single else learn_class
        ready[source] = learn(source, recordings, analysis=analysis, divergence=divergence)
    taught = [replace(ready[source], taught=True) for source in wanted]
    return combine(name, taught, background=choice.background, method=choice.method)


def _teach(preset: Preset, wanted: Wanted) -> Preset:
    """New names become new sources. Examples of a source that the preset has are added to it, as a capture's are."""
    known, takes = {name_key(name): name for name in preset.source_names}, {}
    for name, found in wanted.items():
        if isinstance(found, Dictionary):
            preset = with_source(preset, found)
        elif name_key(name) in known:
            takes[known[name_key(name)]] = found
        else:
            preset = add_source(preset, name, *found)
    return replace(with_captures(preset, takes), name=" + ".join([preset.name, *wanted]))


def _gather(specs: Sequence[str], notify: Notify) -> tuple[dict[str, Dictionary | list[Path]], list[str]]:
    """Each source's dictionary or example paths, and what to say of each keyword that matched nothing."""
    wanted: dict[str, Dictionary | list[Path]] = {}
    misses = []
    for spec in specs:
        name, equals, path = spec.partition("=")
        found: Dictionary | list[Path] | None
        if equals:
            name = name.strip()
            check_source_name(name)
            if not path:
                raise RtsepError(f"--source {spec} gives no examples. Put a file or a folder after the '='.")
            found = [Path(path).expanduser()]
            if path.endswith(storage.SUFFIX):
                found = replace(library.load_class(found[0]), name=name)
        elif found := _find_class(spec, notify):
            name = found.name
        else:
            similar = ", ".join(similar_classes(spec, library.class_names()))
            misses.append(f"No class matches '{spec}'. " + (f"Try {similar}." if similar else "See `rtsep presets`."))
            continue
        before = wanted.get(name)
        if before is not None and not (isinstance(before, list) and isinstance(found, list)):
            raise RtsepError(f"'{name}' is given twice. Give each source once.")
        wanted[name] = before + found if isinstance(before, list) and isinstance(found, list) else found
    if not wanted:
        raise RtsepError(f"{' '.join(misses)} {_OR_LEARN}")
    return wanted, misses


def _find_class(keyword: str, notify: Notify) -> Dictionary | None:
    names = library.class_names()
    if keyword.endswith(storage.SUFFIX) or name_key(keyword) in map(name_key, names):
        return library.load_class(keyword)
    if Path(keyword).suffix and Path(keyword).is_file():
        raise RtsepError(f"--source {keyword} needs a name for the sound: --source NAME={keyword}")
    if match := match_class(keyword, names):
        notify(f"Taking the class '{match}' for '{keyword}'.")
        return library.load_class(match)
    return None
