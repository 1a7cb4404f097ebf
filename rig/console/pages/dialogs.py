"""A question to answer with yes or no, a note to type, and the help."""

from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Input

from rig.console.pages.page import Page, back, button
from rig.console.widgets.plain import Plain
from rig.console.worker import StandWorker

_HELP = """\
Esc, Ctrl-C   STOP, at once and from anywhere. A run is paused.
F2            back to the live page, without a stop
F1, ?         this help
Tab, Enter    the next field of a form; F5 starts

r   run a protocol            p   pause, which stops the machine
h   work by hand; record      s   skip the point in hand
o   past runs and reports     e   make the last point again
u   SI or kgf and kgf/cm²     a   abort the run; end a recording
x   reset a trip              n   add a note to the log
y   a task is done            g   go on after a pause
c   calibrate                 q   quit
t   the next charts

A stale value is marked STALE, and a failing instrument ✗ FAULT.
The keys at the bottom, and STOP at the top, can be clicked.
This console is no substitute for a wired emergency stop.

On a simulated stand, m swaps you and the simulated operator.
↑ ↓ turn the load screw by 2 N, → ← by 20 N, PgUp PgDn by 100 N."""


class HelpPage(Page):
    def compose(self) -> ComposeResult:
        yield VerticalScroll(Plain("Keys", classes="heading"), Plain(_HELP), classes="body")
        yield Horizontal(back(), classes="buttons")


class ConfirmPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "yes", "Yes"),
        Binding("n", "app.page('live')", "No"),
    ]

    def __init__(self) -> None:
        super().__init__(id="confirm", classes="dialog")
        self._text, self._no = Plain(classes="heading"), button("No (n)", "app.page('live')")
        self._then: Callable[[], None] = lambda: None

    def compose(self) -> ComposeResult:
        yield self._text
        yield Horizontal(Button("Yes (y)", "warning", compact=True), self._no, classes="buttons")

    def ask(self, text: str, then: Callable[[], None]) -> None:
        self._text.say(text)
        self._then = then

    def opened(self) -> None:
        self._no.focus()

    async def on_button_pressed(self) -> None:
        await self.action_yes()

    async def action_yes(self) -> None:
        then, self._then = self._then, lambda: None
        await self.app.run_action("page('live')")
        then()


class NotePage(Page):
    def __init__(self, worker: StandWorker) -> None:
        super().__init__(id="note", classes="dialog")
        self._worker, self._entry = worker, Input()
        self._heading = Plain(classes="heading")

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._entry
        yield Horizontal(back(), classes="buttons")

    def opened(self) -> None:
        self._heading.say("A note for the log. Enter stores it, with the time.")
        self._entry.focus()

    async def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.value.strip():
            if self._worker.view.run is None:
                self._heading.say("The run has ended and its log is closed, so this is not stored.")
                return
            self._worker.note(event.value)
        self._entry.value = ""
        await self.app.run_action("page('live')")
