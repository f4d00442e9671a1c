"""What hosts know a plugin by. It follows from the plugin's name alone, so it outlasts new weights and releases."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass

_LONGEST_WORD = 40
_FIRST_LADSPA_ID, _LADSPA_IDS = 0x10000, 0xFF0000  # above those that were handed out, and below the format's limit


def plain_word(text: str) -> str:
    """In lower-case ASCII letters, digits and single underscores. It may be empty."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(c))
    return "_".join(re.findall("[a-z0-9]+", letters))


def name_for(title: str) -> str:
    """A title that cannot be spelled whole ends in a hash of itself."""
    word, folded = plain_word(title), unicodedata.normalize("NFKC", title).casefold()
    if word and len(word) <= _LONGEST_WORD and all(plain_word(c) for c in folded if c.isalnum()):
        return word
    return f"{word[: _LONGEST_WORD - 7]}_{_digest(folded).hex()[:6]}".lstrip("_").replace("__", "_")


@dataclass(frozen=True)
class PluginVariant:
    """The audio ports of one LADSPA or LV2 plugin."""

    label: str
    title: str
    channels: int
    source_outputs: bool

    @property
    def uri(self) -> str:
        return f"urn:rtsep:plugin:{self.label.removeprefix('rtsep_')}"

    @property
    def ladspa_id(self) -> int:
        return _FIRST_LADSPA_ID + int.from_bytes(_digest(self.label)) % _LADSPA_IDS


@dataclass(frozen=True)
class PluginIdentity:
    name: str  # as `name_for` gives it

    @property
    def stem(self) -> str:
        """Of its files and its C functions."""
        return f"rtsep_{self.name}"

    @property
    def title(self) -> str:
        return self.stem.replace("_", " ")

    @property
    def vst3_id(self) -> bytes:
        return _digest(self.stem)[:16]

    def variants(self, microphones: int = 0) -> list[PluginVariant]:
        """LADSPA has those without source outputs."""
        if microphones:
            return [PluginVariant(f"{self.stem}_mics", self.title, microphones, False)]
        return [
            PluginVariant(
                f"{self.stem}_{layout}{'_sources' * split}",
                f"{self.title} ({layout}{', with sources' * split})",
                channels,
                split,
            )
            for split in (False, True)
            for channels, layout in ((1, "mono"), (2, "stereo"))
        ]


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()
