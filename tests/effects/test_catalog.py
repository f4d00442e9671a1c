import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.plugins import build

from rtsep import RtsepError
from rtsep.effects import catalog
from rtsep.effects.folders import plugin_files, plugin_folders
from rtsep.effects.info import control
from rtsep.effects.isolation import child
from rtsep.effects.lv2 import lilv
from rtsep.effects.search import search
from rtsep.effects.spec import parse_spec, split_fx, write_spec
from rtsep.effects.vst3_and_au import loadable_path

WINDOWS = {"APPDATA": "C:/Roaming", "LOCALAPPDATA": "C:/Local", "COMMONPROGRAMFILES": "C:/Common"}


@pytest.mark.parametrize(
    ("platform", "format_name", "expected"),
    [
        ("linux", "lv2", ["~/.lv2", "/usr/local/lib/lv2", "/usr/lib/lv2", "/usr/lib64/lv2"]),
        ("darwin", "lv2", ["~/Library/Audio/Plug-Ins/LV2", "/Library/Audio/Plug-Ins/LV2", "/opt/homebrew/lib/lv2"]),
        ("darwin", "vst3", ["~/Library/Audio/Plug-Ins/VST3", "/Library/Audio/Plug-Ins/VST3"]),
        ("darwin", "au", ["~/Library/Audio/Plug-Ins/Components", "/Library/Audio/Plug-Ins/Components"]),
        ("win32", "vst3", ["C:/Local/Programs/Common/VST3", "C:/Common/VST3"]),
        ("win32", "lv2", ["C:/Roaming/LV2", "C:/Common/LV2"]),
        ("win32", "ladspa", ["C:/Roaming/LADSPA", "C:/Common/LADSPA"]),
    ],
)
def test_standard_folders_in_order(platform, format_name, expected):
    expected = [Path(folder).expanduser() for folder in expected]
    assert [folder for folder in plugin_folders(format_name, platform, WINDOWS) if folder in expected] == expected


def test_a_path_variable_replaces_the_standard_folders():
    assert plugin_folders("lv2", "win32", {"LV2_PATH": "C:/a;D:/b;"}) == [Path("C:/a"), Path("D:/b")]
    assert plugin_folders("ladspa", "darwin", {"LADSPA_PATH": "/a:/b"}) == [Path("/a"), Path("/b")]
    assert plugin_folders("au", "win32", WINDOWS) == plugin_folders("au", "linux", {}) == []


def test_bundles_are_found_in_makers_folders_once(tmp_path, monkeypatch):
    (tmp_path / "Maker/Echo.VST3/Contents/x86_64-win").mkdir(parents=True)
    (tmp_path / "Maker/Echo.VST3/Contents/x86_64-win/Echo.vst3").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    monkeypatch.setenv("VST3_PATH", str(tmp_path))
    assert plugin_files("vst3") == [tmp_path / "Maker/Echo.VST3"]


@pytest.fixture
def broken_plugins(built_plugins, tmp_path, monkeypatch):
    for variable in ("LV2_PATH", "VST3_PATH", "AU_PATH"):
        monkeypatch.setenv(variable, "")
    monkeypatch.setenv("LADSPA_PATH", str(tmp_path))
    build("ladspa.c", tmp_path / "crash.so", "-DCRASH")
    build("ladspa.c", tmp_path / "good.so")
    (tmp_path / "junk.so").write_text("junk")
    return tmp_path


def problems(**options):
    return {Path(plugin.id).name: plugin.problem for plugin in catalog.installed_plugins(**options)}


def test_a_plugin_that_crashes_or_hangs_is_named_and_skipped(broken_plugins, monkeypatch):
    build("ladspa.c", broken_plugins / "freeze.so", "-DHANG")
    ask = child.Child.ask

    def impatient(self, *request, timeout_s):
        return ask(self, *request, timeout_s=0.3 if "freeze.so" in str(request) else timeout_s)

    monkeypatch.setattr(child.Child, "ask", impatient)
    found = problems()
    assert found["crash.so"] == found["aborts"] == "crashes"
    assert found["freeze.so"].startswith("hangs")
    assert found["junk.so"].startswith("is not a LADSPA library")
    assert found["lag"] == found["poison"] == ""


def test_the_scan_is_cached_until_a_file_changes(broken_plugins, home, monkeypatch):
    (home / "cache/plugins").mkdir(parents=True)
    (home / "cache/plugins/scan.json").write_text('{"version": [1, ')
    first = problems()
    with monkeypatch.context() as patch:
        patch.setattr(catalog, "Child", lambda _: pytest.fail("scanned again"))
        assert problems() == first
        with pytest.raises(pytest.fail.Exception):
            problems(rescan=True)
    build("ladspa.c", broken_plugins / "crash.so")
    assert "crash.so" not in problems()


def test_a_missing_library_says_what_to_install(plugins, monkeypatch):
    monkeypatch.setattr(lilv, "_LIBRARY_NAMES", ())
    lilv.library.cache_clear()
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    notes = []
    assert {plugin.format for plugin in catalog.installed_plugins(notify=notes.append)} == {"ladspa"}
    assert "liblilv" in notes[0] and "pip install pedalboard" in notes[1]
    with pytest.raises(RtsepError, match="GPL"):
        catalog.find_plugin(parse_spec("vst3:ZamComp"))


def test_the_command_lists_searches_and_shows(plugins, rtsep):
    listing = rtsep("plugins").stdout
    for text in ("lv2:urn:zamaudio:ZamComp", "Test [b]lag", f"{os.sep}ZamComp.vst3", "ladspa:aborts crashes"):
        assert text in listing
    found = rtsep("plugins", "ZAM", "comp").stdout
    assert "2 usable" in found and "sc4" not in found
    assert "urn:zamaudio:ZamComp" in rtsep("plugins", "compressor").stdout  # by its category
    shown = rtsep("plugins", "lv2:urn:zamaudio:ZaMaximX2").stdout
    assert "480 samples" in shown and "thresh" in shown and "-30 to 0 dB" in shown
    assert "Did you mean 'ZamDelay'" in rtsep("plugins", "ZamDeley", fails=True).stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("LV2:http://x.org/a?b=c#d", ("lv2", "http://x.org/a?b=c#d", {})),
        ("ladspa:amp, Gain (dB) = -3 ,wet=0.5,", ("ladspa", "amp", {"Gain (dB)": "-3", "wet": "0.5"})),
        ('lv2:a,ir=/b/c.wav,@preset="Hall, ""big"""', ("lv2", "a", {"ir": "/b/c.wav", "@preset": 'Hall, "big"'})),
        (r"conv,ir=C:\a.wav", ("", "conv", {"ir": r"C:\a.wav"})),
        ("urn:a:b,c=1", ("lv2", "urn:a:b", {"c": "1"})),
        (r"C:\E.vst3", ("vst3", r"C:\E.vst3", {})),
        (r"vst3:C:\Echo, Inc\a=b\E.vst3,Dry/Wet=1", ("vst3", r"C:\Echo, Inc\a=b\E.vst3", {"Dry/Wet": "1"})),
    ],
)
def test_specs(text, expected):
    assert parse_spec(text) == expected
    assert split_fx(f"b.vocals={text}") == ("b.vocals", text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lv2:urn:a,gain=1", "names no source"),
        ("vocals=vst:amp", "Did you mean 'vst3'"),
        ("vocals=lv2:", "names no plugin"),
        ("vocals=ladspa:amp,gain=0,5", "decimal point"),
    ],
)
def test_bad_specs(text, message):
    with pytest.raises(RtsepError, match=message):
        split_fx(text)


@given(st.text("lv2:,= a/", max_size=20))
def test_any_spec_is_read_or_refused(text):
    try:
        assert parse_spec("lv2:" + text).plugin
    except RtsepError as error:
        assert text in str(error)


@given(st.dictionaries(st.sampled_from(["a", "@b", "c_1"]), st.text('a ,="/\\é', max_size=8)))
def test_written_settings_are_read_back(settings):
    assert parse_spec(write_spec("lv2:urn:x", settings)) == ("lv2", "urn:x", settings)


def test_a_search_finds_plugins_by_class_and_by_other_words(plugins):
    installed = catalog.installed_plugins()
    assert [plugin.name for plugin in search(installed, "Reverb")] == ["Plate reverb", "MDA Ambience"]
    assert {"SC4", "ZamComp", "MDA Dynamics"} <= {plugin.name for plugin in search(installed, "dynamics")}
    assert "MDA Delay" in [plugin.name for plugin in search(installed, "echo")]


def test_a_plugin_needs_no_format_and_a_near_miss_is_suggested(plugins):
    assert catalog.find_plugin(parse_spec("plate")).spec == "ladspa:plate"
    assert catalog.find_plugin(parse_spec("zamcomp")).format == "lv2"
    for text in ("reverb", "revreb"):
        with pytest.raises(RtsepError, match=r"one of ladspa:plate \(Plate reverb\), lv2:.*Ambience"):
            catalog.find_plugin(parse_spec(text))


def test_ladspa_plugins_with_one_label_are_both_reachable(broken_plugins):
    build("ladspa.c", broken_plugins / "other.so")
    assert {"lag", "other#lag"} <= problems().keys()
    for text, file in (("lag", "good"), ("good#lag", "good"), ("other#lag", "other"), ("Other.so#lag", "other")):
        assert Path(catalog.find_plugin(parse_spec(f"ladspa:{text}")).path).stem == file


def test_on_windows_the_library_inside_a_vst3_bundle_is_loaded(tmp_path):
    library = tmp_path / "Renamed.vst3/Contents/x86_64-win/Echo.vst3"
    library.parent.mkdir(parents=True)
    library.touch()
    bundle = str(tmp_path / "Renamed.vst3")
    assert loadable_path(bundle, "win32", "AMD64") == loadable_path(str(library), "win32", "AMD64") == str(library)
    assert loadable_path(bundle, "linux", "x86_64") == bundle
    with pytest.raises(RtsepError, match="no library for Windows on ARM64"):
        loadable_path(bundle, "win32", "ARM64")


bound = st.none() | st.floats(width=32, allow_subnormal=False)


@given(st.text(), bound, bound, bound, st.sampled_from(["number", "integer", "toggle"]), st.booleans())
def test_any_declaration_gives_a_working_parameter(label, minimum, maximum, default, kind, logarithmic):
    parameter = control(
        label, label, minimum=minimum, maximum=maximum, default=default, kind=kind, logarithmic=logarithmic
    )
    assert parameter.name.replace("_", "").isalnum() and parameter.name.isascii()
    assert 0 <= parameter.to_position(parameter.check(parameter.default)) <= 1
    assert parameter.check(parameter.from_position(0.3)) is not None
