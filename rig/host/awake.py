"""Keeping the computer from sleeping while a controller runs, where its system allows that."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x1
_HELPERS = (
    ("systemd-inhibit", "--what=sleep", "--who=triborig", "--why=A test rig is in use", "cat"),
    ("caffeinate", "-i", "-s", "cat"),
)
"""Each command prevents sleep until its `cat` ends, which happens however this process ends."""


@contextmanager
def staying_awake() -> Iterator[None]:
    """Prevents sleep. A closed lid or a flat battery may still cause it, which `PauseWatch` detects."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            import ctypes

            ask = ctypes.windll.kernel32.SetThreadExecutionState
            ask(_CONTINUOUS | _SYSTEM_REQUIRED)
            stack.callback(ask, _CONTINUOUS)
        elif command := next((each for each in _HELPERS if shutil.which(each[0])), None):
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
                assert helper.stdin is not None
                stack.callback(helper.stdin.close)
        yield
