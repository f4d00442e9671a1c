"""XML of any size, an element at a time, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from rtsep.errors import RtsepError
from rtsep.files.text import guess_encoding

#: The names of an element's parents and then its own, and its attributes. The list is used again for the next.
Element = tuple[list[str], dict[str, str]]

_CHUNK_BYTES = 2**18
_MAX_SILENT_CHUNKS = 16  # with no new element; the parser would read such a stretch again for each chunk
_MAX_DEPTH = 100
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})""")
# XML forbids control characters, but programs copy them from tags.
_CONTROL_CODES = dict.fromkeys([*range(1, 9), 11, 12, *range(14, 32)], " ")
_CONTROL = re.compile("[\1-\x08\x0b\x0c\x0e-\x1f]")
_CONTROL_REFERENCE = re.compile(r"&#(?:0*(?:[0-8]|1[124-9]|2\d|3[01])|x0*(?:[0-8bcef]|1[\da-f]));", re.IGNORECASE)
_REMEDY = "Export the library again."


def read_elements(path: Path, take: Callable[[list[str], dict[str, str]], None]) -> None:
    """Call `take` with each `Element`. No entity is ever expanded, and no other file is opened."""
    parser, names, silent_chunks = expat.ParserCreate("utf-8"), list[str](), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal silent_chunks
        silent_chunks = 0
        names.append(name)
        if len(names) > _MAX_DEPTH:
            refuse(f"its elements lie over {_MAX_DEPTH} deep")
        take(names, attributes)

    def check_doctype(_name: str, system_id: str | None, _public_id: str | None, has_definitions: int) -> None:
        if has_definitions or system_id:
            refuse("it defines XML entities of its own, which can expand without bound and which no DJ program writes")

    def refuse(reason: str) -> NoReturn:
        raise RtsepError(f"{path} cannot be imported: {reason}. {_REMEDY}")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: names.pop()
    parser.StartDoctypeDeclHandler = check_doctype
    try:
        for text in _chunks(path):
            silent_chunks += 1
            if silent_chunks > _MAX_SILENT_CHUNKS:
                refuse(f"line {parser.CurrentLineNumber} has megabytes of text in one piece")
            parser.Parse(text.encode(errors="replace"), False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        refuse(f"it is damaged or cut short at line {error.lineno} ({expat.ErrorString(error.code)})")
    except UnicodeError:
        refuse(f"the text after line {parser.CurrentLineNumber} is garbled")


def _chunks(path: Path) -> Iterator[str]:
    decoder, held, begun = codecs.getincrementaldecoder(_encoding(path))(), "", False
    with path.open("rb") as file:
        while data := file.read(_CHUNK_BYTES):
            text = held + decoder.decode(data)
            text, begun = text if begun else text.lstrip("\ufeff \t\r\n"), True
            cut = text.rfind("&", -12)  # a reference may go on in the next chunk
            text, held = (text, "") if cut < 0 else (text[:cut], text[cut:])
            yield _without_controls(text)
    yield _without_controls(held + decoder.decode(b"", True))


def _without_controls(text: str) -> str:
    text = text.translate(_CONTROL_CODES) if _CONTROL.search(text) else text
    return _CONTROL_REFERENCE.sub(" ", text) if "&#" in text else text


def _encoding(path: Path) -> str:
    """The bytes count for more than the declaration, which an editor leaves as it is when it saves in another."""
    with path.open("rb") as file:
        head = data = file.read(_CHUNK_BYTES)
        if b"\0" in head[:8] or head.startswith(codecs.BOM_UTF8):
            return guess_encoding(head)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while data:
                decoder.decode(data)
                data = file.read(_CHUNK_BYTES)
        except UnicodeDecodeError:
            with suppress(LookupError, UnicodeError):
                name = declared[1].decode() if (declared := _DECLARED.match(head)) else "utf-8"
                if not name.lower().startswith("utf") and b"<?xml".decode(name) == "<?xml":
                    return "cp1252" if codecs.lookup(name).name in ("iso8859-1", "ascii") else name
            return guess_encoding(data[: data.rfind(b">") + 1] or data)
    return "utf-8"
