"""Makes sure that Esc, the stop key, is never lost.

A terminal sends Alt+key as Esc and then the key. So Textual waits after an Esc, and drops it if another key
follows within 0.1 s, as one does when a hand comes down on the keyboard.

Textual has no public way to prevent that. `ESCDELAY` does not apply to keys that are read together, Esc and
Space arrive as a plain Space, and a driver of our own would need the same private parser. So this module
wraps that parser, and the console does not run unless the wrapper works and is in use.
"""

import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import Any

from textual.app import App
from textual.events import Key
from textual.message import Message
from textual.pilot import Pilot

from analysis.errors import InputError

_DRIVER = f"textual.drivers.{'win32' if sys.platform == 'win32' else 'linux_driver'}"
_ESC = "\x1b"
_ESC_KEY = re.compile(r"\x1b(?![\[O])")
"""This matches an Esc that is a key, and not the start of a control sequence."""
_UNDECIDED = re.compile(r"\x1b[\[O]?\Z")
"""This matches an end of input that is either Esc or the start of an unfinished control sequence."""
_SEQUENCE_SECONDS = 0.1
_DRIVER_START_SECONDS = 5.0
_SAMPLE, _SAMPLE_KEYS = "\x1b \x1b[A\x1b[15~", ["escape", "space", "up", "f5"]


class EscapeParser:
    """Reports each Esc key itself, and passes all other input to Textual's parser."""

    def __init__(self, parser: Any) -> None:
        self._parser = parser
        self._held, self._held_since = "", 0.0

    def feed(self, data: str) -> Iterable[Message]:
        if not data:
            return list(self._parser.feed(data))  # This tells it that the input has ended.
        data, self._held = self._held + data, ""
        if data != _ESC and (undecided := _UNDECIDED.search(data)):
            data, self._held, self._held_since = data[: undecided.start()], undecided[0], time.monotonic()
        return list(self._parse(_ESC_KEY.split(data)))

    def tick(self) -> Iterable[Message]:
        messages = list(self._parser.tick())
        if self._held and time.monotonic() - self._held_since >= _SEQUENCE_SECONDS:
            messages += self._parse(self._held.split(_ESC))
            self._held = ""
        return messages

    def _parse(self, between_escapes: list[str]) -> Iterator[Message]:
        for index, text in enumerate(between_escapes):
            if index:
                yield Key("escape", _ESC)
            if text:
                yield from self._parser.feed(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._parser, name)


def _refusal() -> str:
    return (
        f"The console cannot run: with Textual {version('textual')} as it is set up here, Esc might not stop "
        "the machine. Unset TEXTUAL_DRIVER if it is set, and install triborig again to get a tested Textual."
    )


def check_stop_key() -> ModuleType:
    """Returns Textual's driver module if its parser, once wrapped, reads a sample of keys correctly."""
    try:
        driver = import_module(_DRIVER)
        parser = EscapeParser(driver.XTermParser())
        keys = [each.key for each in (*parser.feed(_SAMPLE), *parser.tick()) if isinstance(each, Key)]
    except Exception as error:  # Private code can change in any way.
        raise InputError(_refusal()) from error
    if keys != _SAMPLE_KEYS:
        raise InputError(_refusal())
    return driver


def run_with_stop_key(app: App[None]) -> None:
    """Runs the app, or ends it with a message and a return code of 1 if its keys bypass the wrapper."""
    names = vars(check_stop_key())
    original, in_use = names["XTermParser"], threading.Event()

    def make_parser(*arguments: object, **options: object) -> EscapeParser:
        in_use.set()
        return EscapeParser(original(*arguments, **options))

    async def confirm(_: Pilot[object]) -> None:
        # This blocks the event loop on purpose, so that no key can start the machine in the meantime.
        if not in_use.wait(_DRIVER_START_SECONDS):
            app.exit(return_code=1, message=_refusal())

    names["XTermParser"] = make_parser
    try:
        app.run(auto_pilot=confirm)
    finally:
        names["XTermParser"] = original
