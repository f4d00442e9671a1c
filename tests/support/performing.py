"""A performance on a thread of this process, with its session and device settings at hand."""

import threading
from contextlib import contextmanager

import pytest
from support.jack import DEADLINE_S, wait_until

from rtsep.devices.audio_setup import AudioSetup
from rtsep.learn.source_choice import SourceChoice
from rtsep.mixer.routing import Routing
from rtsep.show.performance import Performance
from rtsep.show.setup import Setup


class Running:
    """`session` and `device_settings` are the latest ones."""

    def __init__(self, setup, **options):
        self.sessions, self._error = [], None
        self._performance = Performance(setup, stay=True, attach=self._attach, **options)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        wait_until(lambda: self.sessions or not self._thread.is_alive(), "the first session", DEADLINE_S)
        if not self.sessions:
            self.stop()

    @property
    def session(self):
        return self.sessions[-1]

    @property
    def said(self):
        return "\n".join(notice.text for session in self.sessions for notice in session.notices(0))

    def wait_for(self, text, count=1):
        try:
            wait_until(lambda: self.said.count(text) >= count or self._error, text)
        finally:
            assert self.said.count(text) >= count, self._error or self.said

    def wait_for_session(self, count):
        wait_until(lambda: len(self.sessions) >= count or self._error, "the next session")
        assert len(self.sessions) == count, self._error

    def stop(self):
        self._performance.quit.set()
        self._thread.join(60)
        error, self._error = self._error, None
        if error:
            raise error

    @contextmanager
    def _attach(self, session, device_settings):
        self.device_settings = device_settings
        self.sessions.append(session)
        yield

    def _run(self):
        try:
            self._performance.run()
        except Exception as error:
            self._error = error


@pytest.fixture
def perform():
    """perform(virtual_mic=True, ...) takes the fields of AudioSetup. Name it after the server in a test."""
    started = []

    def start(*, preset="voice", routing=None, parameters=None, decks=False, patient=False, **audio):
        setup = Setup(SourceChoice(preset), parameters or {}, routing=routing or Routing(), audio=AudioSetup(**audio))
        started.append(Running(setup, decks=decks, patient=patient))
        return started[-1]

    yield start
    for running in started:
        running.stop()
