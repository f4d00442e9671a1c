import os
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import closing
from pathlib import Path

import pytest
from support import background_work
from support.tracks import beat, has_ended, wait_for, write

from rtsep.errors import RtsepError
from rtsep.tracks.background import process
from rtsep.tracks.background.jobs import JobQueue
from rtsep.tracks.manager import TrackManager


def test_jobs_run_in_turn_with_progress_and_any_can_be_cancelled():
    finished, go = [], threading.Event()

    def run(job, report):
        while not go.is_set() or job.path.name == "a":
            report(0.5)
            time.sleep(0.005)
        finished.append(job.path.name)

    queue = JobQueue("test", print, run, urgent=lambda job: job.path.name in "ad")
    queue.add(map(Path, "abcdb"))
    progress = wait_for(lambda: (now := queue.progress()).running and now.running.share and now)
    assert (progress.done, progress.total, progress.running.path) == (0, 4, Path("a"))
    queue.cancel(Path("c"))
    queue.cancel(Path("a"))
    go.set()
    queue.catch_up()
    assert (finished, queue.progress()) == (["d", "b"], None)
    queue.close(1)


@pytest.mark.skipif(sys.platform == "win32", reason="it has classes of priority instead")
def test_the_process_has_a_low_priority_and_ends_when_its_job_is_cancelled(monkeypatch):
    monkeypatch.setattr(process, "NICENESS", niceness := min(os.nice(0) + 1, 19))  # a busy machine would starve it

    def cancel(share):
        if share:
            raise CancelledError

    with closing(process.LowPriorityProcess()) as child:
        pid, found = child.call(background_work.describe_process, report=lambda _: None)
        assert found == niceness and pid != os.getpid()
        with pytest.raises(RtsepError, match="No good"):
            child.call(background_work.refuse, "No good", report=lambda _: None)
        with pytest.raises(CancelledError):
            child.call(background_work.hang, report=cancel)
        assert has_ended(pid)
        with pytest.raises(RtsepError, match="cut off"):
            child.call(background_work.crash, report=lambda _: None)


def test_untagged_tracks_get_their_tempos_unless_that_is_cancelled(tmp_path, monkeypatch):
    monkeypatch.setattr(process, "NICENESS", 0)
    for bpm in (128, 100):
        write(tmp_path / f"music/{bpm}.wav", beat(bpm, 12))
    (tmp_path / "music/broken.mp3").write_text("not audio")
    notices = []
    with closing(TrackManager(lambda text, level="info": notices.append(text))) as manager:
        manager.library.add_folder(tmp_path / "music")
        manager.rescan()
        assert wait_for(manager.analysis.progress).total == 3
        manager.analysis.cancel()
        manager.analysis.catch_up()
        assert (manager.analysis.progress(), manager.analysis.left_undone, notices) == (None, 3, [])
        manager.rescan()
        assert wait_for(lambda: notices and len(manager.library.unanalysed()) == 1)
        assert [row.bpm for row in manager.library.search(sort="bpm")] == pytest.approx([100, 128, None], abs=0.1)
        assert len(notices) == 1 and "broken.mp3" in notices[0]
