import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from support.jack import jack_server  # noqa: F401
from support.mixing import make_session  # noqa: F401
from support.performing import perform  # noqa: F401
from support.pipewire import no_desktop, pipewire  # noqa: F401
from support.tiers import pytest_itemcollected  # noqa: F401

ROOT = Path(__file__).parent.parent

# A plugin built with -ffast-math leaves flush-to-zero on, so no test may ask for subnormal floats.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep every test, and the commands that it starts, away from the user's own folders."""
    monkeypatch.setenv("RTSEP_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    return tmp_path / "home"


@pytest.fixture
def own_server():
    """Says that a test starts a real audio server by itself."""


@pytest.fixture
def rtsep():
    """Run the command in a process of its own. It must succeed, unless `fails` says that it must not."""

    def run(*arguments, fails=False, **options):
        command = [sys.executable, "-m", "rtsep", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert (result.returncode != 0) == fails, result.stdout + result.stderr
        return result

    return run
