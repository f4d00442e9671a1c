"""Text files as people's editors and spreadsheets save them."""

import codecs
import locale
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtsep.errors import RtsepError
from rtsep.files.warning import warn

MAX_TEXT_BYTES = 8 * 2**20

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: What each is called in a message, and the languages whose Windows saves in it.
CODE_PAGES = {
    "cp1252": ("Western European", ""),
    "cp1250": ("Central European", "bs cs hr hu pl ro sk sl sq"),
    "cp1251": ("Cyrillic", "be bg kk mk ru sr uk"),
    "cp1253": ("Greek", "el"),
    "cp1254": ("Turkish", "az tr"),
    "cp1255": ("Hebrew", "he"),
    "cp1256": ("Arabic", "ar fa ur"),
    "cp1257": ("Baltic", "et lt lv"),
    "cp874": ("Thai", "th"),
    "cp932": ("Japanese", "ja"),
    "big5": ("Traditional Chinese", "zh_HK zh_TW"),
    "gb18030": ("Chinese", "zh"),
    "cp949": ("Korean", "ko"),
    "mac_roman": ("old Macintosh text", ""),
    "cp850": ("DOS text", ""),
}
# Statistics misjudge a few short names, so a reading that gives only everyday letters of one alphabet comes first.
# Each is tested in the older and narrower form of its code page.
_ALPHABETS = {
    "cp1251": ("cp1251", r"\b[\u0401-\u045f][\u0430-\u045f]*\b"),  # words with no capital inside
    "cp949": ("euc_kr", r"[\uac00-\ud7a3]"),
    "gb18030": ("gb2312", r"[\u4e00-\u9fff]"),
    "cp932": ("shift_jis", r"[\u3000-\u30ff\u4e00-\u9fff]"),
}
# Three accents in a row, a word of nothing else, or a byte that the Western code page lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|(?<![\w\x80-\xff])[\xa1-\xff]{2}(?!\w)|[\x81\x8d\x8f\x90\x9d]")
# What a word processor, or TextEdit, makes of quotes, spaces and minus signs.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0\u2212\u2013", '"""\'\' --', "\u200b\ufeff")
_SAMPLE_BYTES = 2**16


def read_bytes(path: Path) -> bytes:
    """The undecoded content of a text file."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:  # ValueError: a name that this system cannot spell
        raise RtsepError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. Check the path.") from error
    if len(data) > MAX_TEXT_BYTES:
        raise RtsepError(f"{path} is over {MAX_TEXT_BYTES // 2**20} MB, too large for a text file. Check the path.")
    return data


def read_text(path: Path, *, say_guess: bool = True) -> str:
    """The file's text without a byte-order mark, with every line ended by a line feed."""
    data = read_bytes(path)
    unicode = _unicode_form(data)
    encoding = unicode or _code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise RtsepError(f"{path}, line {line}: some text is garbled. Retype it, and save as UTF-8.") from error
    if "\0" in text:
        raise RtsepError(f"{path} is not a text file. Check the path, or save it as UTF-8.")
    if say_guess and not unicode and encoding != _own_code_page():
        word = next((word for word in re.split(r'[\s,;"=]+', text) if not word.isascii()), "")
        warn(
            f"{path} does not say which encoding it is in. The guess is {CODE_PAGES[encoding][0]} ({encoding}), "
            f"which gives '{word[:40]}'. If that is wrong, save it as UTF-8."
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def guess_encoding(sample: bytes) -> str:
    """For a file that is too large for `read_text`."""
    return _unicode_form(sample) or _code_page(sample)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        with suppress(ValueError, RecursionError):
            return tomllib.loads(text.translate(_TYPOGRAPHY))
        raise RtsepError(f"{path} is not valid TOML: {error}. Correct it in a text editor.") from error


def undo_latin_1(text: str) -> str:
    """Old programs wrote UTF-8, or their own code page, into tags that claim to be Latin-1."""
    if text.isascii() or max(text) > "\xff":
        return text
    data = text.encode("latin-1")
    with suppress(UnicodeDecodeError):
        return data.decode()
    if re.search(rb"[\x80-\xff]{4}", data):  # no Western word has so many accents in a row
        return data.decode(_code_page(data), "replace")
    return data.decode("cp1252", "replace")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 8:  # UTF-16 without a mark: each ASCII character has a zero byte
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    text = data.decode("utf-8", "surrogateescape")
    invalid, beyond_ascii = len(re.findall("[\udc80-\udcff]", text)), len(re.findall(r"[^\0-\x7f]", text))
    # Mostly valid means UTF-8 with a stray byte, which a code page would garble throughout.
    return "utf-8" if 4 * invalid <= beyond_ascii else None


def _code_page(data: bytes) -> str:
    """Nothing in a file names its code page, so this is a guess."""
    for guess in _guesses(data):
        with suppress(UnicodeDecodeError):
            data.decode(guess)
            return guess
    return "cp1252"


def _guesses(data: bytes) -> Iterator[str]:
    own, western = _own_code_page(), not _NOT_WESTERN.search(data)
    if own and (western or own != "cp1252"):
        yield own  # on Windows, the file most likely comes from this very machine
    language = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    spoken = {language[:5], language.partition("_")[0]}
    yield from (page for page, (_, languages) in CODE_PAGES.items() if spoken & set(languages.split()))
    if western:
        yield "cp1252"
    for page, (narrow, words) in _ALPHABETS.items():
        if re.sub(words, "", data.decode(narrow, "replace")).isascii():
            yield page
    from charset_normalizer import from_bytes

    matches = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=list(CODE_PAGES))
    yield from (match.encoding for match in matches if match.encoding in CODE_PAGES)


def _own_code_page() -> str | None:
    own = codecs.lookup(locale.getencoding()).name
    return "gb18030" if own == "gbk" else own if own.startswith("cp") else None
