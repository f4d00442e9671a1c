import tomllib
from pathlib import Path

import pytest
from numba import types
from numba.core import codegen, datamodel
from numba.core.datamodel import models

from rtsep import RtsepError
from rtsep.compiled.compatibility import SUPPORTED, check_numba


def test_the_installed_numba_passes_and_later_ones_are_ruled_out():
    check_numba()
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert SUPPORTED in project["dependencies"]
    assert ",<" in SUPPORTED


@pytest.mark.parametrize(
    "change",
    [
        lambda members: members[1:],
        lambda members: [*members, ("flags", types.intp)],
        lambda members: [*members[:2], members[3], members[2], *members[4:]],
        lambda members: [*members[:3], ("itemsize", types.int32), *members[4:]],
    ],
    ids=["dropped", "added", "swapped", "narrowed"],
)
def test_another_layout_of_arrays_is_refused(monkeypatch, change):
    class Changed(models.StructModel):
        def __init__(self, manager, kind):
            usual = models.ArrayModel(manager, kind)
            super().__init__(manager, kind, change(list(zip(usual._fields, usual._members, strict=True))))

    manager = datamodel.default_manager.copy()
    manager.register(types.Array, Changed)
    monkeypatch.setattr(datamodel, "default_manager", manager)
    with pytest.raises(RtsepError, match="pip install 'numba>="):
        check_numba()


def test_a_missing_private_member_is_named(monkeypatch):
    monkeypatch.delattr(codegen.CPUCodeLibrary, "_optimize_final_module")
    with pytest.raises(RtsepError, match="_optimize_final_module"):
        check_numba()
