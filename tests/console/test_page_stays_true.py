"""In Chromium: notices, meters and results go with their causes, and what is played stays in reach."""

import json
import re
from dataclasses import replace

import pytest
import soundfile
from playwright.sync_api import expect
from support.browser import drag, visit
from support.console import answer, button, point, show, slider
from support.jack import wait_until
from support.mixing import RATE, noise, tone

from rtsep.console.server import serve
from rtsep.control.controls import attach_controls
from rtsep.files.audio import AudioWriter
from rtsep.files.tags import Tags
from rtsep.show.status import StreamStatus

PICTURE = {"seconds": 2, "columns": 1, "peaks": "AA==", "rms": "AA==", "spectrogram": "AA=="}
PLATE = {"spec": "ladspa:plate", "name": "Plate", "format": "ladspa", "category": "", "keywords": "plate"}
IS_IN_REACH = """element => {
  const box = element.getBoundingClientRect();
  return element.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
}"""


def reply_with(page, route, data):
    """Stand in for a route. Returns the list that its requests go to."""
    asked = []

    def reply(call):
        asked.append(call.request.post_data_json)
        call.fulfill(body=json.dumps(data) + "\n")

    page.route(f"**/api/{route}", reply)
    return asked


def test_a_notice_goes_with_its_cause_and_news_takes_the_place_of_an_error(open_console, open_page):
    console = open_console(decks=False)
    page, session, over = open_page(console), console.session, []
    shown = page.locator(".notice:visible")
    session.notify("Lost the headset.", "error", until=lambda: over)
    expect(shown).to_have_text(["Lost the headset."])
    page.reload()
    expect(shown).to_have_text(["Lost the headset."])
    over.append(True)
    expect(page.locator(".notice")).to_have_count(0)
    page.reload()
    for _ in range(2):
        session.notify("That failed.", "error")
    expect(page.locator(".notice")).to_have_text(["That failed."])
    console.post("scenes/save", name="1")
    expect(shown.first).to_contain_text("Saved the scene 1")


def test_without_a_device_the_meters_fall_and_nothing_is_learned(open_console, open_page):
    console = open_console(name="voice", decks=False)
    page, session = open_page(console), console.session
    before = page.get_by_role("meter", name="Before")
    session.process(noise(0.3))
    expect(before).to_have_attribute("aria-valuenow", re.compile(r"-1\d\."))
    session.connection = replace(session.connection, connected=False, silent=True)
    expect(before).to_have_attribute("aria-valuenow", "-60.0")
    expect(page.locator(".switching h2")).to_have_text("No sound")
    expect(button(page, "Learn this room's noise")).to_be_disabled()
    session.parameters.set("noise.capture", 1)
    expect(page.get_by_role("log")).to_contain_text("no audio device to listen to")
    assert (session.capture.progress, session.parameters.get("noise.capture")) == (None, 0)


def test_a_page_with_an_old_token_asks_for_the_new_link(make_session, browser):
    session = make_session(name="voice")
    session.connection = StreamStatus("Test", connected=True)
    session.process(noise(0.3))
    with attach_controls(session) as controls:
        first = serve(session, controls, 0, "127.0.0.1")
        with visit(browser, first.__enter__()) as page:
            before = page.locator("[aria-label=Before]")
            expect(before).to_have_attribute("aria-valuenow", re.compile(r"-1\d\."))
            session.connection = StreamStatus()
            expect(page.get_by_text("No audio device")).to_be_visible()
            first.__exit__(None, None, None)
            expect(before).to_have_attribute("aria-valuenow", "-60.0")
            session.restart_data["console"]["token"] = "another token"
            with serve(session, controls, 0, "127.0.0.1"):
                expect(page.locator(".banner:visible")).to_have_text([re.compile("Open the new link")])


def test_marks_examples_and_results_belong_to_their_input(open_console, open_page, tmp_path):
    page = open_page(open_console(decks=False))
    stems = [{"id": "1", "title": "vocals", "overview": PICTURE}]
    reply_with(page, "mark", {"result": {"id": "1", "name": "take", "stems": stems}})
    show(page, "Mark")
    view = page.locator("#mark-view")
    result, regions = view.locator(".result"), view.locator(".region")

    def open_take(folder, audio):
        (tmp_path / folder).mkdir()
        soundfile.write(tmp_path / folder / "take.wav", audio, RATE)
        view.locator("input[type=file]").set_input_files(tmp_path / folder / "take.wav")

    open_take("first", tone(2))
    view.get_by_role("slider").press("ArrowRight")
    button(view, "Play take").focus()
    page.keyboard.press("o")
    expect(regions).to_have_text(["0:00.0 – 0:01.0"])
    button(view, "Separate").click()
    expect(result.get_by_role("link", name="Download vocals")).to_be_visible()
    expect(result.locator(".problem")).to_be_hidden()
    drag(page, view.locator(".regions").last, (0.2, 0.5), (0.8, 0.5))
    expect(result.locator(".problem")).to_be_visible()
    open_take("second", noise(2))
    expect(result).to_be_hidden()
    expect(regions).to_have_count(0)

    show(page, "Learn")
    dog = {"id": "2", "title": "Rex", "provider": "folders", "likeness": None, "overview": PICTURE}
    reply_with(page, "search", {"result": [dog]})
    asked = reply_with(page, "learn", {"result": {"id": "1", "name": "chainsaw", "stems": []}})
    card = page.locator(".card").first
    card.get_by_label("Keywords").fill("dog")
    button(card, "Search").click()
    expect(card.get_by_text("Rex")).to_be_visible()
    card.get_by_label("Keywords").fill("chainsaw")
    expect(card.get_by_text("Rex")).to_be_hidden()
    button(page.locator("#learn-view"), "Learn").click()
    expect(page.locator("#learn-view .result")).to_be_visible()
    assert asked[0]["sources"] == [{"keywords": "chainsaw", "examples": []}]


def test_a_track_can_be_opened_before_rtsep_has_spoken(console, browser, tmp_path):
    soundfile.write(tmp_path / "take.wav", tone(1), RATE)
    with visit(browser, f"{console.origin}/") as page:
        page.route_web_socket("**/api/live", lambda _socket: None)
        reply_with(page, "files/*/overview", PICTURE)
        page.reload()
        page.locator("#mark-view input[type=file]").set_input_files(tmp_path / "take.wav")
        expect(page.locator("#mark-view .lane")).to_have_count(2)


def test_on_a_phone_a_tap_only_answers(console, open_page):
    console.post("scenes/save", name="1")
    console.session.notify("A problem.", "error")
    page = open_page(console, width=360, height=640, has_touch=True, is_mobile=True)
    button(page, "Presets and scenes").click()
    for word in ("Cancel", "Yes"):
        button(page, "Save…").click()
        page.get_by_label("Name", exact=True).fill("1")
        button(page, "Save scene").click()
        page.touchscreen.tap(*point(button(page.get_by_role("alertdialog"), word)))
        expect(page.get_by_role("alertdialog")).to_be_hidden()
    expect(page.get_by_role("log")).to_contain_text("Saved the scene")
    assert not page.locator("#notices.unfolded").count()


def test_what_is_played_stays_in_reach(open_console, open_page):
    page = open_page(open_console(name="stems"))
    reply_with(page, "plugins", [])
    view = page.locator("main > :not([hidden])")
    for width, height in ((360, 640), (844, 390), (667, 375), (1024, 600), (1280, 800)):
        page.set_viewport_size({"width": width, "height": height})
        for control in (slider(view, "Crossfader"), button(view, "vocals on").first, button(view, "Play").first):
            assert control.evaluate(IS_IN_REACH), (width, height, control)
    for name in ("Decks", "Mix"):
        show(page, name)
        button(view, "vocals plugins").click()
        expect(page.get_by_role("dialog")).to_be_visible()
        faders = view.locator(".fader:visible, .flat-fader:visible, [data-parameter='master.gain']").all()
        assert len(faders) > 10
        assert [fader.get_attribute("aria-label") for fader in faders if not fader.evaluate(IS_IN_REACH)] == []


def test_a_double_click_adds_one_plugin_and_the_drawer_leaves_with_its_source(open_console, open_page):
    console = open_console(decks=False)
    page = open_page(console)
    reply_with(page, "plugins", [PLATE])
    added = reply_with(page, "plugins/add", None)
    button(page, "accompaniment plugins").click()
    page.locator(".catalog button").dblclick()
    console.session.presets.use("stems")
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert len(added) == 1


def test_opened_tracks_go_by_their_tags_and_share_their_cues_between_the_decks(console, open_page, tmp_path):
    with AudioWriter(tmp_path / "01.flac", RATE, 2, tags=Tags("Night Drive", "The Band")) as writer:
        writer.write(tone(3))
    session = console.session
    for deck in session.decks:
        deck.load([tmp_path / "01.flac"])
    row = open_page(console).get_by_role("row")
    expect(row).to_contain_text("Night Drive")
    expect(row).to_contain_text("The Band")
    wait_until(lambda: all(deck.loaded.track.entry for deck in session.decks))
    session.parameters.set("cue2", 1)
    wait_until(lambda: session.decks[1].status().cues_s[1] == 0)


def test_a_knob_that_is_learned_again_says_what_it_has_left_and_can_keep_both(start, jack_server):
    pytest.importorskip("rtmidi")
    command, page = start("live", "--preset", "karaoke", "--midi", "virtual")
    probe, fader, focus = jack_server.probe(), slider(page, "vocals gain"), slider(page, "Focus")
    button(page, "MIDI learn").click()
    for control, caption in ((fader, "vocals gain"), (focus, "Focus")):
        control.click()
        expect(page.locator(".banner:visible")).to_contain_text(f"pad for {caption}.")
        probe.send_midi([0xB0, 110, 10], [0xB0, 110, 20])
        expect(control).to_have_attribute("data-midi", "CC 110")
    answer(page, "now sets Focus, and no longer vocals gain", "Keep both")
    expect(fader).to_have_attribute("data-midi", "CC 110")
    probe.send_midi([0xB0, 110, 0], [0xB0, 110, 127], [0xB0, 110, 0])
    expect(fader).to_have_attribute("aria-valuenow", "-60")
    expect(focus).to_have_attribute("aria-valuenow", "0")
    button(page, "MIDI learn").click()
    for _ in range(2):
        button(page, "Undo").click()
    expect(focus).not_to_have_attribute("data-midi", "CC 110")
    expect(fader).to_have_attribute("data-midi", "CC 110")
    command.stop()
