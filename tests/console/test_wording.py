"""The page speaks in its own words, whatever a message was written for."""

import ast
import re
from pathlib import Path

import pytest
from support.midi import two_deck_store

import rtsep
from rtsep import RtsepError
from rtsep.console.wording import for_page
from rtsep.devices.device_names import find_device

STORE = two_deck_store()


def sentences_in_the_source():
    """Every text that might be a message, with X for what is filled in. The terminal's own never reach the page."""
    package = Path(rtsep.__file__).parent
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0] in ("cli", "export") or path.name == "wording.py":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in (node for node in nodes if id(node) not in skipped):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node] * isinstance(node, ast.Constant)
            text = "".join(str(part.value) if isinstance(part, ast.Constant) else "X" for part in parts)
            if " " in text and text.endswith("."):
                yield text


def test_no_message_reaches_the_page_with_a_key_a_backtick_or_an_unexplained_flag():
    texts = list(sentences_in_the_source())
    assert len(texts) > 300
    for text in texts:
        shown = for_page(text, STORE)
        assert not re.search(r"`|\bthe \w key\b| \([a-z]\)", shown), text
        assert not re.search(r"(^| )--[a-z]", shown) or "in a terminal" in shown, text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("sparsity cannot be '7': give a number.", "Focus cannot be '7': give a number."),
        ("MIDI: CC 7 now sets b.vocals.sparsity.", "MIDI: CC 7 now sets Deck B vocals Focus."),
        ("Press loop_in first.", "Press Loop in first."),
        ("Raise --buffer, or see `rtsep doctor`.", "Raise Buffer (in Set-up)."),
        ("It failed. Run `rtsep store --limit 5`.", "It failed. Run “rtsep store --limit 5” (in a terminal)."),
        *((text, text) for text in ("Cannot open /a/loop_in/--buffer.wav: no.", "Loaded 'sparsity' -- play it.")),
    ],
)
def test_names_and_remedies_are_the_pages_and_the_users_text_stays(text, shown):
    assert for_page(text, STORE) == shown


def test_with_no_device_the_page_names_the_sound_server():
    with pytest.raises(RtsepError) as raised:
        find_device([], None, "output")
    assert "start the sound server. Set-up lists" in for_page(str(raised.value), STORE)


def test_errors_of_requests_are_reworded_and_name_an_upload_once(console):
    assert console.ask("/api/presets/save", {"name": " "}).body == b"Type a name for the preset."
    assert b"needs a letter" in console.ask("/api/capture/new", {"prefix": "", "name": "!!"}).body
    assert b"press Look for controllers" in console.ask("/api/midi/learn", {"name": "volume"}).body
    assert console.upload("junk.wav", b"junk").body.startswith(b"Cannot open junk.wav: ")
