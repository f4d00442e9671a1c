import errno
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support.jack import wait_until
from support.mixing import RATE, assert_same, delayed, noise, preset, said, separated, tone

from rtsep.errors import RtsepError
from rtsep.mixer import recorder
from rtsep.mixer.growing_wav import GrowingWav
from rtsep.mixer.signal_history import HISTORY_S
from rtsep.model.library import load_preset


def record(session, kind, path):
    session.recorder.set_destination(kind, path)
    session.recorder.start(kind)


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def test_the_master_is_recorded_as_heard_and_the_stems_before_their_faders(make_session, tmp_path):
    session, audio = make_session({"vocals.mute": 1}), noise(1.2)
    record(session, recorder.MASTER, tmp_path / "set.wav")
    record(session, recorder.STEMS, tmp_path / "stems")
    heard = session.process(audio)
    assert session.status().recording_s == 1.2
    session.close()
    assert_same(read(tmp_path / "set.wav"), heard, 0)
    for name, source in separated(audio).items():
        assert_same(read(tmp_path / "stems" / f"{name}.wav"), source)


def test_stems_stay_aligned_across_a_change_of_preset(make_session, tmp_path):
    session, audio = make_session(), noise(2)
    record(session, recorder.STEMS, tmp_path / "stems")
    session.process(audio[:RATE])
    session.change_preset(preset("karaoke"))
    session.process(audio[RATE:])
    session.close()
    total = read(tmp_path / "stems" / "vocals.wav") + read(tmp_path / "stems" / "accompaniment.wav")
    assert_same(total[-RATE // 2 :], delayed(audio, session.latency)[-RATE // 2 :])


def test_a_recording_never_replaces_a_file(make_session, tmp_path):
    (tmp_path / "set.wav").write_text("last night")
    session = make_session()
    record(session, recorder.MASTER, tmp_path / "set.wav")
    for on in (0, 1):
        session.parameters.set("record", on)
    session.close()
    assert (tmp_path / "set.wav").read_text() == "last night"
    assert sorted(path.name for path in tmp_path.glob("set-*")) == ["set-2.wav", "set-3.wav"]


def test_the_record_pad_writes_to_the_user_s_folder(make_session, home):
    session = make_session({"record": 1})
    heard = session.process(noise(0.1))
    session.close()
    (path,) = (home / "recordings").iterdir()
    assert_same(read(path), heard, 0)
    assert str(path) in said(session)


def test_a_place_that_cannot_be_written_is_refused_at_once(make_session, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RtsepError, match="Cannot record to"):
        record(make_session(), recorder.MASTER, tmp_path / "file" / "set.wav")


def test_a_full_disk_stops_the_recording_and_not_the_sound(make_session, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    session, audio = make_session(), noise(1)
    record(session, recorder.MASTER, tmp_path / "set.wav")
    first = session.process(audio[:20000])
    session.process(audio[:0])
    monkeypatch.setattr(GrowingWav, "write", no_space)
    rest = session.process(audio[20000:])
    wait_until(lambda: "No space left" in said(session))
    assert (session.parameters.get("record"), session.status().recording_s) == (0, None)
    assert_same(np.concatenate([first, rest]), delayed(audio, session.latency))
    assert_same(read(tmp_path / "set.wav"), first, 0)


def test_a_stalled_disk_leaves_a_silent_gap_and_keeps_the_timing(make_session, tmp_path):
    session = make_session({"bypass": 1})
    record(session, recorder.MASTER, tmp_path / "set.wav")
    heard = session.recorder.worker.call(lambda: session.mixer.process(noise(HISTORY_S + 1)))
    session.close()
    recorded = read(tmp_path / "set.wav")
    assert not recorded[:RATE].any()
    assert_same(recorded[RATE:], heard[RATE:], 0)
    assert "faster disk" in said(session)


def test_a_recording_survives_a_crash(tmp_path):
    program = """if True:
        import os, pathlib
        import numpy as np
        from rtsep.show.session import Session
        from rtsep.model.library import load_preset

        session = Session(load_preset("stems"), samplerate=48000)
        session.recorder.set_destination("record", pathlib.Path("set.wav"))
        session.recorder.start("record")
        np.save("heard.npy", session.process(np.random.default_rng(0).uniform(-0.5, 0.5, (60000, 2))))
        os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode
    recorded = read(tmp_path / "set.wav")
    assert len(recorded) >= RATE
    assert_same(recorded, np.load(tmp_path / "heard.npy")[: len(recorded)], 0)


def test_a_recording_opens_before_it_is_closed_and_past_4_gb(tmp_path):
    wav, audio, far = GrowingWav(tmp_path / "long.wav", RATE), noise(0.01), 2**29 + 5
    wav.write(0, audio)
    assert_same(read(wav.path), audio, 0)
    wav.write(far, audio)  # the gap takes no room
    assert_same(soundfile.read(wav.path, start=far, dtype="float32")[0], audio, 0)
    wav.close()
    wav.path.unlink()


def test_capture_learns_a_source_in_another_process_and_swaps_it_in_without_a_gap(make_session):
    session = make_session()
    whistle = (tone(3, 2500, amplitude=0.2) + tone(3, 5000, amplitude=0.1)) * (1 + tone(3, 3))
    before = separated(whistle)["bass"][RATE:].std()
    session.parameters.set("bass.capture", 1)
    heard = [session.process(whistle)]
    session.parameters.set("bass.capture", 0)
    wait_until(
        lambda: "Learned bass" in said(session) or any(n.level == "error" for n in session.notices()), timeout=240
    )
    heard.append(session.process(whistle))
    assert_same(np.concatenate(heard), delayed(np.tile(whistle, (2, 1)), session.latency))
    session.parameters.set("bass.solo", 1)
    assert session.process(whistle)[RATE:].std() > max(0.5 * whistle.std(), 2 * before)

    session.parameters.set("save_capture", 1)
    wait_until(lambda: "Saved" in said(session))
    assert np.allclose(load_preset("capture-1").sources[2].atoms, session.preset.sources[2].atoms, atol=1e-3)
    assert session.setup().sources.preset == "capture-1"


def test_a_capture_that_is_too_short_changes_nothing(make_session):
    session = make_session({"bass.capture": 1})
    session.process(noise(0.2))
    session.parameters.set("bass.capture", 0)
    wait_until(lambda: "too short" in said(session))
    assert session.preset is preset("stems")
