"""Nothing that a deck's reader needs is held while waiting on a plugin, a disk or the compiler."""

import ast
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from support.mixing import preset, said, tone, write_wav
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.compiled.locks import will_wait
from rtsep.effects.insert import load_insert
from rtsep.tracks.library import Library
from rtsep.tracks.manager import TrackManager

PACKAGE = Path(__file__).parents[2] / "rtsep"
#: Each has one entry for each thread that waits for its answer.
BOUNDED_BY_THEIR_CALLERS = {"effects/isolation/child.py", "show/supervisor.py"}


def calls(*paths):
    for path in (file for part in paths for file in PACKAGE.glob(part)):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call):
                yield path.relative_to(PACKAGE).as_posix(), ast.unparse(node.func).partition("[")[0], node


def test_the_decks_and_the_mixer_have_only_quick_locks():
    found = calls("decks/**/*.py", "mixer/**/*.py", "model/parameters.py")
    assert [path for path, name, _ in found if name.rpartition(".")[2] in ("Lock", "RLock")] == []


def test_every_queue_has_a_bound():
    queues = [(path, node) for path, name, node in calls("**/*.py") if name.endswith((".Queue", "SimpleQueue"))]
    assert {path for path, node in queues if not (node.args or node.keywords)} <= BOUNDED_BY_THEIR_CALLERS


@pytest.fixture
def waits_are_checked():
    """Opening a file, importing and starting a process count as waits too. A hook cannot be removed, only idled."""
    events = {"open", "subprocess.Popen", "os.scandir"}
    sys.addaudithook(lambda event, arguments: event in events and will_wait(f"{event} {arguments[0]}"))
    yield
    events.clear()


def test_presets_and_tracks_change_while_a_plugin_loads(make_session, plugins, monkeypatch, tmp_path, request):  # noqa: F811
    session, presets = make_session({"iterations": 1}, decks=True, live=False), [preset("voice"), preset("stems")]
    deck, begun, go = session.decks[0], threading.Event(), threading.Event()
    tracks = [write_wav(tmp_path / f"{number}.wav", tone(1)) for number in range(3)]
    deck.load(tracks, play=True)
    session.add_effect("drums", "ladspa:amp")
    session.process(256)

    def load_slowly(*arguments, **options):
        begun.set()
        assert go.wait(120)
        return load_insert(*arguments, **options)

    def play_on():
        for one in presets:
            session.change_preset(one)
            session.parameters.set("next", 1)
            deck.worker.catch_up()

    monkeypatch.setattr("rtsep.effects.rack.load_insert", load_slowly)
    request.getfixturevalue("waits_are_checked")
    with ThreadPoolExecutor() as pool:
        adding = pool.submit(session.add_effect, "vocals", "ladspa:amp")
        try:
            assert begun.wait(60)
            pool.submit(play_on).result(60)
            assert deck.path == tracks[2] and not adding.done()
        finally:
            go.set()
    assert session.process(24000).any()
    assert sorted(session.effects()) == ["drums.fx1", "vocals.fx1"] and "drums.fx1.wet" in session.parameters
    assert "rtsep waits" not in said(session)


def test_a_deck_loads_while_the_library_is_being_opened(monkeypatch, tmp_path):
    manager, begun, go = TrackManager(print, background=False), threading.Event(), threading.Event()

    def open_slowly(*arguments, **options):
        begun.set()
        assert go.wait(120)
        return Library(*arguments, **options)

    monkeypatch.setattr("rtsep.tracks.manager.Library", open_slowly)
    with closing(manager), ThreadPoolExecutor() as pool:
        opening = pool.submit(lambda: manager.cursor)
        try:
            assert begun.wait(60)
            assert pool.submit(manager.load, write_wav(tmp_path / "a.wav", tone(0.1))).result(60).title == "a"
        finally:
            go.set()
        assert opening.result(60)
