"""Finding examples, and ranking them by their likeness to a mixture."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtsep.console.job_runner import JobReporter
from rtsep.console.jobs.overview import NARROW, overviews
from rtsep.errors import RtsepError
from rtsep.files.audio import read_audio
from rtsep.search.hit import Hit

_COUNT = 12
_COMPARED_S = 120


@dataclass(frozen=True)
class FoundExample:
    hit: Hit
    path: Path
    overview: dict[str, Any]
    likeness: float | None = None  # from 0 to 1


def search(keywords: str, online: bool, mixture: Path | None, reporter: JobReporter) -> list[FoundExample]:
    from rtsep.search.finder import fetch_all, find_examples

    reporter.stage("Searching")
    providers = [] if online else ["folders"]
    hits = find_examples(keywords, count=_COUNT, providers=providers, folders=(), notify=reporter.notice)
    found = []
    for hit, path in fetch_all(hits, notify=reporter.notice, progress=reporter.stage("Fetching")):
        try:
            found.append(FoundExample(hit, path, overviews([path], NARROW)[0]))
        except RtsepError as error:
            reporter.notice(str(error))
    if not found:
        raise RtsepError(f"No examples of '{keywords}' were found. Try other words.")
    if not mixture:
        return found
    reporter.stage("Ranking")
    return _rank(found, mixture)


def _rank(found: list[FoundExample], mixture: Path) -> list[FoundExample]:
    from rtsep.learn.examples import Example
    from rtsep.learn.ranking import similarities

    examples = [Example(*read_audio(one.path, _COMPARED_S), one.hit.credit) for one in found]
    scores = similarities(examples, *read_audio(mixture, _COMPARED_S), method="feature")
    ranked = sorted(zip(scores, found, strict=True), key=lambda pair: -pair[0])
    return [replace(one, likeness=float(score)) for score, one in ranked]
