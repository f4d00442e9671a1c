import csv
from datetime import date, datetime

import pytest

from rtsep.errors import RtsepError
from rtsep.tracks.collection.history import Play, night, note_play, track_list
from rtsep.tracks.store import Store


@pytest.fixture
def store():
    plays = {(9, 21, 0): "Earlier", (10, 23, 58): "Jóga\nlive", (11, 0, 3): "=1+1", (11, 1, 30): "Last"}
    for (day, hour, minute), title in plays.items():
        note_play(Store(), Play(datetime(2026, 5, day, hour, minute).timestamp(), f"/music/{day}.mp3", title, "Björk"))
    return Store()


def test_a_night_goes_on_past_midnight(store):
    assert track_list(night(store)).splitlines() == [
        "0:00:00  Björk - Jóga live  (23:58)",
        "0:05:00  Björk - =1+1  (00:03)",
        "1:32:00  Björk - Last  (01:30)",
    ]
    assert night(store, date(2026, 5, 10)) == night(store)
    assert [play.title for play in night(store, date(2026, 5, 9))] == ["Earlier"]
    with pytest.raises(RtsepError, match="night of 2026-05-11"):
        night(store, date(2026, 5, 11))


def test_a_spreadsheet_gets_titles_as_text(store, rtsep, tmp_path):
    rtsep("library", "--history", "--export", tmp_path / "set.csv")
    rows = list(csv.DictReader((tmp_path / "set.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert list(rows[1].values()) == ["2026-05-11 00:03:00", "0:05:00", "Björk", "'=1+1", "/music/11.mp3"]
    assert track_list(night(store), ".m3u8").splitlines()[1:3] == ["#EXTINF:-1,Björk - Jóga live", "/music/10.mp3"]
