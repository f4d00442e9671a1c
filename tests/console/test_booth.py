"""The booth in Chromium."""

import pytest
from playwright.sync_api import expect
from support.console import FAULTY_CONTROLS, OVERFLOW, SCREENS, button, region, show, slider
from support.jack import wait_until
from support.mixing import tone
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.devices.audio_setup import AudioSetup
from rtsep.show.setup import Setup


@pytest.mark.usefixtures("plugins")
def test_the_booth_sets_the_mixer_and_fits_every_screen(open_console, open_page):
    console = open_console(setup=Setup(audio=AudioSetup(talkover=True)))
    page, store = open_page(console), console.session.parameters
    button(page, "Booth").click()
    booth = region(page, "Booth")
    for control in (
        button(page, "Microphone on air"),
        button(booth, "Deck B kill low"),
        button(booth, "Reset on load"),
    ):
        control.click()
    booth.get_by_label("Crossfader curve").select_option("cut")
    slider(booth, "Ducking").press("End")
    wanted = {"mic": 1, "b.kill_low": 1, "reset_on_load": 1, "crossfader_curve": 3, "mic_duck": 40}
    wait_until(lambda: {name: store.get(name) for name in wanted} == wanted)
    console.session.process(tone(0.5))
    expect(booth.get_by_role("meter", name="Music")).to_have_attribute("aria-valuenow", "-40.0")

    for name, (width, height) in SCREENS.items():
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(OVERFLOW) == [[0, 0], [0, 0]], name
        assert page.evaluate(FAULTY_CONTROLS) == [], name

    console.session.add_effect("deck_b", "ladspa:amp")
    expect(button(booth, "deck_b plugins")).to_have_text("FX1")
    button(booth, "deck_b plugins").click()
    expect(page.get_by_role("dialog", name="Plugins")).to_contain_text("Plugins on deck B")


def test_set_up_opens_a_microphone_and_an_external_mixer_and_keeps_the_decks(start, jack_server):
    _, page = start("console", "--preset", "karaoke")
    show(page, "Set-up")
    page.get_by_label("Microphone over the decks").click()
    wait_until(lambda: "rtsep:in_0" in jack_server.ports(), "the microphone's port", 120)
    expect(page.get_by_role("meter", name="Microphone")).to_be_visible()
    page.get_by_label("Route of All of deck B").select_option("Output 3 + 4")
    wait_until(lambda: "rtsep:out_3" in jack_server.ports(), "the deck's ports", 120)
    show(page, "Decks")
    button(page, "Booth").click()
    expect(region(page, "Booth")).to_contain_text("3, 4")
    expect(region(page, "Booth").get_by_role("meter", name="Level")).to_be_visible()
