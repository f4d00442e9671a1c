"""The terminal view and its keys, on a session without a device."""

import io
import queue
import sys
import threading
from contextlib import nullcontext, suppress
from dataclasses import replace

import pytest
from rich.console import Console
from support.jack import wait_until
from support.mixing import make_session, tone, write_wav  # noqa: F401

from rtsep.cli import terminal
from rtsep.cli.terminal import TerminalView
from rtsep.cli.terminal_panel import TerminalPanel
from rtsep.control.controls import attach_controls
from rtsep.control.keyboard import SHORTCUTS, Keyboard


class Screen:
    def __init__(self, session, controls):
        self.session, self.controls, self.quit = session, controls, threading.Event()
        self.keyboard = Keyboard(session, controls.scenes, self.quit.set)

    def press(self, *keys):
        for key in keys:
            self.keyboard.press(key)

    def lines(self, width=80, height=24, encoding="utf-8"):
        file = io.TextIOWrapper(io.BytesIO(), encoding)
        console = Console(file=file, width=width, height=height, legacy_windows=False)
        console.print(TerminalPanel(self.session, self.controls, self.keyboard).render(console))
        file.seek(0)
        return file.read().splitlines()

    def line(self, words, **size):
        return next(line for line in self.lines(**size) if words in line)


@pytest.fixture
def screen(make_session):  # noqa: F811
    session = make_session(decks=True)
    with attach_controls(session) as controls:
        yield Screen(session, controls)


def test_keys_act_on_the_selected_source_and_its_deck(screen):
    screen.press("down", "left", "left", "M", "4", "g", "\t", "s", "a", "x", "-", "=", "=", "9", "é")
    assert {name: value for name, value in screen.session.setup().parameters.items() if value} == {
        "drums.gain": -2,
        "drums.mute": 1,
        "other.mute": 1,
        "drums.filter": 0.1,
        "b.vocals.solo": 1,
        "b.acapella": 1,
        "crossfader": 0.1,
        "master.gain": 1,
    }
    screen.press("\t", "down", "0", "w", "q")
    assert not any(name.startswith("drums") for name in screen.session.setup().parameters)
    assert screen.quit.is_set()
    wait_until(lambda: screen.controls.scenes.names() == ["1"])


def test_every_key_has_its_parameter_and_only_one_job(screen):
    assert screen.keyboard.shortcuts() == list(SHORTCUTS)
    keys = [key for shortcut in SHORTCUTS for key in shortcut.keys]
    assert len(set(keys)) == len(keys)


def test_shows_meters_state_latency_and_help(screen, tmp_path):
    screen.session.decks[0].load([write_wav(tmp_path / "[red]song.wav", tone(2))], play=True)
    screen.press("m")
    screen.session.process(48000)
    assert "playing 0:0" in screen.line("[red]song")
    assert "MUTE" in screen.line("> 1 vocals")
    assert screen.line("Master").count("■") > screen.line("vocals").count("■")
    assert f"algorithm {screen.session.latency / 48:.1f} + buffer" in screen.line("Latency")
    assert "xruns 0" in screen.line("peak")
    assert "q quit" in screen.lines()[-1]


def test_fits_a_small_ascii_terminal_and_shows_a_title_as_text(screen, tmp_path):
    for deck in screen.session.decks:
        deck.load([write_wav(tmp_path / "曲\x1b[2J.wav", tone(0.2))])
    screen.session.process(4800)
    screen.press("up")
    lines = screen.lines(width=50, height=14, encoding="ascii")
    assert len(lines) <= 14
    assert any(line.startswith("> 4 other") for line in lines)
    assert any("? [2J" in line for line in screen.lines(encoding="ascii"))


def test_shows_speed_sync_reduction_and_the_kind_of_stems(screen, tmp_path):
    screen.session.decks[0].load([write_wav(tmp_path / "song.wav", tone(2))], play=True)
    screen.press(*")" * 12, "d", "%", "*", "*")
    screen.session.parameters.set("eq_low", -26)
    screen.session.process(9600)
    assert screen.line("eq_low -26")
    for words in ("speed +1.2%", "live", "SYNC", "KEY LOCK", "reduction 6 dB"):
        assert words in screen.line("speed", width=100)


def test_shows_that_the_preset_has_changed_and_what_is_being_asked(screen):
    assert screen.session.presets.adopt_capture(screen.session.preset, replace(screen.session.preset), "bass")
    screen.press("q")
    assert "CHANGED, u undoes" in screen.line("stems, learned bass")
    assert "LEARNED" in screen.line("3 bass")
    assert screen.line("Quit?")


def test_plain_lines_when_not_a_terminal(screen, capsys):
    with TerminalView(screen.session, screen.controls, screen.quit.set):
        screen.session.notify("The [bold]disk\x1b[0m is full.", "error")
    notice, status = capsys.readouterr().out.splitlines()
    assert notice == "Error: The [bold]disk [0m is full."
    assert status.startswith("Latency")
    assert status.endswith("xruns 0")


def test_a_notice_is_printed_without_waiting_for_the_next_status(screen, capsys):
    screen.session.connection = replace(screen.session.connection, connected=True)
    with TerminalView(screen.session, screen.controls, screen.quit.set):
        wait_until(lambda: "Latency" in capsys.readouterr().out)
        screen.session.notify("Lost the microphone.")
        wait_until(lambda: "Lost the microphone." in capsys.readouterr().out, timeout=20)


def test_a_virtual_microphones_meters_rest_until_something_happens(make_session, monkeypatch):  # noqa: F811
    session, pressed, pictures = make_session(None), queue.Queue(), []
    session.audio, session.connection = (
        replace(session.audio, virtual_mic=True),
        replace(session.connection, connected=True),
    )

    def keys(timeout_s):
        with suppress(queue.Empty):
            return [pressed.get(timeout=timeout_s)]
        return []

    monkeypatch.setattr(terminal, "_REST_AFTER_S", 0.3)
    monkeypatch.setattr(terminal, "read_keys", lambda _: nullcontext(keys))
    monkeypatch.setattr(terminal.Live, "update", lambda _, picture, **__: pictures.append(picture.plain))
    monkeypatch.setattr(sys, "stdout", type("Terminal", (io.StringIO,), {"isatty": lambda _: True})())
    monkeypatch.setenv("TERM", "xterm")
    with attach_controls(session) as controls, TerminalView(session, controls, lambda: None):
        for stir in (
            list,
            lambda: pressed.put("m"),
            lambda: session.parameters.set("master.gain", -3),
            lambda: session.notify("!"),
        ):
            pictures.clear()
            stir()
            wait_until(lambda: pictures and "meters rest" in pictures[-1])
            assert "xruns" in pictures[0] and "xruns" not in pictures[-1]
    assert "MUTE" in pictures[-1] and "-3.0 dB" in pictures[-1]
