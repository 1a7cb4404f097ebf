"""Working the stand by hand, within the limits that a protocol is held to."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Button, OptionList

from analysis.errors import InputError
from protocols.planning.plan import loose_actions
from rig.console.pages.page import Field, Page, back
from rig.console.panel import ManualAction
from rig.console.widgets.plain import Plain
from rig.console.worker import StandWorker

_RECORD = ManualAction("Record without a protocol", [], {"operator": "", "specimen": ""})


class HandPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f5", "do", "Do it")]

    def __init__(self, worker: StandWorker) -> None:
        super().__init__(id="hand")
        self._worker = worker
        self._all = [*worker.panel.manual_actions, _RECORD]
        self._fields = {work.label: [Field(*each) for each in work.fields.items()] for work in self._all}
        self._offered: list[ManualAction] = []
        self._list, self._verdict = OptionList(compact=True), Plain(id="verdict", classes="wrong")

    def compose(self) -> ComposeResult:
        with Vertical(classes="body"):
            yield Plain("By hand", classes="heading")
            yield self._list
            for fields in self._fields.values():
                yield from fields
        yield self._verdict
        yield Horizontal(Button("Do it (F5)", "primary", compact=True), back(), classes="buttons")

    def opened(self) -> None:
        recording, chosen = self._worker.view.run is not None, self._list.highlighted or 0
        self._offered = [
            w for w in self._all if (not recording if w is _RECORD else recording or not w.when_recording)
        ]
        self._list.set_options(work.label for work in self._offered)
        self._list.highlighted = min(chosen, len(self._offered) - 1)
        self._list.focus()

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self._verdict.say("")
        for label, fields in self._fields.items():
            for field in fields:
                field.display = label == self._offered[event.option_index].label

    def on_option_list_option_selected(self) -> None:
        self.screen.focus_next()

    def on_input_submitted(self) -> None:
        self.screen.focus_next()

    async def on_button_pressed(self) -> None:
        await self.action_do()

    async def action_do(self) -> None:
        worker, work = self._worker, self._offered[self._list.highlighted or 0]
        typed = {field.label: field.entry.value for field in self._fields[work.label]}
        if worker.view.trip:
            self._verdict.say("✗ The stand has tripped. Esc makes every output safe again, and x resets.")
        if worker.view.busy or worker.view.trip:
            return
        try:
            if work is _RECORD:
                worker.record(typed)
            else:
                worker.by_hand(
                    loose_actions(work.label, [dict(step) for step in work.steps], typed, worker.facts)
                )
        except InputError as error:
            self._verdict.say(f"✗ {error}")
        else:
            await self.app.run_action("page('live')")
