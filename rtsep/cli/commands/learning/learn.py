"""`rtsep learn`: make a class from examples, the user's own or those that a search finds."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli.option_groups import with_groups
from rtsep.cli.printing import notify, say
from rtsep.cli.search_options import SearchOptions
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.learn.examples import Example
    from rtsep.search.hit import Hit


def learn(
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call the sound, for --source NAME.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="EXAMPLE...", help="Recordings of it alone: files or folders.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save to this .rtsep file, not under NAME.")
    ] = None,
    search: Annotated[
        str | None, typer.Option(metavar="WORDS", help="Learn from the examples that `rtsep find WORDS` lists.")
    ] = None,
    pick: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Only these examples of that list, such as 1,3,4.")
    ] = None,
    *,
    where: SearchOptions,
) -> None:
    """Learn a class of sound from examples."""
    from rtsep.learn.examples import read_examples
    from rtsep.learn.uscm import learn_class
    from rtsep.model.library import destination, save_class
    from rtsep.model.preset import check_source_name

    check_source_name(name)
    target = destination(output or name, "classes")
    if search is None and (pick or where != SearchOptions()):
        raise RtsepError("--pick, --from, --samples and --count belong to a search. Add --search WORDS.")
    if search is None and not paths:
        raise RtsepError(f'There is nothing to learn from. Give recordings of {name}, or --search "{name}".')

    examples = read_examples(paths or [])
    if search is not None:
        examples += _fetch(_picked(where.find(search), pick))
    if not examples:
        raise RtsepError("None of the examples could be fetched. Try again later, or give recordings of your own.")
    with _progress_bar("Learning") as progress:
        dictionary = learn_class(name, examples, progress=progress)
    for example in examples:
        if example.credit not in dictionary.credits:
            notify(f"Left out '{example.credit.title}': it is silent or too short.")

    verb = "Replaced" if target.exists() else "Saved"
    save_class(dictionary, target)
    count = len(dictionary.credits)
    say(f"Learned {len(dictionary.atoms)} atoms from {count} example{'s' * (count != 1)}. {verb} {target}")
    say(f'Use it with --source "{output or name}"')


def _picked(hits: "list[Hit]", pick: str | None) -> "list[Hit]":
    if pick is None:
        return hits
    by_number = {str(number): hit for number, hit in enumerate(hits, 1)}
    numbers = dict.fromkeys(re.findall(r"[^,\s]+", pick))
    if not numbers or not numbers.keys() <= by_number.keys():
        raise RtsepError(f"--pick cannot be {pick!r}: give numbers from 1 to {len(hits)}, separated by commas.")
    return [by_number[number] for number in numbers]


def _fetch(hits: "list[Hit]") -> "list[Example]":
    from rtsep.learn.search_examples import read_found
    from rtsep.search.finder import fetch_all

    with _progress_bar("Fetching") as progress:
        fetched = fetch_all(hits, notify=notify, progress=progress)
    return read_found([(path, hit.credit) for hit, path in fetched], notify)


@contextmanager
def _progress_bar(caption: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(caption, total=1)
        yield lambda share: bar.update(task, completed=share)


def register(app: typer.Typer) -> None:
    app.command()(with_groups(learn))
