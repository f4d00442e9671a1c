import re
from contextlib import ExitStack

import pytest
from support.browser import chromium, visit
from support.console import ConsoleClient
from support.sound_services import SoundServices

from rtsep.console.server import serve
from rtsep.control.controls import attach_controls
from rtsep.show.status import StreamStatus


@pytest.fixture(autouse=True)
def services(monkeypatch):
    server = SoundServices()
    server.stand_in(monkeypatch)
    yield server
    server.close()


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def start(browser, jack_server):
    """Start an rtsep command with its console on the JACK server. Returns the command, and a page that shows it."""
    with ExitStack() as pages:

        def run(*arguments, **page_options):
            command = jack_server.rtsep(*arguments, "--console", 0)
            address = re.search(r"Console: (\S+)", command.output)[1]
            page = pages.enter_context(visit(browser, address, **page_options))
            page.locator("nav [aria-current]").wait_for()
            return command, page

        yield run


@pytest.fixture
def open_console(make_session):
    """Serve a session that has no device, in this process. `options` are make_session's."""
    with ExitStack() as stack:

        def run(port=0, host=None, **options):
            session = make_session(**{"name": "karaoke", "decks": True} | options)
            controls = stack.enter_context(attach_controls(session))
            return ConsoleClient(session, stack.enter_context(serve(session, controls, port, host)))

        yield run


@pytest.fixture
def console(open_console):
    return open_console()


@pytest.fixture
def open_page(browser, open_console):
    """A page of such a console. Time passes in its session only by `session.process`."""
    with ExitStack() as pages:

        def run(console, **options):
            console.session.connection = StreamStatus("Test", connected=True)
            page = pages.enter_context(visit(browser, f"{console.origin}/", **options))
            page.locator("nav [aria-current]").wait_for()
            return page

        yield run
