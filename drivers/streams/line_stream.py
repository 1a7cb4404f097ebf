"""A stream of text lines, as weighing indicators and Arduino boards send them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import regex

from drivers.base.instrument import Reading
from drivers.base.patterns import SlowPattern, fullmatch
from drivers.base.text_value import parity_fault, without_parity
from drivers.errors import BadReply, DeviceError, Restarted
from drivers.streams.banners import RestartWatch, as_latin
from drivers.streams.columns import NO_NUMBER, NUMBER, ColumnLine, UsualShape, split_columns
from drivers.streams.frames import Garbage, Piece
from drivers.streams.line_clock import leading_stamp
from drivers.streams.line_profile import LineStreamProfile
from drivers.transport.trace import as_text

_START_MARK = b"\x02"
_LONGEST_LINE = 1024
SHOWN = 60
_HURRY = 1.0
"""A pattern that proved slow gets only short tries for this many seconds, so that lines cannot pile up."""
AFTER_A_RESTART = "It may have taken its load for zero. Check its power and cable, unload it, and tare again."


class LineFormat:
    """The end of a line that began before the port was opened may look like a whole one, with its first
    digits gone. So a line counts only if what came before it was seen: an end, a start mark or silence."""

    def __init__(self, profile: LineStreamProfile) -> None:
        self.start = profile.start.encode("ascii")
        self._profile, self._values = profile, profile.value
        self._patterns = {name: value.pattern for name, value in profile.value.items() if value.pattern}
        self._columns = {name: value.column for name, value in profile.value.items() if value.column}
        in_columns = [self._values[name] for name in self._columns]
        self._comma_divides = not any("," in (each.decimal_mark, each.thousands_mark) for each in in_columns)
        self._ungrouped = next((each.ungrouped for each in in_columns if each.thousands_mark), None)
        self._ignored = profile.ignored
        self._usual, self._watch = UsualShape(profile.columns), RestartWatch()
        self._prefixes: dict[str, str] = {}
        """For each value with a pattern, this is the text before the number in its first line."""
        self._hurried_until: dict[str, float] = {}
        self._is_board, self._learnt = False, ""
        self._marks = re.compile(b"([%s])" % re.escape(profile.line_ends.encode("ascii") + _START_MARK))
        self.restart(between_frames=False)

    def restart(self, *, between_frames: bool) -> None:
        self._line, self._whole, self._interrupted = b"", between_frames, False

    def unfinished(self) -> bytes:
        return self._line

    def interrupt(self) -> None:
        self._interrupted = bool(self._line.strip())

    def undecided(self, names: Sequence[str]) -> bool:
        if not (self._usual.awaits_confirmation and any(name in self._columns for name in names)):
            return False
        patterns = [self._patterns[name] for name in names if name in self._patterns]
        with suppress(SlowPattern):  # A line that a pattern reads needs no second one.
            return not any(fullmatch(pattern, self._learnt, hurried=True) for pattern in patterns)
        return True

    def reopened(self, names: Sequence[str]) -> DeviceError | None:
        if (self._profile.banner or any(name in self._columns for name in names)) and self._watch.restart():
            return Restarted(f"has probably restarted, since its port was lost. {AFTER_A_RESTART}")
        return None

    def split(self, data: bytes) -> list[Piece]:
        found: list[Piece] = []
        # An RS-485 driver that turns on or off can make a NUL.
        *parts, self._line = self._marks.split(self._line + data.replace(b"\0", b""))
        for line, mark in zip(parts[::2], parts[1::2], strict=True):
            if self._whole and line.strip():
                if mark == _START_MARK or len(line) > _LONGEST_LINE or self._interrupted:
                    found.append(Garbage(line))
                else:
                    found.append(line)
                    self._learn(line)
            self._whole, self._interrupted = True, False
        if len(self._line) > _LONGEST_LINE:
            found.append(Garbage(self._line))
            self._line, self._whole = b"", False
        return found

    def decode(self, frame: bytes, time: float, names: Sequence[str]) -> dict[str, Reading]:
        text, profile = frame.decode("utf-8", "replace"), self._profile
        if profile.banner and self._match(profile.banner, text, time):
            if self._watch.restart():
                raise _restarted(text)
            return {}
        if any(self._match(pattern, text, time) for pattern in self._ignored):
            return {}
        if not frame.isascii():
            raise self.complaint(frame, time)
        found = self._by_pattern(text, time, names)
        line = difference = None
        if columns := [name for name in names if name in self._columns]:
            self._is_board, line = True, self._split_columns(text)
            if (difference := self._usual.difference(line)) is None:
                found |= self._by_column(line, time, columns)
        if not found:
            return self._without_numbers(text, time, names, line, difference)
        if not all(reading.fault for reading in found.values()):
            self._watch.note_reading(text, time)
        return found

    def complaint(self, garbage: bytes, time: float | None = None) -> DeviceError:
        # A boot often puts stray bytes, or a part of a reading, in front of the banner.
        text = as_latin(garbage[:_LONGEST_LINE].decode("utf-8", "replace"))
        if time is not None and self._watch.is_banner(text, time, board=self._is_board):
            self._watch.restart()
            return _restarted(as_text(garbage[-SHOWN:]))
        plain = without_parity(garbage).decode("ascii").strip("\r\n\x02\x03").replace("\t", " ")
        if not garbage.isascii() and plain.isprintable() and len({b.bit_count() % 2 for b in garbage}) == 1:
            return parity_fault()
        return BadReply(
            f"sent bytes that are no whole line ({as_text(garbage[:SHOWN])}). Check `baud`, `framing` and "
            "the wiring."
        )

    def _learn(self, line: bytes) -> None:
        """Learns the shape as lines arrive, so that the first line is judged by those after it."""
        if self._usual.line or not self._columns or not line.isascii():
            return
        text, stated = line.decode("ascii"), (self._profile.banner, *self._ignored)
        with suppress(SlowPattern):
            if not any(pattern and fullmatch(pattern, text, hurried=True) for pattern in stated):
                self._usual.learn(self._split_columns(text))
                self._learnt = text

    def _leading_stamp(self, text: str) -> re.Match[str] | None:
        clock = self._profile.clock
        return leading_stamp(text, stated=clock is not None and clock.column is None)

    def _split_columns(self, text: str) -> ColumnLine:
        if stamp := self._leading_stamp(text):
            text = text[stamp.end() :]
        return split_columns(text, self._comma_divides, self._ungrouped)

    def _match(self, pattern: str, text: str, time: float) -> regex.Match[str] | None:
        hurried = time < self._hurried_until.get(pattern, -math.inf)
        try:
            return fullmatch(pattern, text, hurried=hurried)
        except SlowPattern:
            if not hurried:
                self._hurried_until[pattern] = time + _HURRY
            raise

    def _by_pattern(self, text: str, time: float, names: Sequence[str]) -> dict[str, Reading]:
        """A slow pattern fails the line only if no other value's pattern reads it."""
        found, slow, stamp = {}, None, self._leading_stamp(text)
        for name in filter(self._patterns.__contains__, names):
            try:
                match = self._match(self._patterns[name], text, time)
                if stamp and not match:
                    match = self._match(self._patterns[name], text[stamp.end() :], time)
            except SlowPattern as error:
                match, slow = None, error
            if match and (reading := self._values[name].reading(match.groupdict(), time)):
                found[name] = reading
                if not reading.fault and name not in self._prefixes:
                    self._prefixes[name] = match.string[: match.start("value")].strip()
        if slow and not found:
            raise slow
        return found

    def _by_column(self, line: ColumnLine, time: float, names: Sequence[str]) -> dict[str, Reading]:
        """Gives each name a reading or a fault, unless the line is too short for them all."""
        cells, found = line.cells[self._usual.indent :], {}
        if all(self._columns[name] > len(cells) for name in names):
            return {}
        for name in names:
            value, column = self._values[name], self._columns[name]
            if column > len(cells):
                found[name] = self.flagged(name, time, f"no column {column} (check `from`)")
            elif NUMBER.fullmatch(cell := cells[column - 1]) and (
                own := value.reading({"value": cell}, time)
            ):
                found[name] = own
            elif NO_NUMBER.fullmatch(cell):
                found[name] = self.flagged(name, time, value.faults.get(cell, value.fault))
            else:
                fault = f"{cell[:SHOWN]!r} in place of a number in column {column} (check that sensor)"
                found[name] = self.flagged(name, time, value.faults.get(cell, fault))
        return found

    def flagged(self, name: str, time: float, fault: str) -> Reading:
        return Reading(time, math.nan, self._values[name].units[0], fault=fault)

    def _without_numbers(
        self, text: str, time: float, names: Sequence[str], line: ColumnLine | None, difference: str | None
    ) -> dict[str, Reading]:
        """Handles a line with no number for these names: another value's turn, a banner or a bad line."""
        others = [name for name in self._patterns if name not in names]
        if line is None and self._by_pattern(text, time, others):
            return {}
        usual = self._usual.line
        header = bool(
            line
            and usual
            and usual.count > 1
            and line.shape.separators == usual.shape.separators
            and not any(map(NUMBER.fullmatch, line.cells))
        )
        if owners := self._owners(text):
            fault = f"{text[:SHOWN]!r} in place of a number (check that sensor)"
            return {name: self.flagged(name, time, fault) for name in owners if name in names}
        if self._watch.is_banner(text, time, board=line is not None, like_a_header=header):
            self._watch.restart()
            raise _restarted(text)
        if line and difference and line.looks_like_readings():
            raise BadReply(
                f"sent the line {text[:SHOWN]!r}, with {difference}. Check the wiring, and that it prints "
                "every line alike, or give each value a `pattern` in a profile."
            )
        raise BadReply(
            f"sent the line {text[:SHOWN]!r}, which has no {' or '.join(names)}. Check `from` and `profile`."
        )

    def _owners(self, text: str) -> list[str]:
        """Names the values whose lines begin as this one does, if no digit follows, as in `T=--`."""
        text = text.strip()
        return [
            name
            for name, prefix in self._prefixes.items()
            if prefix.endswith((":", "=", ","))
            and text.startswith(prefix)
            and not re.search(r"\d", text.removeprefix(prefix))
        ]


def _restarted(banner: str) -> Restarted:
    return Restarted(
        f"has restarted: it sent {banner[:SHOWN]!r}. {AFTER_A_RESTART} If that line is no banner, "
        "give it as `ignore` in a profile."
    )
