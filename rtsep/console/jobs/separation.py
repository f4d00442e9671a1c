"""Making a preset, from examples or from marks, and separating a track with it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtsep.console.job_runner import JobReporter
from rtsep.console.jobs.overview import WIDE, overviews
from rtsep.errors import RtsepError
from rtsep.files.audio import BLOCK_FRAMES, Audio, AudioReader, AudioWriter, read_audio
from rtsep.files.labels import Region
from rtsep.files.names import source_name_from
from rtsep.files.stems import write_stems
from rtsep.files.tags import read_tags
from rtsep.model.preset import Credit, Dictionary, Preset, combine


@dataclass(frozen=True)
class WantedSource:
    """A source to learn. With no examples, the class that its keywords name stands in."""

    keywords: str
    examples: Sequence[tuple[Path, Credit]]


@dataclass(frozen=True)
class SeparationResult:
    preset: Preset
    stems: list[Path]  # each is named after its source
    overviews: list[dict[str, Any]]


def learn(
    sources: list[WantedSource], background: bool, mixture: Path | None, folder: Path, reporter: JobReporter
) -> SeparationResult:
    dictionaries = [dictionary for source in sources if (dictionary := _dictionary(source, reporter))]
    if not dictionaries:
        raise RtsepError("There is nothing to learn. Type what you hear, search, and tick some examples.")
    name = source_name_from(" ".join(dictionary.name for dictionary in dictionaries))
    preset = combine(name, dictionaries, background=background or len(dictionaries) < len(sources))
    stems = _write_stems(preset, mixture, folder, reporter.stage("Separating")) if mixture else []
    return SeparationResult(preset, stems, overviews(stems, WIDE))


def mark(track: Path, title: str, regions: list[Region], folder: Path, reporter: JobReporter) -> SeparationResult:
    from rtsep.learn.marks.annotated import separate_annotated
    from rtsep.learn.marks.annotated_preset import preset_from

    audio, samplerate = read_audio(track)
    annotated = separate_annotated(audio, samplerate, regions, progress=reporter.stage("Separating"))
    for warning in annotated.warnings:
        reporter.notice(warning)
    name = source_name_from(title) or "marked"
    preset = preset_from(name, annotated, title=title, progress=reporter.stage("Learning the preset"))
    reporter.stage("Writing the stems")
    stems = [folder / f"{source}.wav" for source in annotated.names]
    tags = read_tags(track, cover=True)
    for source, path in zip(annotated.names, stems, strict=True):
        with AudioWriter(path, samplerate, audio.shape[1], tags=tags.for_stem(source, track)) as writer:
            writer.write(annotated.stem(source))
    return SeparationResult(preset, stems, overviews(stems, WIDE))


def _dictionary(source: WantedSource, reporter: JobReporter) -> Dictionary | None:
    from rtsep.learn.search_examples import read_found
    from rtsep.learn.uscm import learn_class
    from rtsep.model.library import class_names, load_class
    from rtsep.search.keywords import match_class

    if source.examples:
        progress = reporter.stage(f"Learning {source.keywords}")
        examples = read_found(source.examples, reporter.notice)
        return learn_class(source_name_from(source.keywords), examples, progress=progress)
    if nearest := match_class(source.keywords, class_names()):
        return load_class(nearest)
    reporter.notice(f"'{source.keywords}' has no examples and matches no class, so it goes to the background.")
    return None


def _write_stems(preset: Preset, mixture: Path, folder: Path, progress: Callable[[float], None]) -> list[Path]:
    from rtsep.engine.aligned import aligned
    from rtsep.engine.stream import Engine

    paths = [folder / f"{source}.wav" for source in preset.source_names]
    with AudioReader(mixture) as reader:

        def blocks() -> Iterator[Audio]:
            for count, block in enumerate(reader.blocks(), 1):
                yield block
                progress(count * BLOCK_FRAMES / max(reader.frames, 1))

        engine = Engine(preset, samplerate=reader.samplerate, channels=reader.channels)
        tags = [reader.tags().for_stem(source, mixture) for source in preset.source_names]
        stems = aligned(engine, blocks())
        write_stems(paths, stems, reader.samplerate, reader.channels, tags=tags, speakers=reader.speakers)
    return paths
