"""`rtsep find`: list example recordings of a sound."""

from typing import Annotated

import typer

from rtsep.cli.option_groups import with_groups
from rtsep.cli.printing import say
from rtsep.cli.search_options import SearchOptions


def find(
    words: Annotated[list[str], typer.Argument(metavar="WORDS", help='What you hear, such as "dog barking".')],
    search: SearchOptions,
) -> None:
    """List examples of a sound, from your sample folders, Openverse and Freesound."""
    for number, hit in enumerate(search.find(" ".join(words)), 1):
        credit = hit.credit
        facts = [f"{hit.seconds:.1f} s" if hit.seconds else "", credit.author, credit.licence, hit.provider]
        place = credit.origin or hit.audio if isinstance(hit.audio, str) else hit.audio
        say(f"{number:2}  {credit.title}  ({', '.join(filter(None, facts))})")
        say(f"    {place}")


def register(app: typer.Typer) -> None:
    app.command()(with_groups(find))
