"""Reading keys on each platform."""

import os
import sys
from types import SimpleNamespace

import pytest

from rtsep.control.key_reader import read_keys, split_keys

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def terminal():
    """A function that types, and the stream that a program would read."""
    keyboard, device = os.openpty()
    with os.fdopen(device) as stream:
        yield lambda text: os.write(keyboard, text.encode()), stream
        os.close(keyboard)


def test_arrows_are_keys_and_other_sequences_are_not_letters():
    assert split_keys("m\x1b[A\x1bOB\x1b[1;5C\x1b[D") == ["m", "up", "down", "right", "left"]
    assert split_keys("\x1bOQ\x1b[15~\x1bq\x1b") == []


@needs_pty
def test_keys_arrive_without_enter_and_the_terminal_is_restored(terminal):
    import termios

    press, stream = terminal
    before = termios.tcgetattr(stream)
    with read_keys(stream) as read:
        assert read(0.01) == []
        press("m\x1b[A")
        assert read(10) == ["m", "up"]
    assert termios.tcgetattr(stream) == before


@needs_pty
def test_without_termios_keys_arrive_with_enter(terminal, monkeypatch):
    press, stream = terminal
    monkeypatch.setitem(sys.modules, "termios", None)
    with read_keys(stream) as read:
        press("ms")
        assert read(0.05) == []
        press("\n")
        assert read(10) == ["m", "s"]


def test_windows_console(monkeypatch):
    typed = list("m\xe0H\x00;q")
    monkeypatch.setitem(sys.modules, "termios", None)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(kbhit=lambda: bool(typed), getwch=lambda: typed.pop(0)))
    with read_keys(SimpleNamespace(isatty=lambda: True)) as read:
        assert read(1) == ["m", "up", "q"]
        assert read(0.01) == []


def test_piped_input_is_not_keys(tmp_path):
    (tmp_path / "input").write_text("q\n")
    with (tmp_path / "input").open() as stream, read_keys(stream) as read:
        assert read(0.01) == []
