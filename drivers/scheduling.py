"""Asks the system to run a process's threads the moment they wake."""

import ctypes
import os
import platform
import struct
import sys

_SLICE = 100_000
"""This is the shortest time slice that Linux gives, in nanoseconds."""

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274, "riscv64": 274}
"""This is the system call's number, since few C libraries have a function for it."""
_ATTRIBUTES = struct.Struct("=IIQiIQQQ")  # size, policy, flags, nice, priority, runtime, deadline, period


def request_short_time_slice() -> None:
    """Asks for a short time slice for this thread and those that it starts later. On a busy core, a thread
    that wakes then runs before one with a longer slice, instead of waiting for the kernel's tick, often 4 ms.

    It needs no privilege and gives no larger share. Linux before 6.12 ignores it, and a refusal does no harm.
    """
    if sys.platform == "linux":
        call = _SCHED_SETATTR.get(platform.machine()) if sys.maxsize > 2**32 else None
        if call and os.sched_getscheduler(0) == os.SCHED_OTHER:  # A policy that the user chose stays.
            nice = os.getpriority(os.PRIO_PROCESS, 0)
            attributes = _ATTRIBUTES.pack(_ATTRIBUTES.size, os.SCHED_OTHER, 0, nice, 0, _SLICE, 0, 0)
            ctypes.CDLL(None).syscall(ctypes.c_long(call), ctypes.c_long(0), attributes, ctypes.c_long(0))
