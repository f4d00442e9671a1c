"""The plugin drawer in Chromium, with real plugins."""

import pytest
from playwright.sync_api import expect
from support.console import button
from support.jack import wait_until
from support.mixing import noise
from support.plugins import built_plugins, plugins  # noqa: F401


@pytest.fixture
def drawer(plugins, open_console, open_page):  # noqa: F811
    console = open_console(decks=False)
    page = open_page(console)
    button(page, "vocals plugins").click()
    return console.session, page, page.get_by_role("dialog")


def add(rack, words):
    rack.get_by_label("Add a plugin").fill(words)
    rack.locator(".catalog button").first.click()


def test_searching_typing_menus_presets_files_meters_and_order(drawer, tmp_path):
    session, page, rack = drawer
    store, views = session.parameters, session.mixer.rack_of("vocals").views
    rack.get_by_label("Add a plugin").fill("Reverb")
    expect(rack.locator(".catalog button")).to_contain_text(["Plate reverb", "Ambience"])
    add(rack, "gadget")
    gadget = rack.get_by_role("group", name="Gadget")

    gadget.get_by_label("Output gain value").fill("-6")
    page.keyboard.press("Enter")
    expect(gadget.get_by_label("Output gain value")).to_have_value("-6.0 dB")
    wait_until(lambda: store.get("vocals.fx1.g_out") == pytest.approx(0.501, abs=1e-3))
    gadget.get_by_role("combobox", name="Polarity").select_option("Upside down")
    wait_until(lambda: 4 in store.values().values())

    gadget.get_by_label("Plugin preset").select_option("Quiet")
    expect(gadget.get_by_label("Output gain value")).to_have_value("-20.0 dB")
    button(page, "Undo").click()
    expect(gadget.get_by_label("Output gain value")).to_have_value("-6.0 dB")

    (tmp_path / "Große <Halle>.txt").write_text("0.75")
    gadget.locator("input[type=file]").set_input_files(tmp_path / "Große <Halle>.txt")
    expect(gadget).to_contain_text("Große _Halle_.txt")
    assert "plugin-files" in views()[0].files[0].path
    button(gadget, "Unload Factor table").click()
    expect(gadget).to_contain_text("No file")

    session.process(noise(0.2))
    reading = session.mixer.rack_of("vocals").meters()["vocals.fx1"][0]
    assert reading < 0
    expect(gadget.get_by_role("meter", name="Gain reduction")).to_have_attribute("aria-valuenow", f"{reading:.1f}")

    add(rack, "plate reverb")
    expect(rack.locator(".insert h3")).to_have_text(["Gadget", "Plate reverb"])
    button(gadget, "Move later").click()
    expect(rack.locator(".insert h3")).to_have_text(["Plate reverb", "Gadget"])
    assert [view.name for view in views()] == ["vocals.fx2", "vocals.fx1"]
    button(gadget, "Remove").click()
    expect(rack.locator(".insert h3")).to_have_text(["Plate reverb"])
    button(page, "Undo").click()
    expect(gadget.get_by_label("Output gain value")).to_have_value("-6.0 dB")


def test_a_crashed_insert_is_named_and_can_be_restarted(drawer):
    session, page, rack = drawer
    add(rack, "fragile")
    button(rack, "Isolate").click()
    expect(button(rack, "Isolate")).to_have_attribute("aria-pressed", "true")
    session.parameters.set("vocals.fx1.amount", 1)
    wait_until(lambda: session.process(noise(0.05)).size and session.mixer.rack_of("vocals").views()[0].trouble)
    expect(page.get_by_role("alert")).to_contain_text("Test [b]fragile (vocals.fx1) crashed")
    session.parameters.set("vocals.fx1.amount", 0)
    button(page, "Restart it").click()
    expect(page.get_by_role("alert")).to_have_count(0)
