"""Functions for another process to run."""

import os
import time

from rtsep.errors import RtsepError


def describe_process(_report):
    return os.getpid(), os.nice(0)


def refuse(text, _report):
    raise RtsepError(text)


def hang(report):
    report(0.5)
    time.sleep(999)


def crash(_report):
    os._exit(1)
