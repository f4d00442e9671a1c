"""Names made from what people type, which become file names."""

import re
import unicodedata

#: A pattern for the names that Windows keeps for devices, in any letter case.
DEVICE_NAMES = r"con|prn|aux|nul|com\d|lpt\d"

_MAX_LENGTH = 32


def source_name_from(title: str) -> str:
    """`title` in lower case, safe as a file name and as a parameter prefix. Empty if it has no letter or digit."""
    words = re.findall(r"[^\W_]+(?:-[^\W_]+)*", unicodedata.normalize("NFC", title.lower()))
    return "_".join(words)[:_MAX_LENGTH]
