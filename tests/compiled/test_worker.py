import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from rtsep.compiled.locks import QuickLock, WaitUnderLockWarning
from rtsep.compiled.worker import MOST_WAITING, MergingJob, Worker
from rtsep.errors import RtsepError


@pytest.fixture
def worker():
    yield (worker := Worker("test", lambda *_: None))
    worker.close()


@pytest.fixture
def release(worker):
    """The worker is busy until this is called."""
    begun, go = threading.Event(), threading.Event()
    worker.submit(lambda: (begun.set(), go.wait(60)))
    assert begun.wait(60)
    yield go.set
    go.set()


def test_a_call_that_meets_a_close_returns_or_raises():
    def call_until_closed(worker, called):
        with pytest.raises(RtsepError, match="shutting down"):
            while True:
                worker.call(called.set)

    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for _ in range(100):
            worker, called = Worker("test", print), threading.Event()
            caller = threading.Thread(target=call_until_closed, args=(worker, called), daemon=True)
            caller.start()
            assert called.wait(60)
            worker.close()
            caller.join(60)
            assert not caller.is_alive()
    finally:
        sys.setswitchinterval(interval_s)


def test_jobs_that_wait_at_a_close_are_still_done(worker, release):
    done = threading.Event()
    worker.submit(done.set)
    worker.close(0)
    release()
    assert done.wait(60)


def test_no_job_ends_the_thread_or_waits_for_itself(worker):
    worker.submit(sys.exit)
    with ThreadPoolExecutor() as pool:
        assert pool.submit(worker.call, lambda: worker.call(lambda: 3)).result(60) == 3


def test_steps_in_a_row_merge_and_keep_their_order_with_other_jobs(worker, release):
    calls = []
    for value in (1, 2, 3):
        worker.submit(MergingJob(calls.append, value))
    worker.submit(lambda: calls.append("between"))
    worker.submit(MergingJob(calls.append, 4))
    release()
    worker.catch_up()
    assert calls == [[1, 2, 3], "between", [4]]


def test_a_flood_is_bounded_and_the_last_value_wins(worker, release):
    calls = []
    for value in range(3 * MOST_WAITING):
        worker.submit(MergingJob(calls.append, value))
    with pytest.raises(RtsepError, match="Too many commands"):
        for _ in range(MOST_WAITING):
            worker.submit(int)
    release()
    while not calls:
        with suppress(RtsepError):
            worker.catch_up()
    assert (len(calls[0]), calls[0][-1]) == (MOST_WAITING, 3 * MOST_WAITING - 1)


def test_waiting_for_a_worker_under_a_quick_lock_fails_a_test(worker):
    with QuickLock(), pytest.raises(WaitUnderLockWarning):
        worker.call(int)
    assert worker.call(int) == 0
