"""A scene's devices on a PipeWire server: at the start, after a recall, and when they come and go."""

import re

from playwright.sync_api import expect
from support.browser import visit
from support.console import button, show
from support.jack import wait_until
from support.pipewire import SINK, SOURCE

MICROPHONE = "rtsep-microphone"


def test_scenes_start_and_are_recalled_on_their_own_devices(pipewire, browser, home):
    (home / "scenes").mkdir(parents=True)
    devices = {"calls": "input = 'Headset'\noutput = 'Phones'\nmonitor = true", "desk": "input = 'Microphone'"}
    for name, lines in devices.items():
        text = f"format = 2\nlive = true\n[sources]\npreset = 'voice'\n[audio]\nvirtual_mic = true\n{lines}\n"
        (home / f"scenes/{name}.toml").write_text(text)
    pipewire.plug("headset", "Headset", SOURCE)
    command = pipewire.rtsep("console", "--scene", "calls", "--console", 0)
    pipewire.wait_for_route({"headset"}, {MICROPHONE})
    with visit(browser, re.search(r"Console: (\S+)", command.output)[1]) as page:
        log = page.get_by_role("log")
        expect(log).to_contain_text("Phones is not there")
        pipewire.plug("phones", "Phones", SINK)
        pipewire.wait_for_route({"headset"}, {MICROPHONE, "phones"})
        expect(log).not_to_contain_text("Phones is not there")

        pipewire.unplug("headset")
        expect(log).to_contain_text("Lost Headset. Waiting")
        pipewire.plug("headset", "Headset", SOURCE)
        expect(page.locator(".notice:visible").first).to_have_text("Headset is back.")
        expect(log).not_to_contain_text("Lost")

        page.get_by_role("combobox", name="Scene").select_option("desk")
        expect(page.locator(".banner:visible")).to_contain_text("other devices (input Microphone")
        show(page, "Set-up")
        page.get_by_role("combobox", name="Buffer").select_option(index=6)
        button(page.get_by_role("alertdialog"), "Yes").click()
        wait_until(lambda: command.output.count("Console: ") == 2, "a new session for the larger buffer")
        button(page, "Use them now").click()
        pipewire.wait_for_route({"mic"}, {MICROPHONE})
        expect(page.locator(".banner:visible")).to_have_count(0)
        expect(button(page, "Undo")).to_have_attribute("title", "Undo the recall of the scene desk")
    command.stop()
