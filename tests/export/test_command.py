import os
import sys

import pytest
import soundfile
from support.exporting import need, run
from support.models import hiss

from rtsep.compiled.cache import cache_root
from rtsep.errors import RtsepError
from rtsep.export.compiler import find_compiler
from rtsep.export.systems import SYSTEMS, find_system
from rtsep.model.library import load_preset


def test_the_licence_and_credits_travel_with_every_format(exported, library):
    preset, text = load_preset("voice"), library.credits().decode()
    assert preset.licence in text
    assert all(credit.author in text for source in (*preset.sources, preset.guide) for credit in source.credits)
    copies = sorted(exported.rglob("*CREDITS.txt"))
    assert [path.read_text("utf-8") for path in copies] == [text] * 3
    assert all(text.encode() in path.read_bytes() for path in exported.rglob("*.so"))
    assert preset.licence in run("analyseplugin", exported / "rtsep_voice.so")


def test_a_taught_preset_is_installed_where_hosts_look(rtsep, tmp_path):
    need("cc")
    soundfile.write(tmp_path / "fan.wav", hiss(3, 16000), 16000)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "LADSPA", "LV2", "VST3"))}
    user = {"env": kept | {"HOME": str(tmp_path), "NUMBA_CACHE_DIR": str(cache_root())}, "cwd": tmp_path}
    said = rtsep("export", "--preset", "voice", "--source", "fan=fan.wav", "--set", "reduction=30", "--install", **user)
    assert "100%" in said.stderr
    assert not (tmp_path / "plugins").exists()

    assert "urn:rtsep:plugin:voice_fan_stereo" in run("lv2ls", **user)
    assert (tmp_path / ".vst3/rtsep_voice_fan.vst3/Contents").is_dir()
    listed = run("analyseplugin", tmp_path / ".ladspa/rtsep_voice_fan.so")
    assert '"Reduction (dB)" input, control, 0 to 60, default 30' in listed
    assert '"Fan gain (dB)"' in listed
    settings = (tmp_path / ".config/pipewire/pipewire.conf.d/rtsep_voice_fan.conf").read_text()
    assert f'"{tmp_path}/.ladspa/rtsep_voice_fan.so"' in settings
    assert '"Reduction (dB)" = 30' in settings


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["-o", "file/below"], "Cannot write into"),
        (["--system", "windows-x64", "--install"], "cannot be installed"),
        (["--preset", "voice", "--set", "reduction=90"], "from 0 to 60"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(rtsep, tmp_path, arguments, said):
    (tmp_path / "file").touch()
    assert said in rtsep("export", *arguments, fails=True, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_missing_compiler_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    for system in (find_system(None), SYSTEMS["windows-x64"]):
        with pytest.raises(RtsepError, match="pip install ziglang"):
            find_compiler(system)
