"""Calibrating from the console: the form, the job that the worker then does, and its result."""

from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.console import Group
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, OptionList, Static

from analysis.calibration.file import DRAG
from analysis.errors import InputError
from analysis.results.result import Section
from protocols.bench import Bench
from protocols.interface import Refused
from rig.calibrate.guided import Guide
from rig.calibrate.keeping import keep, rescue, with_calibration
from rig.calibrate.order import Order, subjects, usual_references
from rig.calibrate.result import judge
from rig.console.pages.page import Field, Page, back
from rig.console.widgets.plain import Plain, as_text
from rig.console.worker import StandWorker
from rig.stand.file import StandFile
from rig.terminal.printing import parts

_FIELDS = {"at": "10 kg; 20 kg; 50 kg", "reference-u": "0.05 %", "gravity": "9.80665 m/s^2", "note": ""}
"""Each field has an example, and the name of the command's option, since both use the same messages."""


class CalibrationPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f5", "start", "Start")]

    def __init__(self, worker: StandWorker, stand_file: Path | None) -> None:
        super().__init__(id="calibration")
        self._worker, self._file = worker, stand_file
        self._subjects = subjects(worker.stand)
        self._list = OptionList(*map(as_text, self._subjects), compact=True, markup=False)
        self._fields = {label: Field(label) for label in _FIELDS}
        for label, example in _FIELDS.items():
            self._fields[label].entry.placeholder = example and f"like {example}"
        self._result, self._verdict = Static(markup=False), Plain(id="verdict", classes="wrong")
        self._unseen = False

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="body", can_focus=False):
            yield Plain("Calibrate, at these weights or speeds", classes="heading")
            yield self._list
            yield from self._fields.values()
            yield self._result
        yield self._verdict
        yield Horizontal(Button("Start (F5)", "primary", compact=True), back(), classes="buttons")

    def opened(self) -> None:
        self._list.highlighted = self._list.highlighted or 0
        if self._unseen:
            self._unseen, self._result.can_focus = False, True  # So that the arrow keys scroll it.
            self._result.focus(scroll_visible=False)
            self.call_after_refresh(self._result.scroll_visible, animate=False, top=True)
        else:
            self._list.focus()

    def show(self, sections: list[Section]) -> None:
        self._result.update(Group(*(part for section in sections for part in ("", *parts(section)))))
        self._unseen = True

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self._verdict.say("")
        self._fields["at"].entry.value = usual_references(
            self._worker.stand, self._subjects[event.option_index]
        )

    def on_option_list_option_selected(self) -> None:
        self.screen.focus_next()

    def on_input_submitted(self) -> None:
        self.screen.focus_next()

    async def on_button_pressed(self) -> None:
        await self.action_start()

    async def action_start(self) -> None:
        worker, name = self._worker, self._subjects[self._list.highlighted or 0]
        at, reference_u, gravity, note = (field.entry.value for field in self._fields.values())
        if worker.view.run or worker.view.busy or worker.view.trip:
            return
        try:
            guide = Guide(worker.stand, Order.typed(name, None, reference_u, gravity, None, note), at)
            if name != DRAG and guide.kind != worker.stand.wiring.channels[name].range.kind:
                raise InputError(
                    f"This would make {name} {guide.kind.name}. Use triborig calibrate for that."
                )
        except InputError as error:
            self._verdict.say(f"✗ {str(error).removeprefix('--')}")
            return
        self._verdict.say("")
        self._result.update("")
        worker.calibrate(partial(_calibrate, guide, worker, self._file))
        await self.app.run_action("page('live')")


def _calibrate(guide: Guide, worker: StandWorker, file: Path | None, bench: Bench) -> StandFile:
    """Calibrates on the worker's thread, and returns the stand with its new calibration."""
    stand, name, folder = worker.stand, guide.order.channel, file.parent if file else worker.folder
    if not bench.await_rest():
        raise Refused("A calibration begins at rest. Stop the machine first.")
    try:
        guide.plan.run(bench)
        known = worker.connection.controller.wiring.known if worker.connection.controller else {}
        verdict = judge(guide.order, guide.evidence_on(known), stand)
        if verdict.flaw:
            raise Refused(f"{verdict.flaw} No calibration is stored.")
        path = keep(verdict, stand, file, folder)
    except Exception as error:
        if told := rescue(name, guide.evidence, folder):
            worker.view.remember(told)
        if isinstance(error, Refused) and guide.drives:
            worker.stop(str(error))
        raise
    worker.view.remember(f"Calibration: {path}")
    said = ["It applies from now on. Tare again.", *verdict.figures()]
    said += verdict.messages
    worker.view.calibrated = [Section(path.name, lines=said), *verdict.sections()[:-1]]
    return with_calibration(stand, name, path.name, path.read_text(encoding="utf-8"))
