"""The view of a running session: meters and keys on a terminal, plain lines anywhere else."""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from rtsep.cli.printing import printable, say
from rtsep.cli.terminal_panel import TerminalPanel, describe_health, describe_latency
from rtsep.control.controls import Controls
from rtsep.control.key_reader import KeyReader, read_keys
from rtsep.control.keyboard import Keyboard
from rtsep.errors import RtsepError
from rtsep.show.session import Session

_FRAME_S, _RESTING_POLL_S, _RESTING_FRAME_S = 0.1, 0.4, 10.0
_REST_AFTER_S = 5.0  # drawing the meters costs as much as cleaning a voice
_PLAIN_POLL_S, _PLAIN_STATUS_S = 0.25, 60.0
_NOTICE_STYLES = {"info": "", "warning": "yellow", "error": "bold red"}


class TerminalView:
    """It runs on a thread of its own. If the terminal or the pipe goes away, the sound goes on without it."""

    def __init__(self, session: Session, controls: Controls, on_quit: Callable[[], None]) -> None:
        self._session = session
        self._keyboard = Keyboard(session, controls.scenes, on_quit)
        self._panel = TerminalPanel(session, controls, self._keyboard)
        self._console = Console(highlight=False)
        self._last_notice = 0
        self._stopping, self._news = threading.Event(), threading.Event()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(self._session.signalling_notices(self._news))
        if sys.stdout.isatty() and not self._console.is_dumb_terminal:
            keys = self._cleanup.enter_context(read_keys(sys.stdin))
            live = self._cleanup.enter_context(Live(console=self._console, auto_refresh=False, transient=True))
            self._cleanup.callback(self._session.parameters.subscribe(lambda *_: self._news.set()))
            self._thread = threading.Thread(target=self._draw, args=(live, keys), name="view", daemon=True)
        else:
            self._thread = threading.Thread(target=self._log, name="view", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._news.set()
        self._thread.join(0.5)
        with suppress(OSError):
            self._cleanup.close()
            self._print_notices()
            self._print_status()

    def _draw(self, live: Live, keys: KeyReader) -> None:
        rest_at_s, drawn_at_s, resting = time.monotonic() + _REST_AFTER_S, 0.0, False
        with suppress(OSError):
            while not self._stopping.is_set():
                if self._news.is_set():
                    self._news.clear()
                    rest_at_s, resting = time.monotonic() + _REST_AFTER_S, False
                if not resting or time.monotonic() > drawn_at_s + _RESTING_FRAME_S:
                    drawn_at_s = time.monotonic()
                    resting = drawn_at_s > rest_at_s and self._may_rest()
                    self._print_notices()
                    with suppress(RtsepError):  # the parameters changed under us: the next frame has the new ones
                        live.update(self._panel.render(self._console, resting=resting), refresh=True)
                for key in keys(_RESTING_POLL_S if resting else _FRAME_S):
                    self._news.set()
                    try:
                        self._keyboard.press(key)
                    except RtsepError as error:
                        self._session.notify(str(error), "warning")

    def _may_rest(self) -> bool:
        """A virtual device for calls or other apps runs all day, and nobody watches it."""
        session, status = self._session, self._session.status()
        is_busy = (
            session.capture.progress or status.recording_s is not None or status.overload or self._keyboard.question
        )
        return bool(session.audio.wants_virtual and not session.decks and status.connected and not is_busy)

    def _log(self) -> None:
        due_s = 0.0
        with suppress(OSError):
            while True:
                self._news.wait(max(due_s - time.monotonic(), _PLAIN_POLL_S))
                self._news.clear()
                if self._stopping.is_set():
                    return
                self._print_notices()
                if time.monotonic() >= due_s and self._session.status().connected:
                    due_s = time.monotonic() + _PLAIN_STATUS_S
                    self._print_status()

    def _print_notices(self) -> None:
        for notice in self._session.notices(self._last_notice):
            self._last_notice = notice.serial
            label = "" if notice.level == "info" else f"{notice.level.capitalize()}: "
            self._print(label + notice.text, _NOTICE_STYLES[notice.level])

    def _print_status(self) -> None:
        status = self._session.status()
        self._print(f"{describe_latency(status.latency)}; {describe_health(status)}")

    def _print(self, line: str, style: str = "") -> None:
        if sys.stdout.isatty():
            self._console.print(Text(printable(line), style), soft_wrap=True)
        else:
            say(line)  # Rich answers a broken pipe by exiting
