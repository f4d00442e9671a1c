"""The Voice and Set-up views and teaching a running preset, in Chromium."""

import re

from playwright.sync_api import expect
from support.browser import visit
from support.console import answer, button, point, show, slider
from support.jack import wait_until
from support.mixing import noise, tone
from support.pipewire import SINK, SOURCE


def reading(page, name):
    return float(page.get_by_role("meter", name=name).get_attribute("aria-valuenow") or 0)


def test_a_voice_preset_opens_on_the_simple_view(open_console, open_page):
    console = open_console(name="voice", decks=False)
    page, session = open_page(console), console.session
    power = page.get_by_role("switch")
    expect(power).not_to_be_checked()
    power.click()
    expect(power).to_be_checked()
    assert session.parameters.get("reduction") == 15

    session.process(noise(3))
    wait_until(lambda: reading(page, "Removed") > 6 and reading(page, "After") < reading(page, "Before") - 3)
    power.click()
    wait_until(lambda: reading(page, "Removed") == 0)
    assert (session.parameters.get("bypass"), session.parameters.get("reduction")) == (1, 15)

    page.mouse.click(*point(slider(page, "Reduction").locator(".track")))
    expect(page.locator(".reduction .figure")).to_have_text("30 dB")

    button(page, "Learn this room's noise").click()
    button(page, "Stop listening").wait_for()
    session.process(noise(11))
    expect(page.locator(".room")).to_contain_text("Learned")
    assert "room" in session.preset.source_names
    button(page, "Undo").click()
    wait_until(lambda: "room" not in session.preset.source_names)


def test_learning_shows_that_it_did_and_can_be_cancelled_undone_and_saved(open_console, open_page):
    console = open_console(decks=False)
    page, session = open_page(console), console.session
    presets, strip = page.get_by_role("combobox", name="Preset"), page.get_by_role("group", name="grinder")

    button(page, "Learn vocals").click()
    button(page, "Cancel learning").click()
    expect(button(page, "Learn vocals")).to_have_attribute("aria-pressed", "false")
    assert session.presets.learned == ()

    page.get_by_role("textbox", name="New source").fill("Grinder")
    button(page, "Learn a new source").click()
    button(page, "Finish and learn").wait_for()
    session.process(tone(2, 900))
    button(page, "Finish and learn").click()
    expect(strip).to_contain_text("learned")
    expect(presets).to_have_value("karaoke, learned grinder")
    expect(page.locator("#status")).to_contain_text("Preset changed, not saved")

    for name in ("Mash Up", "mash up"):
        button(page, "Save…").click()
        page.get_by_label("Name", exact=True).fill(name)
        button(page, "Save scene").click()
        expect(page.locator("#notices")).to_contain_text("Saved the scene")
    answer(page, "Replace the scene", "Cancel")
    button(page, "Undo").click()
    expect(strip).to_have_count(0)
    page.get_by_role("combobox", name="Scene").select_option(index=1)
    expect(strip).to_be_visible()


def choose(page, label, text):
    page.get_by_role("combobox", name=label, exact=True).select_option(label=text)


def test_the_set_up_changes_devices_and_routes_while_running(pipewire, browser):
    pipewire.plug("stage", "Stage box", SINK, positions="FL,FR,RL,RR")
    pipewire.plug("headset", "Headset", SOURCE)
    command = pipewire.rtsep("console", "--preset", "voice", "--console", 0)
    with visit(browser, re.search(r"Console: (\S+)", command.output)[1]) as page:
        choose(page, "Input", "Headset, PipeWire")
        pipewire.wait_for_route({"headset"}, {"rtsep-microphone"})
        expect(page.get_by_label("Use it as a microphone")).to_be_checked()

        show(page, "Set-up")
        choose(page, "Output device", "Stage box, PipeWire")
        answer(page, "may be interrupted", "Yes")
        choose(page, "Route of noise", "Output 3 + 4")
        wait_until(lambda: any(target == "stage:playback_RL" for _, target in pipewire.links()), "the route")
        show(page, "Mix")
        expect(page.get_by_role("group", name="noise")).to_contain_text("→ Stage box 3, 4")
        expect(page.get_by_role("region", name="Master")).to_contain_text("→ rtsep microphone")

        choose(page, "Preset", "karaoke")
        answer(page, "has no source for output", "Cancel")
        expect(page.get_by_role("combobox", name="Preset")).to_have_value("voice")
        show(page, "Set-up")
        page.get_by_role("checkbox", name=re.compile("^Virtual microphone")).click()
        answer(page, "unfiltered, and a microphone may hear the speakers", "Cancel")
        expect(page.get_by_role("checkbox", name=re.compile("^Virtual microphone"))).to_be_checked()
    command.stop()


def test_it_opens_with_no_device_and_takes_one_that_comes(pipewire, browser):
    pipewire.stop()
    command = pipewire.rtsep("console", "--console", 0, until="Console: ")
    with visit(browser, re.search(r"Console: (\S+)", command.output)[1]) as page:
        page.get_by_role("link", name="Choose a device").click()
        expect(page.locator("#setup-view .problem")).to_be_visible()
        pipewire.start()
        expect(page.locator("#device")).to_contain_text("Speakers")
        expect(page.locator("#setup-view .problem")).to_have_count(0)
    command.stop()
