"""The Decks view in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from support import tracks
from support.console import FAULTY_CONTROLS, OVERFLOW, SCREENS, answer, button, point, region, show, slider, touch
from support.jack import wait_until

MARKUP = "<img src=x onerror=alert(1)>"

COLOURS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return [...new Set(new Uint32Array(data.buffer))].map((word) => [word & 255, word >> 8 & 255, word >> 16 & 255]);
}"""
VOCALS, DRUMS = [230, 159, 0], [86, 180, 233]


@pytest.fixture
def console(open_console, tmp_path):
    """Deck A holds a prepared song and then another, and the library has those and a third."""
    console = open_console(name="stems")
    paths = [tmp_path / f"music/{name}.wav" for name in ("Amber", "Blue", MARKUP)]
    for seed, (path, bpm) in enumerate(zip(paths, (124, 100, 110), strict=True)):
        stems = tracks.write_song(path, seed, seconds=12, bpm=bpm)
        if not seed:
            tracks.prepare_with(path, stems)
    console.session.decks[0].load(paths[:2])
    return console


def add_music(console, tmp_path):
    console.post("library/add", path=str(tmp_path / "music"))


def test_every_control_can_be_touched_on_every_screen(console, open_page, tmp_path):
    add_music(console, tmp_path)
    page = open_page(console, has_touch=True)
    expect(page.get_by_role("row")).to_have_count(3)
    page.evaluate("document.documentElement.style.fontFamily = 'DejaVu Sans'")  # the widest that a system may offer
    console.session.notify("A long notice. " * 30, "error")
    expect(page.get_by_role("log")).to_contain_text("A long notice")
    for name, (width, height) in SCREENS.items():
        page.set_viewport_size({"width": width, "height": height})
        for part in ("Deck A", "Mixer", "Deck B", "Library") if name == "phone" else (None,):
            if part:
                button(page.get_by_role("group", name="Part"), part).tap()
            assert page.evaluate(OVERFLOW) == [[0, 0], [0, 0]], (name, part)
            assert page.evaluate(FAULTY_CONTROLS) == [], (name, part)
        assert point(slider(page, "Crossfader"))[0] == pytest.approx(width / 2, abs=2)
        show(page, "Mix")
        expect(slider(page, "Volume").first).to_be_visible()
        assert page.evaluate(FAULTY_CONTROLS) == [], name
        assert [sideways for sideways, _ in page.evaluate(OVERFLOW)] == [0, 0], name
        show(page, "Decks")
        expect(slider(page, "Volume")).to_have_count(0)


def test_two_faders_move_at_once_while_a_third_finger_presses(console, open_page):
    page, store = open_page(console, width=390, height=760, has_touch=True), console.session.parameters
    deck = region(page, "Deck A")
    first = {0: point(slider(deck, "vocals gain")), 1: point(slider(page, "Crossfader"))}
    moved = {0: (first[0][0], first[0][1] + 30), 1: (first[1][0] + 60, first[1][1])}
    third = {2: point(button(deck, "bass on"))}
    touch(page, ("touchStart", first), ("touchMove", moved), ("touchStart", moved | third), ("touchEnd", {}))
    wait_until(lambda: store.get("bass.mute"))
    assert store.get("vocals.gain") < -6 and 0.3 < store.get("crossfader") < 0.6


def test_the_waveform_the_stems_and_a_solo_show_what_is_heard(console, open_page):
    page, session = open_page(console), console.session
    deck, wave = region(page, "Deck A"), page.get_by_role("img", name="Deck A waveform")
    wait_until(lambda: all(colour in wave.evaluate(COLOURS) for colour in (VOCALS, DRUMS)))
    expect(deck.locator(".bpm")).to_have_text(re.compile(r"12(3\.9|4\.0)\d"))
    expect(slider(deck, "Focus")).to_contain_text("no effect")

    button(deck, "drums solo").click()
    expect(deck.locator(".silenced .pad")).to_have_text([f"{name}off by solo" for name in ("vocals", "bass", "other")])
    wait_until(lambda: VOCALS not in wave.evaluate(COLOURS))
    assert DRUMS in wave.evaluate(COLOURS)

    deck.get_by_role("button", name="Prepared stems").click()
    expect(deck.get_by_role("button", name="Live engine")).to_contain_text("switch to stems")
    expect(slider(deck, "Focus")).not_to_contain_text("no effect")
    assert session.status().channels[0].separation == "live"

    before = wave.evaluate("canvas => canvas.toDataURL()")
    button(deck, "Play").click()
    wait_until(lambda: session.decks[0].playing)
    session.process(session.samplerate)
    expect(deck.locator(".remaining")).to_have_text(re.compile("−0:1[01]"))
    wait_until(lambda: wave.evaluate("canvas => canvas.toDataURL()") != before)


def test_the_transport_the_pads_and_typed_values(console, open_page):
    page, session = open_page(console), console.session
    deck, store = region(page, "Deck A"), session.parameters

    page.mouse.move(*point(button(deck, "Nudge ahead")))
    page.mouse.down()
    wait_until(lambda: store.get("nudge") > 0)
    page.mouse.move(0, 0)
    page.mouse.up()
    wait_until(lambda: store.get("nudge") == 0)

    slider(page, "Master gain").click()
    page.keyboard.press("Home")
    answer(page, "Move Master gain all the way?", "Cancel")
    assert store.get("master.gain") == 0

    slider(deck, "Tempo").press("End")
    button(deck, "Tempo range").click()
    expect(button(deck, "Tempo range")).to_have_text("±10")
    expect(deck.locator(".speed")).to_have_text("BPM +8.00 %")

    button(deck, "Cue point 2").click()
    expect(button(deck, "Cue point 2")).to_have_class(re.compile("stored"))
    for word, is_kept in (("Cancel", True), ("Yes", False)):
        button(deck, "Erase a cue point").click()
        button(deck, "Cue point 2").click()
        answer(page, "Erase cue point 2", word)
        wait_until(lambda is_kept=is_kept: (session.decks[0].status().cues_s[1] is not None) == is_kept)

    for name in ("Loops", "Loop 8 beats", "Halve the loop", "Grid", "Halve the BPM"):
        button(deck, name).click()
    wait_until(lambda: session.decks[0].status().track_bpm < 100)
    assert np.ptp(session.decks[0].status().loop_s) == pytest.approx(4 * 60 / 124, abs=0.01)

    slider(page, "Deck A low").press("Enter")
    page.keyboard.type("-7,5 dB\n")
    wait_until(lambda: store.get("eq_low") == -7.5)
    show(page, "Mix")
    for _ in range(3):
        slider(page, "Echo beats").press("ArrowUp")
    expect(slider(page, "Echo beats")).to_contain_text("1/6")


def test_the_library_and_loading_onto_a_playing_deck(console, open_page, tmp_path):
    page, session = open_page(console), console.session
    library, deck = region(page, "Library"), session.decks[0]
    titles, selected = library.locator(".row .title"), library.locator("[aria-selected=true] .title")
    expect(titles).to_have_text(["Amber", "Blue"])  # the playlist, while there is no library

    button(library, "Folders…").click()
    library.get_by_role("textbox", name="Folder").fill(str(tmp_path / "music"))
    button(library, "Add this folder").click()
    expect(titles).to_have_text([MARKUP, "Amber", "Blue"])
    expect(library.get_by_role("row", name="Amber")).to_contain_text("124.00:12Stems")
    button(library, "Sort by BPM").click()
    expect(titles.first).not_to_have_text(MARKUP)  # it has no BPM; Blue gets one when the deck looks ahead
    library.get_by_role("button", name=re.compile("Sort by title", re.IGNORECASE)).click()
    expect(titles).to_have_text([MARKUP, "Amber", "Blue"])
    titles.first.click()
    expect(selected).to_have_text(MARKUP)
    session.parameters.set("browse", 2)  # a controller's knob
    expect(selected).to_have_text("Blue")
    library.get_by_role("searchbox").press_sequentially("ONERR")
    expect(titles).to_have_text([MARKUP])

    button(region(page, "Deck A"), "Play").click()
    wait_until(lambda: deck.playing)
    library.get_by_role("grid").press("ArrowDown")
    button(library, f"Load {MARKUP} on deck A").click()
    answer(page, "Deck A is playing Amber", "Cancel")
    assert (deck.playing, deck.path.stem) == (True, "Amber")
    button(library, f"Load {MARKUP} on deck A").click()
    answer(page, "Deck A is playing Amber", "Yes")
    expect(region(page, "Deck A").get_by_role("heading")).to_have_text(MARKUP)
    assert [path.stem for path in deck.paths] == ["Amber", MARKUP, "Blue"]
    assert not page.locator("main img").count()


def test_a_long_library_builds_only_the_rows_in_sight(open_console, open_page, tmp_path):
    for number in range(400):
        tracks.write(tmp_path / f"music/track {number:03}.wav", np.zeros(10))
    console = open_console()
    add_music(console, tmp_path)
    page = open_page(console)
    expect(page.get_by_role("button", name="Library 400")).to_be_visible()
    console.session.track_manager.cursor.move(-400)  # it has stayed on whichever track the scan found first
    console.session.parameters.set("browse", 250)
    expect(page.get_by_role("row", name="track 250", selected=True)).to_be_in_viewport(ratio=0.9)
    page.get_by_role("grid").evaluate("list => list.style.maxHeight = `${list.clientHeight - 30}px`")
    expect(page.get_by_role("row", name="track 250", selected=True)).to_be_in_viewport(ratio=0.9)
    page.get_by_role("grid").evaluate("list => list.scrollTo(0, list.scrollHeight)")
    expect(page.get_by_role("row", name="track 399")).to_be_in_viewport(ratio=0.9)
    assert page.get_by_role("row").count() <= 60


def test_a_press_prepares_a_track_with_the_default_separator(console, open_page, tmp_path, rtsep):
    console.session.decks[1].load([tmp_path / "music/Blue.wav"])
    page = open_page(console)
    stems = region(page, "Deck B").locator(".stems")
    expect(stems).to_contain_text("prepare stems")
    stems.click()
    expect(page.get_by_role("log")).to_contain_text("There is no default separator")

    wait = "while not (here / 'go').exists(): time.sleep(0.02)\nsplit()"
    rtsep("store", "--separator", tracks.command(tmp_path, wait))
    stems.click()
    expect(stems).to_contain_text(re.compile(r"preparing \d+ %"))
    (tmp_path / "go").touch()
    expect(stems).to_contain_text("Stems + live")
