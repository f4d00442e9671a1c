"""The notice that travels with a plugin."""

from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata

from rtsep import __version__
from rtsep.model.credit import Credit

CREDITS_FILE = "CREDITS.txt"


def short_licence(weights_licence: str) -> str:
    return f"MIT (code); {weights_licence or 'not stated'} (weights)"


def credits_text(title: str, weights_licence: str, credits: Iterable[Credit]) -> str:
    lines = dict.fromkeys(" | ".join(filter(None, vars(credit).values())) for credit in credits)
    sections = [
        f"{title}, exported by rtsep {__version__}",
        f"The licence of its weights is {weights_licence or 'not stated'}. They hold patterns, and no audio.",
        "" if weights_licence else "Whatever in them comes from rtsep's own presets or classes is under CC BY-SA 4.0.",
        "\n".join(["They were learned from these (title | author | licence | origin):", *lines]) if lines else "",
        f"Its code is under this licence:\n\n{_code_licence()}",
    ]
    return "\n\n".join(filter(None, sections)).encode(errors="replace").decode().rstrip() + "\n"


def _code_licence() -> str:
    with suppress(metadata.PackageNotFoundError):
        if text := metadata.distribution("rtsep").read_text("licenses/LICENSE"):
            return text
    return "MIT"
