import asyncio
import os

import pytest
from support import console_jobs

from rtsep import RtsepError
from rtsep.console.job_runner import JobRunner


def test_a_job_runs_in_another_process_at_low_priority_and_reports_sparingly():
    reports = []

    async def keep(report):
        reports.append(report["share"])

    pid, niceness = asyncio.run(JobRunner(1).run(console_jobs.chatter, keep))
    assert pid != os.getpid()
    assert niceness >= 10
    assert reports == [None, *(step / 100 for step in range(101))]


@pytest.mark.parametrize(("job", "message"), [(console_jobs.refuse, "another file"), (console_jobs.crash, "stopped")])
def test_a_failure_becomes_a_message(job, message):
    with pytest.raises(RtsepError, match=message):
        asyncio.run(JobRunner(1).run(job))


def test_cancelling_ends_the_process():
    async def cancel_once_started():
        reports = asyncio.Queue()
        running = asyncio.create_task(JobRunner(1).run(console_jobs.never_end, reports.put))
        pid = int((await reports.get())["notice"])
        running.cancel()
        await asyncio.wait([running])
        return pid

    with pytest.raises(ProcessLookupError):
        os.getpriority(os.PRIO_PROCESS, asyncio.run(cancel_once_started()))
