"""Bars, keys and the pads that correct them, in Chromium."""

from playwright.sync_api import expect
from support import tracks
from support.console import FAULTY_CONTROLS, button, region
from support.jack import wait_until

from rtsep.tracks.musical_key import parse_key

HAS_A_PHRASE_LINE = """canvas => new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer
).includes(0xff4d5aff)"""


def test_the_grid_and_the_key_are_shown_and_changed(open_console, open_page, tmp_path):
    console = open_console(name="stems")
    session, path = console.session, tracks.write(tmp_path / "kicks.wav", tracks.beat(120, 12, 0.25))
    for deck, key in zip(session.decks, ("Am", "Gm"), strict=True):
        deck.load([path])
        deck.loaded.track.imported_key = parse_key(key)
    page, store = open_page(console), session.parameters
    deck = region(page, "Deck A")
    wait_until(lambda: page.get_by_role("img", name="Deck A waveform").evaluate(HAS_A_PHRASE_LINE))
    expect(deck.locator(".phrase")).to_have_count(1)

    key = button(deck, "Key, bar sync and slip")
    expect(key).to_have_text("8AA minor")
    key.click()
    button(deck, "Pitch up").click()
    expect(key).to_have_text("3ABb minor")
    for name in ("Reset the pitch", "Key sync", "Bar sync", "Slip"):
        button(deck, name).click()
    expect(key).to_have_text("6AG minor")
    wait_until(lambda: store.get("bar_sync") and store.get("slip"))
    assert page.evaluate(FAULTY_CONTROLS) == []

    button(deck, "Grid").click()
    deck.get_by_role("textbox", name="Type a BPM").fill("240,5")
    page.keyboard.press("Enter")
    expect(deck.locator(".bpm")).to_have_text("240.50")
    expect(deck.locator(".phrase")).to_have_count(2)
    button(deck, "Move the nearest beat here").click()
    expect(deck.locator(".bpm")).to_contain_text("≈")
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate(FAULTY_CONTROLS) == []
