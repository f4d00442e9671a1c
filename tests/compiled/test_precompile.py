"""Compiling in workers, with kernels of this test's own."""

import ctypes
import importlib
import secrets
from contextlib import contextmanager

import pytest

from rtsep.compiled import cache, jit, precompile
from rtsep.compiled.precompile import build_compiled

SIGNATURE = "int64(int64)"
KERNELS = """
from rtsep.compiled.jit import inner

@inner
def _square(number):
    return max(number, 0) ** 2

def sum_of_squares(count):
    total = 0
    for number in range(count):
        total += _square(number)
    return total

def twice(number):
    return 2 * number

def unused(number):
    return number
"""


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    name = f"kernels_{secrets.token_hex(4)}"
    (tmp_path / f"{name}.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    for name_of_root in ("cache_root", "writable_root"):
        monkeypatch.setattr(cache, name_of_root, lambda: tmp_path / "cache")
    return importlib.import_module(name)


def results(kernels):
    as_function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
    return [as_function(jit.c_address(kernel, SIGNATURE))(4) for kernel in (kernels.sum_of_squares, kernels.twice)]


def test_workers_compile_what_a_build_asks_for_and_nothing_else(kernels, tmp_path):
    shares, discarded = [], []

    @contextmanager
    def progress():
        with jit.postponing() as left_to_this_process:
            yield shares.append
        assert left_to_this_process == []

    assert build_compiled(lambda: results(kernels), discarded.append, progress) == [14, 8]
    assert discarded == [[0, 0]]
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert any(0 < share < 1 for share in shares)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert build_compiled(lambda: results(kernels), pytest.fail, pytest.fail) == [14, 8]


@pytest.mark.parametrize("program", ["/nowhere/python", "false"])
def test_without_workers_the_process_compiles_by_itself(kernels, monkeypatch, caplog, program):
    monkeypatch.setattr(precompile.sys, "executable", program)
    assert build_compiled(lambda: results(kernels)) == [14, 8]
    assert "A compiler process failed" in caplog.text


def test_a_workers_error_is_told(kernels, tmp_path, caplog):
    (tmp_path / f"{kernels.__name__}.py").write_text(f"{KERNELS}raise ImportError('only the workers meet this')")
    assert build_compiled(lambda: results(kernels)) == [14, 8]
    assert caplog.text.count("ImportError: only the workers meet this") == 1
