"""Choosing a protocol and filling in its form. Each change is checked as `triborig run` would check it."""

from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

import tomlkit
from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.timer import Timer
from textual.widgets import Button, Input, OptionList, Static

from analysis.documents.schema import parse_toml
from analysis.errors import InputError
from analysis.machines.description import Machine
from protocols.planning.plan import Plan, make_plan
from protocols.script.loading import written_defaults
from protocols.source import Source, find_protocol
from rig.console.pages.page import Field, Page, back
from rig.console.widgets.plain import Plain, as_text
from rig.console.worker import StandWorker

_SHOWN_STEPS = 300
_LARGEST_PROTOCOL = 200_000  # bytes
_TYPING = 0.25  # s


def protocols_for(worker: StandWorker) -> dict[str, str]:
    """Returns the bundled protocols and those in the stand's or the logs' folder, by their listed names."""
    stand = worker.stand
    found = {name: name for name in stand.machine.protocols}
    for folder in dict.fromkeys(each.resolve() for each in (stand.folder, worker.folder)):
        for path in sorted([*folder.glob("*.toml"), *folder.glob("*.py")]):
            if _may_be_protocol(path, stand.machine):
                found[str(path) if path.name in found else path.name] = str(path)
    return found


def _may_be_protocol(path: Path, machine: Machine) -> bool:
    """Says whether to list the file. An unreadable .toml is listed, so that the form shows its error."""
    if not path.is_file() or path.stat().st_size > _LARGEST_PROTOCOL:
        return False
    try:
        if (source := find_protocol(str(path))).is_python:
            return written_defaults(source) is not None
        document = parse_toml(source.text, path.name)
    except InputError:
        return path.suffix == ".toml"
    return "step" in document and machine.is_called(document.get("rig", machine.name))


def as_typed(value: Any) -> str:
    """Returns a parameter's value as text that `--set` accepts."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return "; ".join(value)
    return str(tomlkit.item(_inline(value)).as_string())


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return value


class FormPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f5", "start", "Start")]

    def __init__(self, worker: StandWorker) -> None:
        super().__init__(id="form")
        self.plan: Plan | None = None
        self._worker = worker
        self._list = OptionList(compact=True, markup=False)
        self._who = [Field("operator"), Field("specimen")]
        self._parameters = Vertical(id="parameters")
        self._steps, self._verdict = Static(), Plain(id="verdict")
        self._start = Button("Start (F5)", "primary", compact=True)
        self._known: dict[str, str] = {}
        self._source: Source | None = None
        self._fields: dict[Field, str] = {}
        """This maps each field to the protocol's default, as text."""
        self._typing: Timer | None = None

    @property
    def notes(self) -> dict[str, str]:
        return {field.label: field.entry.value for field in self._who}

    def compose(self) -> ComposeResult:
        with Horizontal(classes="body"):
            with VerticalScroll(id="fields", can_focus=False):
                yield Plain("Protocol", classes="heading")
                yield self._list
                yield from self._who
                yield self._parameters
            yield VerticalScroll(self._steps, id="steps")
        yield self._verdict
        yield Horizontal(self._start, back(), classes="buttons")

    def opened(self) -> None:
        chosen, self._known = self._list.highlighted or 0, protocols_for(self._worker)
        self._list.set_options(as_text(name) for name in self._known)
        self._list.highlighted = min(chosen, len(self._known) - 1)
        self._list.focus()

    async def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        try:
            source = find_protocol(list(self._known.values())[event.option_index])
            if source == self._source:
                return self._check()
            parameters = (
                written_defaults(source)
                if source.is_python
                else parse_toml(source.text, source.name).get("parameters")
            )
        except InputError as error:
            self._source = None
            await self._parameters.remove_children()
            return self._judge(None, str(error))
        typed = (
            {name: as_typed(value) for name, value in parameters.items()}
            if isinstance(parameters, dict)
            else {}
        )
        self._source, self._fields = source, {Field(name, text): text for name, text in typed.items()}
        await self._parameters.remove_children()
        await self._parameters.mount_all(self._fields)
        self._check()

    def on_option_list_option_selected(self) -> None:
        self.screen.focus_next()

    def on_input_submitted(self) -> None:
        self.screen.focus_next()

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._typing:
            self._typing.stop()
        self._typing = self.set_timer(_TYPING, self._check)

    async def on_button_pressed(self) -> None:
        await self.action_start()

    async def action_start(self) -> None:
        self._check()
        view = self._worker.view
        if self.plan and not (view.run or view.busy or view.trip):
            self._worker.run(self.plan.source, self._changed(), self.notes)
            await self.app.run_action("page('live')")

    def _check(self) -> None:
        if self._source is None:
            return
        if self._source.is_python:  # Its code runs only once it is started.
            script = Plan(self._source, self._worker.facts, {}, [], [])
            return self._judge(
                script, "A script. Each step is checked as it comes, so try `triborig check` first."
            )
        try:
            plan = make_plan(self._source, self._worker.facts, self._changed())
        except InputError as error:
            return self._judge(None, str(error))
        longest = plan.longest
        time = _minutes(plan.seconds) + (f" to {_minutes(longest)}" if longest > 1.05 * plan.seconds else "")
        size = f"{len(plan.written)} steps, {plan.points} point{'s' * (plan.points != 1)}"
        self._judge(plan, f"{size}: {time} min, plus your own time.")

    def _changed(self) -> dict[str, str]:
        return {
            field.label: field.entry.value
            for field, text in self._fields.items()
            if field.entry.value != text
        }

    def _judge(self, plan: Plan | None, verdict: str) -> None:
        self.plan, self._start.disabled = plan, plan is None
        self._verdict.say(f"{'✓' if plan else '✗'} {verdict}")
        self._verdict.set_class(plan is None, "wrong")
        steps = Table("", "Steps", box=None, padding=(0, 1, 0, 0))
        for action in islice(plan.written if plan else (), _SHOWN_STEPS):
            steps.add_row(f"{action.number:>3}", as_text(action.label))
        if plan and len(plan.written) > _SHOWN_STEPS:
            steps.add_row("", f"and {len(plan.written) - _SHOWN_STEPS} more")
        self._steps.update(steps)


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.1f}"
