"""Which tests may be run a second time, and which `make quick` leaves out. Both follow from what a test uses."""

from pathlib import Path

import pytest

#: A busy machine can upset these. Any other test that fails now and then has found a race.
SERVER_FIXTURES = {"jack_server", "pipewire", "browser", "own_server"}

_SLOW_FIXTURES = {"rtsep", "built_plugins"}  # a process of rtsep's own, and plugins that are built and scanned
_TESTS = Path(__file__).parent.parent
#: Under tests/: those that train, compile, start processes, or separate or analyse many seconds of sound.
SLOW_PATHS = (
    "api",
    "cli/test_compile.py",
    "cli/test_pipes.py",
    "cli/test_prepare.py",
    "cli/test_separate.py",
    "cli/test_separate_mics.py",
    "compiled/test_cache.py",
    "compiled/test_precompile.py",
    "console/test_job_runner.py",
    "effects/test_catalog.py",
    "engine/stage",
    "engine/test_bursts.py",
    "engine/test_hierarchy.py",
    "engine/test_properties.py",
    "engine/test_spatial.py",
    "export",
    "files/test_lengths.py",
    "learn",
    "show/test_stage.py",
    "test_fuzz_targets.py",
    "tracks/background",
    "tracks/stems",
    "tracks/test_analysis.py",
    "tracks/test_manager.py",
)
#: A session takes some tenths of a second to build, so only these files' tests may have one and be quick.
QUICK_WITH_A_SESSION = ("decks/test_deck.py", "mixer/test_mixer.py")


def pytest_itemcollected(item):
    fixtures, path = set(item.fixturenames), item.path.relative_to(_TESTS)
    if fixtures & SERVER_FIXTURES:
        item.add_marker(pytest.mark.flaky(reruns=1))
    slow_fixtures = SERVER_FIXTURES | _SLOW_FIXTURES
    if path.as_posix() not in QUICK_WITH_A_SESSION:
        slow_fixtures |= {"make_session"}
    if fixtures & slow_fixtures or any(map(path.is_relative_to, SLOW_PATHS)):
        item.add_marker(pytest.mark.slow)
