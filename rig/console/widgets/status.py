"""On every page: the state, the SIMULATED or REPLAY badge, the stop key and each instrument's health."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.events import MouseDown
from textual.widgets import Static

from rig.console.view_model import ViewModel
from rig.console.widgets.plain import Plain

_MARKS = {"idle": "○", "running": "▶", "waiting for you": "?", "paused": "‖", "tripped": "!"}


class StopKey(Static):
    ALLOW_SELECT = False

    async def on_mouse_down(self, event: MouseDown) -> None:
        """Stops the machine when the mouse button is pressed, without waiting for its release."""
        await self.app.run_action("stop")


class StatusBar(Vertical):
    def __init__(self, stand: str, badge: str, instruments: list[str], emulated: list[str]) -> None:
        super().__init__()
        self._stand, self._badge, self._instruments = stand, badge, instruments
        self._emulated = emulated
        self._state, self._health = Plain(id="state"), Plain(id="health")
        self._call = Plain(id="call")

    def compose(self) -> ComposeResult:
        with Horizontal(id="top"):
            yield self._state
            if self._badge:
                yield Static(f" {self._badge} ", id="badge")
            yield Plain(self._stand, id="stand")
            yield StopKey(" ■ STOP: Esc ", id="stop")
        yield self._health
        yield self._call

    def show(self, view: ViewModel, *, elsewhere: bool) -> None:
        """Updates the bar. On any page but the live one, it also shows a trip. The page does not change,
        since the keys being typed would then act as commands."""
        call = view.trip or view.reason
        self._call.display = elsewhere and bool(call)
        self._call.say((f"{call} F2 shows more.", "bold reverse"))
        state = view.state
        if self._state.say(f" {_MARKS.get(state, '…')} {state.upper()} "):
            self._state.set_classes(state.split()[0])
        parts, snapshot = [], view.current
        for name in self._instruments:
            shown = f"{name}\u00a0(simulated)" if name in self._emulated else name
            if snapshot is None:
                parts.append((f"?\u00a0{shown}", "dim"))
            elif snapshot.problems.get(name):
                parts.append((f"✗\u00a0{shown}\u00a0FAULT", "bold reverse red"))
            else:
                parts.append((f"✓\u00a0{shown}", ""))
        self._health.say(*(piece for part in parts for piece in (part, " ")))
