"""What a run shows on the command line: progress, readings, the load gauge, and how it ended."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from analysis.quantities.units import Kind
from protocols.interface import Goal, Snapshot
from rig.controller.core import Outcome
from rig.terminal import loadgauge
from rig.terminal.messages import say
from rig.terminal.remaining import remaining

_REDRAW = 0.1
_PLAIN_GAUGE_PERIOD = 2.0
_GAUGE_HALF = 15


def gauge(goal: Goal, value: float | None) -> str:
    band = f"{goal.kind.show(goal.target, 4)} ± {goal.kind.show(goal.tolerance, 2)}"
    if value is None:
        return f"no reading; wanted: {band}"
    cells = [
        "=" if abs(cell) <= loadgauge.BAND * _GAUGE_HALF else "-"
        for cell in range(-_GAUGE_HALF, _GAUGE_HALF + 1)
    ]
    cells[_GAUGE_HALF + round(_GAUGE_HALF * loadgauge.position(goal, value))] = "#"
    return f"{loadgauge.advice(goal, value):<7} [{''.join(cells)}] {goal.kind.reading(value)}, wanted {band}"


def _cause(reason: str, tripped: bool) -> str:
    return f"TRIPPED. {reason}" if tripped else reason


class TerminalDisplay:
    """Prints a line for each step on stderr and, on a terminal, live readings below it."""

    def __init__(self, kinds: Mapping[str, Kind], guides_a_person: bool, knows_the_end: bool = True) -> None:
        self._kinds, self._guides_a_person, self._knows_the_end = kinds, guides_a_person, knows_the_end
        self._console = Console(stderr=True, highlight=False)
        self._live: Live | None = None
        self._drawn = 0.0
        self._told: str | None = None
        self._teller: threading.Thread | None = None
        self.has_machine = True
        """It is False in a replay."""
        self.paused = False
        """It is True while someone types an answer."""

    def step(self, label: str, progress: float) -> None:
        self.clear()
        say(f"[{progress:4.0%}] {label}" if self._knows_the_end else label)

    def show(self, snapshot: Snapshot, goal: Goal | None) -> None:
        live, since = self._console.is_terminal, time.monotonic() - self._drawn
        if self.paused or since < (_REDRAW if live else _PLAIN_GAUGE_PERIOD):
            return
        self._drawn = time.monotonic()
        lines = [gauge(goal, snapshot.samples[goal.channel].value)] if goal else []
        if not live:
            if lines and self._guides_a_person:
                say(lines[0])
            return
        for name, kind in self._kinds.items():
            value = snapshot.samples[name].value if name in snapshot.samples else None
            shown = (
                kind.reading(value) if value is not None else "no reading" if name in snapshot.stale else "–"
            )
            lines.append(f"  {name:<18}{shown:>14}")
        lines += [f"  {remaining(snapshot.left)}"] if snapshot.left else []
        if self._live is None:
            self._live = Live(
                console=self._console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(Group(*(Text(line, no_wrap=True) for line in lines)), refresh=True)

    def notice(self, text: str) -> None:
        """Prints the text from a thread, so that a blocked terminal cannot delay a stop."""

        def tell(earlier: threading.Thread | None) -> None:
            if earlier:
                earlier.join()
            self.rest()
            say(text)

        self._teller = threading.Thread(target=tell, args=(self._teller,), daemon=True)
        self._teller.start()

    def cut_short(self, reason: str, tripped: bool) -> None:
        """Prints the cause at once, since a stop can take many seconds, or fail."""
        self._told = reason
        self.notice(_cause(reason, tripped))
        if self.has_machine:
            self.notice("Stopping the machine. If it does not slow down, use the emergency stop.")

    def close(self, outcome: Outcome | None) -> None:
        if self._teller:
            self._teller.join()
        self.rest()
        if outcome is None:
            return
        if outcome.reason and outcome.reason != self._told:
            say(_cause(outcome.reason, outcome.status in ("tripped", "recovered")))
        if self._told and self.has_machine and outcome.has_stopped:
            say("The machine has stopped.")
        for alarm in outcome.alarms:
            say(alarm)

    def rest(self) -> None:
        """Clears the live readings, so that a script can print between two steps."""
        with suppress(OSError):
            self.clear()

    def clear(self) -> None:
        live, self._live = self._live, None
        if live:
            live.stop()
