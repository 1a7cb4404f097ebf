"""Starting our own child processes."""

import subprocess
import sys


def start_module(module: str) -> "subprocess.Popen[bytes]":
    """Starts a module with pipes to it. It is detached from the terminal, so only we get Ctrl-C and decide
    the order of ending. `-P` keeps the working folder, with the user's own analysis.py, off its path.

    On Windows it gets a hidden console of its own: closing a window ends every process on that console, and
    none would be left to stop the machine."""
    flags = ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
    )
