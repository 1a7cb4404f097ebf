"""Runs the command in a process that is forked from one with the slow libraries loaded.

Of our own code only the units are loaded beforehand, so a missing or circular import still shows.
"""

import atexit
import gc
import json
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

LIBRARIES = (
    *("h5py", "jinja2", "matplotlib.backends.backend_svg", "matplotlib.figure", "pydantic.main"),
    *("pymodbus.framer", "rich.console", "rich.table", "scipy.interpolate", "scipy.optimize"),
    *("tomlkit", "typer", "uncertainties"),
)

_idle = []


def run(command, cwd, typed):
    """Like subprocess.run, with files for the three streams."""
    try:
        parent = _idle.pop()
    except IndexError:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        parent = subprocess.Popen([sys.executable, "-P", __file__], text=True, **pipes)
        atexit.register(parent.communicate)
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        streams[0].write_text(typed)
        order = [command, str(Path(cwd).absolute()), dict(os.environ), list(map(str, streams))]
        print(json.dumps(order), file=parent.stdin, flush=True)
        child = int(parent.stdout.readline())
        try:
            code = int(parent.stdout.readline())
        except BaseException:  # The test has timed out.
            os.kill(child, 9)
            raise
        _idle.append(parent)
        return subprocess.CompletedProcess(command, code, streams[1].read_text(), streams[2].read_text())


def _next_child():
    """Returns in the child alone, with its order."""
    while line := sys.stdin.readline():
        if not (child := os.fork()):
            return json.loads(line)
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    os._exit(0)


def _serve():
    for name in LIBRARIES:
        import_module(name)
    import_module("analysis.quantities.units").kind_of("N")
    gc.freeze()
    sys.argv, cwd, environment, streams = _next_child()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for number, path in enumerate(streams):
        handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND if number else os.O_RDONLY)
        os.dup2(handle, number)
        os.close(handle)
    import_module("rig.cli").main()


if __name__ == "__main__":
    _serve()
