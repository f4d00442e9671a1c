"""The flags that say where to search for examples."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli.printing import notify
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.search.hit import Hit


@dataclass
class SearchOptions:
    providers: Annotated[
        list[str] | None,
        typer.Option(
            "--from",
            metavar="PROVIDER",
            help="Search only here: folders, openverse or freesound. May be repeated. "
            "[default: all; freesound when FREESOUND_API_KEY is set]",
        ),
    ] = None
    samples: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="A folder of your own samples. May be repeated. [default: RTSEP_SAMPLES]"),
    ] = None
    count: Annotated[int, typer.Option(min=1, max=50, help="How many examples to find.")] = 10

    def find(self, keyword: str) -> "list[Hit]":
        """At least one example, or else an error that says what to try."""
        from rtsep.model.library import class_names
        from rtsep.search.finder import find_examples
        from rtsep.search.keywords import match_class

        providers, folders = self.providers or (), self.samples or ()
        if hits := find_examples(keyword, count=self.count, providers=providers, folders=folders, notify=notify):
            return hits
        nearest = match_class(keyword, class_names())
        ready = f" The class '{nearest}' is ready without a search: use --source {nearest}." if nearest else ""
        raise RtsepError(f"No examples of '{keyword}' were found. Try other words, or --samples FOLDER.{ready}")
