"""A simulator in a process of its own, which a test can still look into and change.

In the test's process, a screen that loads a library or collects its garbage would silence the instruments.
"""

import operator
import pickle
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import cloudpickle

from tests.rig.commands import served

_PLAIN = (bool, int, float, str, type(None))
_objects = []
"""In the simulator's process: all that the test has a `Remote` of."""


class Remote:
    """Stands for an object over there. Numbers and texts come back as they are."""

    def __init__(self, process, number):
        vars(self).update(_process=process, _number=number)

    def __reduce__(self):
        return _object, (self._number,)

    def __getattr__(self, name):
        return _there(self._process, getattr, self, name)

    def __setattr__(self, name, value):
        _there(self._process, setattr, self, name, value)

    def __delattr__(self, name):
        _there(self._process, delattr, self, name)

    def __getitem__(self, key):
        return _there(self._process, operator.getitem, self, key)

    def __setitem__(self, key, value):
        _there(self._process, operator.setitem, self, key, value)

    def __call__(self, *arguments):
        return _there(self._process, operator.call, self, *arguments)

    def __bool__(self):
        return _there(self._process, bool, self)


def _object(number):
    return _objects[number]


def _there(process, function, *arguments):
    process.stdin.write(cloudpickle.dumps((function, arguments)))
    process.stdin.flush()
    plain, result = pickle.load(process.stdout)
    if isinstance(result, Exception):
        raise result
    return result if plain else Remote(process, result)


def _start(serve, arguments, options):
    _objects.append(serving := serve(*arguments, **options))
    return serving.__enter__()


def _serve():
    while sys.stdin.buffer.peek():
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        if not (plain := isinstance(result, (*_PLAIN, Exception))):
            _objects.append(result)
        sys.stdout.buffer.write(pickle.dumps((plain, result if plain else len(_objects) - 1)))
        sys.stdout.buffer.flush()


@contextmanager
def apart(serve, *arguments, **options):
    """Enters `serve` in the other process."""
    command = [sys.executable, "-c", f"import {__name__} as apart; apart._serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as process:
        yield _there(process, _start, serve, arguments, options)


def served_apart(path, rig, **options):
    return apart(served, path.absolute(), rig, **options)
