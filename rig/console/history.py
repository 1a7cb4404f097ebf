"""The recent values for the plots, thinned as they come so that memory and drawing time stay constant."""

import math
import threading
from collections import deque
from collections.abc import Mapping

from rig.console.pairs import Pairs

COLUMNS = 100


class History:
    """Each column keeps its lowest and its highest sample, so that no spike is lost."""

    def __init__(self, span: float, pairs: Mapping[tuple[str, str], float | None] | None = None) -> None:
        """`pairs` are the x and y of the charts against a channel, with the seconds that each shows."""
        self.pairs = {names: Pairs(last) for names, last in (pairs or {}).items()}
        self.span = span
        self._width = span / COLUMNS
        self._columns: dict[str, deque[tuple[int, float, float, bool]]] = {}
        self._lock = threading.Lock()

    def add(self, name: str, time: float, value: float | None) -> None:
        if value is None:
            return
        index = math.floor(time / self._width)
        with self._lock:
            columns = self._columns.setdefault(name, deque(maxlen=COLUMNS + 1))
            if columns and columns[-1][0] >= index:
                index, low, high, falling = columns.pop()
                columns.append(
                    (index, min(low, value), max(high, value), value < low or (falling and value <= high))
                )
            else:
                columns.append((index, value, value, False))

    def clear(self) -> None:
        with self._lock:
            self._columns.clear()

    def stretches(self, name: str, now: float) -> list[tuple[list[float], list[float]]]:
        """Returns the ages (negative seconds) and values of each stretch of readings that has no gap."""
        with self._lock:
            columns = list(self._columns.get(name, ()))
        found: list[tuple[list[float], list[float]]] = []
        last = None
        for index, low, high, falling in columns:
            if (age := min((index + 0.5) * self._width - now, 0.0)) < -self.span:
                continue
            if last is None or index > last + 2:
                found.append(([], []))
            found[-1][0].extend((age, age))
            found[-1][1].extend((high, low) if falling else (low, high))
            last = index
        return found
