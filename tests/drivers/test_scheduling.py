"""What the kernel itself says of a thread that has asked for short turns."""

import os
import platform
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from drivers.scheduling import request_short_time_slice

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked")


def in_a_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def time_slice():
    report = Path("/proc/thread-self/sched")
    found = re.search(r"se\.slice\s*:\s*(\d+)", report.read_text()) if report.exists() else None
    return found and int(found[1])


def test_later_threads_get_the_short_slice():
    release = tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
    if release < (6, 12) or not time_slice() or platform.machine() not in ("x86_64", "aarch64"):
        pytest.skip("this kernel has no time slice to ask for, or does not show it")

    def ask():
        request_short_time_slice()
        return in_a_thread(time_slice)

    assert in_a_thread(ask) == 100_000 < time_slice()


@pytest.mark.parametrize("policy", ["SCHED_OTHER", "SCHED_BATCH"])
def test_the_users_priority_and_policy_stay(policy):
    def ask():
        os.sched_setscheduler(0, getattr(os, policy), os.sched_param(0))
        os.setpriority(os.PRIO_PROCESS, 0, 19)
        request_short_time_slice()
        return os.sched_getscheduler(0), os.getpriority(os.PRIO_PROCESS, 0)

    assert in_a_thread(ask) == (getattr(os, policy), 19)
