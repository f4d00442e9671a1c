import numpy as np
from playwright.sync_api import expect
from support.console import FAULTY_CONTROLS, OVERFLOW, button, region, show, slider
from support.jack import wait_until


def test_a_stage_on_jack_is_named_patched_and_compared_from_a_tablet(start, jack_server):
    _, page = start("live", "--mics", "anna,b", "--input-channels", "2,1", "--route", "b=3", width=1024, height=768)
    assert {"rtsep:anna.in", "rtsep:b.in", "rtsep:out_0", "rtsep:b.out"} <= set(jack_server.ports())
    assert jack_server.connections("rtsep:anna.in") == ["system:capture_2"]
    expect(page.locator("nav [aria-current]")).to_have_text("Stage")
    expect(page.get_by_role("group", name="anna", exact=True)).to_contain_text("No signal")
    expect(page.get_by_label("Output of b")).to_have_value("Out 3")
    assert page.evaluate(FAULTY_CONTROLS) == [] and not np.any(page.evaluate(OVERFLOW))

    page.get_by_label("Name of b", exact=True).fill("Ben")
    page.keyboard.press("Enter")
    expect(region(page, "Who leaks into whom")).to_contain_text("Ben")
    wait_until(lambda: {"rtsep:Ben.in", "rtsep:Ben.out"} <= set(jack_server.ports()), "the renamed ports")

    page.get_by_label("Input of anna").select_option("In 1")
    page.get_by_role("alertdialog").locator(".yes").click()
    expect(page.get_by_label("Input of Ben")).to_have_value("In 2")
    expect(page.get_by_label("Output of Ben")).to_have_value("Out 3")
    wait_until(lambda: jack_server.connections("rtsep:anna.in") == ["system:capture_1"], "the swapped inputs")

    button(page, "Hold to hear the untouched microphones").hover()
    page.mouse.down()
    expect(page.get_by_text("You hear them untouched.")).to_be_visible()
    page.mouse.up()
    expect(page.get_by_text("You hear them untouched.")).to_be_hidden()
    show(page, "Mix")
    expect(slider(page, "Ben filter")).to_be_visible()
