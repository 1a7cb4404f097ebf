"""Signals that would end the program, turned into an orderly abort."""

import signal
import threading
from types import FrameType, TracebackType
from typing import Any, Self

from protocols.interface import Aborted


def ending_signals() -> list[signal.Signals]:
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


class AbortOnSignal:
    """The first signal raises `Aborted`. Later ones, and any after `disarm`, cannot cut clean-up short."""

    def __init__(self) -> None:
        self._armed = True
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in ending_signals():
                under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
                if not under_nohup:
                    self._previous[number] = signal.signal(number, self._caught)
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def disarm(self) -> None:
        self._armed = False

    def _caught(self, number: int, frame: FrameType | None) -> None:
        if self._armed:
            self._armed = False
            raise Aborted(stopped_by(number))


def stopped_by(number: int) -> str:
    return f"Stopped by {'Ctrl-C' if number == signal.SIGINT else signal.Signals(number).name}."
