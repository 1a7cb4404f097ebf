"""Telling the banner of a board that has restarted from other lines that are no readings."""

import re
from difflib import SequenceMatcher

from drivers.streams.columns import LABEL, NUMBER

_RESTART_WORDS = re.compile(r"(?i)(?<![a-z])(?:tar(?:e|ing)|zero(?:ing|ed)|(?:re)?boot|restart|reset|rst:)")
_STATUS_WORDS = re.compile(
    r"(?i)\b(?:no|not|err\w*|fail\w*|fault|warn\w*|time ?out|ol|over\w*|under\w*|range|motion|(?:un)?stable"
    r"|busy|hold|low?|batt?\w*|invalid)\b"
)
_BANNER_WORDS = re.compile(
    r"(?i)hx71\d|(?<![a-z])(?:ready|start|init|set ?up|calibrat|offset|version|firmware|demo|welcome"
    r"|v\d+\.\d)"
)
_WORD = re.compile(r"\b(?=[A-Za-z]*?[AEIOUYaeiouy])(?:[A-Z]?[a-z]{3,}+|[A-Z]{4,}+|(?:[A-Z][a-z]++){2,}+)\b")
_NOISE = re.compile(r"[^\t -~]|[A-Za-z][#$%&@^`{|}~\\]+[A-Za-z]")
_COMPARED = 80  # characters
_ALIKE = 0.75
_BOOT_SILENCE, _BOOT_GAPS = 0.25, 3
"""The silence of a boot is longer than this many seconds, and than this many gaps between readings."""
_REMEMBERED = 64


class RestartWatch:
    """It detects restarts. It reports one for each boot, however many lines the banner has, and none before
    the first good reading, since an Arduino resets when its port is opened."""

    def __init__(self) -> None:
        self._running = False
        self._last_text = ""
        self._last_time = self._gap = 0.0
        self._readings = 0
        self._sightings: dict[str, list[int]] = {}
        """For each text, this holds how many readings had come at each of its latest appearances."""

    @property
    def is_running(self) -> bool:
        """Says whether a good reading has come since the last restart."""
        return self._running

    def note_reading(self, text: str, time: float) -> None:
        if self._running:
            # Lines come in bursts, so the longest recent gap is the one that counts.
            self._gap = max(time - self._last_time, 0.8 * self._gap)
        self._running, self._last_text, self._last_time = True, text, time
        self._readings += 1

    def restart(self) -> bool:
        """Notes a restart, and returns True if a reading has come since the last one."""
        news, self._running = self._running, False
        return news

    def is_banner(self, text: str, time: float, *, board: bool, like_a_header: bool = False) -> bool:
        """Says whether a non-reading is a banner. A `board` sends columns, and no status in capitals."""
        if not self._running:
            return False
        paused = time - self._last_time > max(_BOOT_SILENCE, _BOOT_GAPS * self._gap)
        if like_a_header and not paused and not (" " in text.strip() and self._has_boot_words(text)):
            return False
        if self._has_boot_words(text):
            return True
        if _STATUS_WORDS.search(text) or not self._is_prose(text):
            return False
        if paused:
            return board or not text.isupper()
        if not board and (text.isupper() or NUMBER.search(text)):
            return False
        return not self._comes_regularly(text)

    def _has_boot_words(self, text: str) -> bool:
        """Looks for the words of a boot. One that the readings have too, such as `tare:`, does not count."""
        lists = [_RESTART_WORDS] if _STATUS_WORDS.search(text) else [_RESTART_WORDS, _BANNER_WORDS]
        usual = self._last_text.lower()
        return any(word.lower() not in usual for words in lists for word in words.findall(text))

    def _is_prose(self, text: str) -> bool:
        """Says whether a line is real text. A noisy line is like its neighbours, or has no words."""
        bare = LABEL.sub("", text[: 2 * _COMPARED])
        letters = sum(map(len, _WORD.findall(bare)))
        if _NOISE.search(text) or 2 * letters <= sum(map(str.isalnum, bare)):
            return False
        return SequenceMatcher(None, _outline(text), _outline(self._last_text)).ratio() < _ALIKE

    def _comes_regularly(self, text: str) -> bool:
        key = _outline(text)
        seen = self._sightings[key] = [*self._sightings.pop(key, [])[-2:], self._readings]
        if len(self._sightings) > _REMEMBERED:
            del self._sightings[next(iter(self._sightings))]
        return len(seen) == 3 and abs(seen[2] - 2 * seen[1] + seen[0]) <= 1 + (seen[1] - seen[0]) // 10


def as_latin(text: str) -> str:
    """Replaces each non-ASCII letter with a vowel, so that words in any alphabet look like words."""
    return "".join(c if c.isascii() or not c.isalpha() else "A" if c.isupper() else "a" for c in text)


def _outline(text: str) -> str:
    return NUMBER.sub("0", text[:_COMPARED])
