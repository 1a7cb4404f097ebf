"""Answers the requests of an ASCII profile."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from drivers.base.patterns import fullmatch
from drivers.text.profile import AsciiProfile, TextOutput, text_sum
from sim.emulated.phrasing import Phrasing, sample
from sim.emulated.state import State

_DELAY = 0.002
_MARK = "\x1f"
"""This stands for the set point while its request is turned into a regular expression."""

_Answer = Callable[[re.Match[bytes]], bytes | None]


class _Marker:
    def __format__(self, spec: str) -> str:
        return _MARK


class EmulatedText:
    """An unknown request gets no reply. A reply has a checksum if its request had one."""

    def __init__(self, profile: AsciiProfile, state: State, address: int) -> None:
        self._profile, self._state, self._address = profile, state, address
        self._end = profile.reply_end.encode("ascii")
        own = profile.address_text(address)
        self._phrasings = {name: Phrasing(value, own) for name, value in profile.value.items() if value.reply}
        self._answers: dict[re.Pattern[bytes], _Answer] = {}
        if profile.identity:
            self._expect(
                profile.identity, lambda _: b"SIMULATED " + profile.description.encode("ascii", "replace")
            )
        for _, write in profile.writes():
            self._expect(write.request, partial(_acknowledge, write.reply))
        for mode in profile.mode.values():
            self._expect(mode.request, partial(self._mode, mode.request))
        for value in profile.value.values():
            self._expect(value.request, partial(self._value, value.request))
        for name, output in profile.output.items():
            self._expect(output.request, partial(self._set, name, output), _number_pattern(output))
            for action, command in output.commands.items():
                self._expect(command, partial(self._command, name, action, output))

    def check(self, name: str, number: float | None) -> None:
        """Raises ValueError if the value cannot show this number or, for None, a fault."""
        if name in self._phrasings:
            self._phrasings[name].fault() if number is None else self._phrasings[name].line(number)
        elif number is None:
            raise ValueError("its profile gives it no way to report a fault.")

    def is_whole(self, received: bytes) -> bool:
        return any(request.search(received) for request in self._answers)

    def respond(self, received: bytes) -> tuple[bytes, float]:
        """Answers each request, since a command with no reply may have come together with the next one."""
        replies, at = b"", 0
        while found := [match for request in self._answers if (match := request.search(received, at))]:
            match = min(found, key=lambda match: (match.start(), -match.end()))
            at, summed = max(match.end(), at + 1), match.groupdict().get("sum")
            if summed and summed != text_sum(received[match.start() : match.start("sum")]):
                continue
            if (reply := self._answers[match.re](match)) is not None:
                replies += reply + (text_sum(reply) if summed else b"") + self._end
        return replies, _DELAY

    def _expect(self, template: str, answer: _Answer, number: bytes = b"") -> None:
        request = self._profile.request(template, self._address, False, value=_Marker())
        if self._profile.checksum:
            pattern = (
                re.escape(request.removesuffix(self._end)) + b"(?P<sum>[0-9A-F]{2})?" + re.escape(self._end)
            )
        else:
            pattern = re.escape(request)
        self._answers[re.compile(pattern.replace(_MARK.encode(), b"(?P<value>%s)" % number, 1))] = answer

    def _current(self, names: list[str]) -> str:
        """Returns the value that was last set by hand, among values that exclude each other."""
        return next((name for name in reversed(self._state.chosen) if name in names), names[0])

    def _mode(self, request: str, _: re.Match[bytes]) -> bytes | None:
        profile = self._profile
        names = [
            n
            for n, value in profile.value.items()
            if value.mode and profile.mode[value.mode].request == request
        ]
        mode = profile.value[self._current(names)].mode if names else None
        return sample(profile.mode[mode].replies[0].pattern).encode("ascii", "replace") if mode else None

    def _value(self, request: str, _: re.Match[bytes]) -> bytes | None:
        state = self._state
        values = {name: value for name, value in self._profile.value.items() if value.request == request}
        if masks := {name: value.mask for name, value in values.items() if value.mask}:
            raw = {n: round((state.values[n] - values[n].offset) / values[n].scale) for n in masks}
            return bytes([sum(raw[name] * (mask & -mask) & mask for name, mask in masks.items()) & 0xFF])
        name = self._current(list(values))
        if (line := self._line(name)) is None:
            return None
        for other in (other for other in values if other != name):
            line = self._spliced(line, other)
        return line.encode("ascii")

    def _spliced(self, line: str, name: str) -> str:
        """Puts a value into a line that holds several. It leaves a line that has no place for the value."""
        values = self._profile.value
        pattern = values[name].expression or ""
        if (own := self._line(name)) is None:
            return line
        source, target = fullmatch(pattern, own), fullmatch(pattern, line)
        if not (source and target and target["value"]):
            return line
        start, end = target.span("value")
        others = (
            fullmatch(v.reply, line)
            for n, v in values.items()
            if v.reply and n != name and v.request == values[name].request
        )
        if any(match and match.span("value") == (start, end) for match in others):
            return line
        spliced = line[:start] + (source["value"] or source.groupdict().get("fault") or "") + line[end:]
        return spliced if fullmatch(pattern, spliced) else line

    def _line(self, name: str) -> str | None:
        state = self._state
        for number in (state.sample(name), state.values[name]):  # Noise may take it out of range.
            with suppress(ValueError):
                phrasing = self._phrasings[name]
                return phrasing.fault() if name in state.faulty else phrasing.line(number)
        return None

    def _set(self, name: str, output: TextOutput, match: re.Match[bytes]) -> bytes | None:
        in_hex = output.number_format[-1] in "Xx"
        self._state.set_point(
            name, (int(match["value"], 16) if in_hex else float(match["value"])) * output.scale
        )
        return _confirmation(output)

    def _command(self, name: str, action: str, output: TextOutput, _: re.Match[bytes]) -> bytes | None:
        self._state.command(name, action)
        return _confirmation(output)


def _confirmation(output: TextOutput) -> bytes | None:
    return _acknowledge(output.reply)


def _acknowledge(reply: str | None, _: re.Match[bytes] | None = None) -> bytes | None:
    return None if reply is None else sample(reply).encode("ascii", "replace")


def _number_pattern(output: TextOutput) -> bytes:
    digits = rb"[0-9A-Fa-f]+" if output.number_format[-1] in "Xx" else rb"\d+"
    return rb" *[-+]?" + digits + (rb"\.\d{%d}" % output.decimals if output.decimals else b"")
