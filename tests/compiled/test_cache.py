"""The cache on disk, with a kernel of this test's own."""

import ctypes
import importlib
import os
import secrets
import subprocess
import sys

import pytest
from numba.core.codegen import JITCPUCodegen

from rtsep.compiled import cache, jit
from rtsep.compiled.processors import LEVELS, host_levels, levels_within

SIGNATURE = "int64(int64)"


@pytest.fixture
def twice(tmp_path, monkeypatch):
    name = f"kernels_{secrets.token_hex(4)}"
    (tmp_path / f"{name}.py").write_text("def twice(number):\n    return 2 * number\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(cache, "writable_root", lambda: tmp_path / "cache")
    return importlib.import_module(name).twice


def call(function):
    """As a new process would: its result for 4, or None if it would have to be compiled."""
    jit._COMPILED.pop(jit.KernelRequest(function, SIGNATURE), None)
    with jit.postponing() as missing:
        address = jit.c_address(function, SIGNATURE)
    return None if missing else ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(address)(4)


def test_a_familys_code_serves_every_processor_that_has_its_instructions_and_no_other(twice, monkeypatch):
    level = host_levels()[0]
    program = f"from rtsep.compiled.jit import *; from {twice.__module__} import *; c_address(twice, {SIGNATURE!r})"
    target = {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": LEVELS[level]}
    subprocess.run([sys.executable, "-c", program], env=os.environ | target, check=True)
    monkeypatch.setattr(cache, "writable_root", lambda: None)
    assert call(twice) == 8

    own = JITCPUCodegen.magic_tuple
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda self: (own(self)[0], "another", LEVELS[level] + ",+more"))
    assert call(twice) == 8
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda self: (own(self)[0], "older", "+sse2"))
    assert call(twice) == (8 if level == "generic" else None)


def test_a_missing_instruction_rules_a_level_out():
    assert levels_within(LEVELS["x86-64-v4"].replace("+fma", "-fma")) == ["x86-64-v2", "generic"]


@pytest.mark.parametrize("damage", [lambda data: data[:-100], lambda data: data[:999] + bytes(64) + data[1063:]])
def test_a_damaged_file_is_compiled_again(twice, tmp_path, damage):
    jit.c_address(twice, SIGNATURE)
    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(damage(stored.read_bytes()))
    assert call(twice) is None
    jit.c_address(twice, SIGNATURE)
    assert call(twice) == 8


def test_what_a_read_only_cache_lacks_is_compiled_and_the_remedy_is_named(twice, monkeypatch, caplog):
    monkeypatch.setattr(cache, "writable_root", lambda: None)
    monkeypatch.setattr(cache, "is_first_announcement", lambda: True)
    assert jit.kernel(twice)(4) == 8
    assert "rtsep compile" in caplog.text


def test_a_folder_that_cannot_be_written_gets_a_temporary_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path / "file" / "cache")
    assert cache.writable_root.__wrapped__().name.startswith("rtsep-kernels-")
