"""Takes the set points and commands of a line-stream profile."""

import re
from collections.abc import Callable
from functools import partial

from drivers.streams.line_profile import LineStreamProfile
from drivers.text.profile import TextOutput
from sim.emulated.state import State

_MARK = b"\x1f"
"""This stands for the set point while its request is turned into a regular expression."""
_REMEMBERED = 256


class _Marker:
    def __format__(self, spec: str) -> str:
        return _MARK.decode()


class LineCommands:
    """Commands may come in pieces, or several at once. Other text, such as a heartbeat, is skipped."""

    def __init__(self, profile: LineStreamProfile, state: State) -> None:
        self._state, self._received = state, b""
        self._actions: dict[re.Pattern[bytes], Callable[[re.Match[bytes]], None]] = {}
        for name, output in profile.output.items():
            request = re.escape(profile.request(output.request, value=_Marker()))
            digits = rb"[0-9A-Fa-f]+" if _in_hex(output) else rb"\d+(?:\.\d+)?"
            pattern = request.replace(_MARK, rb" *(?P<value>[-+]?%s)" % digits, 1)
            self._actions[re.compile(pattern)] = partial(self._set, name, output)
            for action, command in output.commands.items():
                pattern = re.escape(profile.request(command))
                self._actions.setdefault(re.compile(pattern), partial(self._command, name, action))

    def hear(self, data: bytes) -> None:
        received = self._received + data
        while found := [match for each in self._actions if (match := each.search(received)) and match[0]]:
            match = min(found, key=lambda match: (match.start(), -match.end()))
            self._actions[match.re](match)
            received = received[match.end() :]
        self._received = received[-_REMEMBERED:]

    def _set(self, name: str, output: TextOutput, match: re.Match[bytes]) -> None:
        number = int(match["value"], 16) if _in_hex(output) else float(match["value"])
        self._state.set_point(name, number * output.scale)

    def _command(self, name: str, action: str, _: re.Match[bytes]) -> None:
        self._state.command(name, action)


def _in_hex(output: TextOutput) -> bool:
    return output.number_format[-1] in "Xx"
