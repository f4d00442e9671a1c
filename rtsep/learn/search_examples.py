"""Examples from the recordings that a search found."""

from collections.abc import Callable, Iterable
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.audio import read_audio
from rtsep.learn.examples import Example
from rtsep.model.preset import Credit
from rtsep.search.services import LONGEST_S


def read_found(recordings: Iterable[tuple[Path, Credit]], notify: Callable[[str], None]) -> list[Example]:
    """One that does not open is reported and left out. A service's word for a recording's length is not trusted."""
    examples = []
    for path, credit in recordings:
        try:
            examples.append(Example(*read_audio(path, LONGEST_S), credit))
        except RtsepError as error:
            notify(f"Left out '{credit.title}'. {error}")
    return examples
