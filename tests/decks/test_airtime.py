from support.mixing import RATE, tone, write_wav

from rtsep.decks import airtime
from rtsep.tracks.collection.history import night
from rtsep.tracks.store import Store


def test_a_track_is_played_once_and_only_on_air(make_session, tmp_path, monkeypatch):
    monkeypatch.setattr(airtime, "PLAYED_AFTER_S", 0.7)
    session, path = make_session({"crossfader": 1}, decks=True), write_wav(tmp_path / "Song.wav", tone(4, 440))
    session.decks[0].load([path], play=True)

    def play(seconds):
        for _ in range(round(4 * seconds)):
            session.process(RATE // 4)
            session.decks[0].worker.catch_up()
        session.track_manager.catch_up()
        return Store().find(path).marks().played_at is not None

    assert not play(1)
    session.parameters.set("crossfader", 0)
    assert not play(0.25)
    assert play(1.5)
    assert [entry.title for entry in night(Store())] == ["Song"]
