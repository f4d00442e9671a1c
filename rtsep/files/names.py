"""Names made from what people type, in any script. They become file names and parameter prefixes."""

import hashlib
import itertools
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

#: A pattern for the names that Windows keeps for devices, in any letter case.
DEVICE_NAMES = r"con|prn|aux|nul|com\d|lpt\d"
#: Part of the spelling in Persian and in India's scripts, although they print as nothing.
JOINERS = "\u200c\u200d"
#: At four bytes each, so many characters and a suffix still fit in a file name.
MAX_NAME_LENGTH = 60

_DIGEST_LENGTH = 8
#: What web pages and word processors put in for a space or a hyphen, or between letters.
_PASTED = {
    **dict.fromkeys((0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), " "),
    **dict.fromkeys((0x2010, 0x2011), "-"),
    **dict.fromkeys((0xAD, 0x200B, 0x2060, 0xFEFF)),
}


def is_name(text: str, inside: str = " -", max_length: int = MAX_NAME_LENGTH) -> bool:
    """Whether `text` is letters, digits and underscores of any script, with any of `inside` between them."""
    return (
        0 < len(text) <= max_length
        and all(letter == "_" or _is_letter(letter) for letter in (text[0], text[-1]))
        and all(letter in f"_{inside}{JOINERS}" or _is_letter(letter) for letter in text)
    )


def name_key(text: str) -> str:
    """Equal for names that the disks of macOS and Windows take for one, and whatever kind of space was pasted."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text.translate(_PASTED)).casefold())


def source_name_from(title: str) -> str:
    """`title` in lower case, safe as a file name and as a parameter prefix. Empty if it has no letter or digit.

    A title that has to be cut ends in a digest of the whole, so it stays apart from others that begin alike.
    """
    title = unicodedata.normalize("NFC", title.lower())
    spaced = "".join(letter if _is_letter(letter) or letter in f"-{JOINERS}" else " " for letter in title)
    run = rf"[^ {JOINERS}-]+"
    name = "_".join(re.findall(rf"{run}(?:[{JOINERS}-]{run})*", spaced))
    if len(name) <= MAX_NAME_LENGTH:
        return name
    digest = hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]
    return source_name_from(f"{name[: MAX_NAME_LENGTH - _DIGEST_LENGTH - 1]} {digest}")


def distinct_names(titles: Iterable[str]) -> dict[str, str]:
    """The source name of each title. Titles share one only if they differ in no more than case and spacing.

    Others that would, such as "C" and "C#", are numbered in the order given.
    """
    plain = {title: source_name_from(title) for title in titles}
    natural, taken = set(map(name_key, plain.values())), set[str]()
    by_spelling: dict[str, str] = {}
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(2))
    for title, name in plain.items():
        if _spelling(title) not in by_spelling:
            if name and name_key(name) in taken:
                numbered = (source_name_from(f"{name} {number}") for number in numbers[name])
                name = next(
                    other for other in numbered if not any(name_key(other) in used for used in (taken, natural))
                )
            taken.add(name_key(name))
            by_spelling[_spelling(title)] = name
    return {title: by_spelling[_spelling(title)] for title in plain}


def file_name_from(name: str) -> str:
    """`name` as this system can store it: as UTF-8 if the locale lacks its letters, and never as a Windows device."""
    name = re.sub(rf"^({DEVICE_NAMES})(?=\.|$)", r"\1_", name, flags=re.IGNORECASE)
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="replace"))
    return name


def _is_letter(character: str) -> bool:
    """Unlike `\\w`, this takes in pictographs, and the vowel signs of Hindi, Thai and many more."""
    category = unicodedata.category(character)
    return category[0] in "LMN" or (category == "So" and character != "\ufffd")


def _spelling(title: str) -> str:
    return " ".join(unicodedata.normalize("NFC", title.lower()).replace("_", " ").split())
