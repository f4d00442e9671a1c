"""Playlists, tags and the library's analysis, in Chromium and from a controller's parameters."""

from pathlib import Path

import pytest
from playwright.sync_api import expect
from support import tracks
from support.console import answer, button, region

from rtsep.files.audio import AudioWriter
from rtsep.files.tags import Tags
from rtsep.tracks.background import process

TAGS = (
    Tags("Amber", "Ann", bpm=124, key="Am", genre="House", date="2011"),
    Tags("Blue", "Bob", bpm=122, key="Em", genre="Disco", date="1979"),
    Tags("Coral", "Cy", bpm=124, key="F#", genre="House", date="1998"),
)


@pytest.fixture
def console(open_console, tmp_path):
    for number, tags in enumerate(TAGS):
        with AudioWriter(tmp_path / f"music/{number}.flac", tracks.RATE, 1, tags=tags) as writer:
            writer.write(tracks.beat(tags.bpm, 10, seed=number))
    console = open_console(name="stems")
    console.post("library/add", path=str(tmp_path / "music"))
    console.session.track_manager.catch_up()
    return console


def test_a_playlist_is_made_ordered_queued_and_saved(console, open_page):
    page, deck = open_page(console), console.session.decks[1]
    library = region(page, "Library")
    titles, chooser = library.locator(".row .title"), library.get_by_role("combobox", name="Playlist")
    library.get_by_role("combobox", name="Sort by another tag").select_option("year")
    expect(library.locator(".row .tag")).to_have_text(["1979", "1998", "2011"])
    button(library, "Playlists and history").click()
    button(library, "Save the track list as Text").click()
    expect(page.get_by_role("log")).to_contain_text("Nothing has been played")
    library.get_by_role("textbox", name="Name of a new playlist").fill("<b>Late</b>")
    button(library, "Create").click()
    for count, title in enumerate(("Coral", "Amber", "Blue"), 1):
        titles.get_by_text(title).click()
        expect(library.get_by_role("row", selected=True)).to_contain_text(title)
        button(library, "Add the selected track to a playlist").click()
        expect(chooser).to_contain_text(f"<b>Late</b> ({count})")
    chooser.select_option("<b>Late</b>")
    expect(titles).to_have_text(["Coral", "Amber", "Blue"])
    button(library, "Move the selected track down").click()
    expect(titles).to_have_text(["Amber", "Coral", "Blue"])
    titles.get_by_text("Blue").drag_to(titles.get_by_text("Amber"))
    expect(titles).to_have_text(["Blue", "Amber", "Coral"])
    button(library, "Queue the list on deck B").click()
    assert tracks.wait_for(lambda: [path.stem for path in deck.paths] == ["1", "0", "2"])
    deck.loaded.track.mark_played()
    expect(library.get_by_role("row", name="Blue").get_by_role("img", name="Played")).to_be_visible()
    button(library, "Take the selected track out of the playlist").click()
    expect(titles).to_have_text(["Amber", "Coral"])

    button(library, "Playlists and history").click()
    for name, content in (("Save the track list as Text", "0:00:00  Bob - Blue"), ("Save <b>Late</b>", "2.flac")):
        with page.expect_download() as download:
            button(library, name).click()
        assert content in Path(download.value.path()).read_text(encoding="utf-8")
    button(library, "Delete <b>Late</b>").click()
    answer(page, "Delete the playlist", "Yes")
    expect(chooser.locator("option")).to_have_text(["All tracks"])


def test_untagged_tracks_are_analysed_with_progress_and_that_can_be_cancelled(
    console, open_page, tmp_path, monkeypatch
):
    monkeypatch.setattr(process, "NICENESS", 0)
    manager, page = console.session.track_manager, open_page(console)
    analysis = page.get_by_role("group", name="Analysis")
    tracks.write(tmp_path / "music/Untagged.wav", tracks.beat(100, 12))
    with monkeypatch.context() as slowed:
        slowed.setattr(process.LowPriorityProcess, "call", lambda *_, report: tracks.wait_for(lambda: report(0.5)))
        manager.rescan()
        expect(analysis).to_contain_text("Finding tempos and keys: 1 of 1")
        button(analysis, "Cancel").click()
        expect(analysis).to_contain_text("1 track has no tempo or key yet")
    button(analysis, "Analyse").click()
    expect(page.get_by_role("row", name="Untagged")).to_contain_text("100.0", timeout=120_000)
    expect(analysis).to_be_hidden()


def test_a_controller_fills_a_playlist_and_finds_what_fits(console):
    session, cursor = console.session, console.session.track_manager.cursor

    def press(name, value=1, then=None):
        session.parameters.set(name, value)
        assert tracks.wait_for(lambda: [row.title for row in cursor.view().rows] == then) if then else True

    for name, value in (("browse", 2), ("playlist_add", 1), ("browse", -2), ("playlist_add", 1)):
        press(name, value)
    press("browse_playlist", then=["Coral", "Amber"])
    press("playlist_move", then=["Amber", "Coral"])
    press("browse_playlist", then=["Amber", "Blue", "Coral"])
    session.decks[0].load([Path(cursor.view().rows[0].path)], play=True)
    session.track_manager.catch_up()
    session.process(4096)
    press("browse_fitting", then=["Amber", "Blue"])
    press("browse_fitting", 0, then=["Amber", "Blue", "Coral"])
