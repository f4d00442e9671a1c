"""Which tests may be run a second time, and which `make quick` leaves out. Both follow from what a test uses."""

from pathlib import Path

import pytest

#: A busy machine can upset these. Any other test that fails now and then has found a race.
SERVER_FIXTURES = {"jack_server", "pipewire", "browser"}

_SLOW_FIXTURES = {"rtsep", "built_plugins"}  # a process of rtsep's own, and plugins that are built and scanned
_TESTS = Path(__file__).parent.parent
#: Under tests/: those that train, compile, start processes or analyse whole tracks.
SLOW_PATHS = (
    "compiled/test_precompile.py",
    "console/test_job_runner.py",
    "export",
    "learn",
    "tracks/stems",
    "tracks/test_manager.py",
)


def pytest_itemcollected(item):
    fixtures, path = set(item.fixturenames), item.path.relative_to(_TESTS)
    if fixtures & SERVER_FIXTURES:
        item.add_marker(pytest.mark.flaky(reruns=1))
    if fixtures & (SERVER_FIXTURES | _SLOW_FIXTURES) or any(map(path.is_relative_to, SLOW_PATHS)):
        item.add_marker(pytest.mark.slow)
