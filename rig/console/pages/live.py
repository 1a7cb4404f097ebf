"""The page for a working machine: readouts, plots, the run's progress and the operator's part."""

import time
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal, Vertical
from textual.events import Key, Resize
from textual.widgets import Input

from rig.console.panel import ResultView
from rig.console.view_model import ViewModel
from rig.console.widgets.plain import Plain
from rig.console.widgets.plots import ResultPlot, Trend
from rig.console.widgets.prompt import Prompt
from rig.console.widgets.readouts import Readouts
from rig.console.worker import StandWorker
from rig.terminal.remaining import remaining

_CHARTS_AT_ONCE = 2
_TALL = 36
_BAR = 16
_TYPING_PAUSE = 2.0  # s


class LivePage(Vertical, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "confirm", "Done"),
        Binding("x", "reset", "Reset"),
        Binding("r", "open('form')", "Run"),
        Binding("h", "open('hand')", "By hand"),
        Binding("c", "open('calibration')", "Calibrate"),
        Binding("p", "pause", "Pause"),
        Binding("g", "go_on", "Go on"),
        Binding("s", "skip", "Skip"),
        Binding("e", "repeat", "Repeat"),
        Binding("a", "abort", "Abort"),
        Binding("a", "finish", "End recording"),
        Binding("n", "open('note')", "Note"),
        Binding("o", "open('runs')", "Past runs"),
        Binding("t", "next_charts", "Charts"),
        Binding("m", "take_over", "Operator", show=False),
        Binding("u", "app.units", "Units", show=False),
        Binding("question_mark", "app.page('help')", "Help", show=False),
        Binding("q", "app.leave", "Quit"),
        *(
            Binding(key, f"turn({newtons})", show=False)
            for keys, size in ((("up", "down"), 2), (("right", "left"), 20), (("pageup", "pagedown"), 100))
            for key, newtons in zip(keys, (size, -size), strict=True)
        ),
    ]

    def __init__(self, worker: StandWorker, *, replayed: bool) -> None:
        super().__init__(id="live")
        self._worker, self._replayed = worker, replayed
        self._readouts, self._prompt = Readouts(worker.panel.readouts), Prompt()
        self._trends = [Trend(chart) for chart in worker.panel.charts]
        self._result, self._lines = ResultPlot(), Plain(id="lines", fixed=True)
        self._run, self._progress = Plain(id="run", fixed=True), Plain(id="progress")
        self._step, self._left = Plain(id="step", fixed=True), Plain(id="left")
        self._finding, self._tall = ResultView([]), False
        self._offered: object = None
        self._use_kgf = False
        self._deaf_until = 0.0
        self._show_charts(0)

    def compose(self) -> ComposeResult:
        yield self._readouts
        with Container(id="plots"):
            yield from self._trends
            yield self._result
            yield self._lines
        with Horizontal(id="run-line"):
            yield self._run
            yield self._progress
        with Horizontal(id="step-line"):
            yield self._step
            yield self._left
        yield self._prompt

    def on_resize(self, event: Resize) -> None:
        self._tall = event.size.height >= _TALL
        self.set_class(self._tall, "tall")
        self.show_finding(self._finding, self._use_kgf)

    def show(self, view: ViewModel, use_kgf: bool) -> None:
        self._readouts.show(view, use_kgf)
        self._prompt.show(view, use_kgf)
        run, entry = view.run, self._prompt.entry
        cursor = run.cursor if run else None
        if run is None:
            self._run.say(("No run is open, so nothing is recorded.", "dim"))
        else:
            self._run.say((run.name if cursor else "Recording", "bold"), f"  {run.specimen}")
        if cursor and cursor.is_script:
            self._progress.say(f" point {cursor.points_done + 1}")
        elif cursor:
            filled, point = round(_BAR * cursor.progress), min(cursor.points_done + 1, cursor.points)
            bar = f"{'█' * filled}{'░' * (_BAR - filled)} {cursor.progress:4.0%}"
            self._progress.say(f" point {point} of {cursor.points} {bar}" if cursor.points else f" {bar}")
        else:
            self._progress.say("")
        self._step.say(view.step)
        self._left.say(f" {remaining(view.snapshot.left)}" if view.snapshot and view.busy else "")
        if entry.display != entry.has_focus and self.has_focus_within | self.has_focus | (
            self.app.focused is None
        ):
            (entry if entry.display else self).focus()
            self._deaf_until = time.monotonic() + _TYPING_PAUSE if view.trip else 0.0
        if (offered := self._offers()) != self._offered:
            self._offered = offered
            self.refresh_bindings()

    def on_key(self, event: Key) -> None:
        """Ignores keys that were meant for a field that a trip has removed, so that none is a command."""
        if time.monotonic() < self._deaf_until:
            self._deaf_until = time.monotonic() + _TYPING_PAUSE
            event.stop()

    def draw(self, use_kgf: bool) -> None:
        if snapshot := self._worker.view.snapshot:
            for trend in (each for each in self._trends if each.display):
                trend.show(self._worker.history, snapshot.time, use_kgf)

    def show_finding(self, finding: ResultView, use_kgf: bool) -> None:
        self._finding, self._use_kgf = finding, use_kgf
        self._result.display = bool(finding.points)
        self.query_one("#plots").set_class(not finding.points, "unplotted")
        self._lines.display = bool(finding.lines) and (self._tall or not finding.points)
        self.call_after_refresh(self._draw_finding)

    def _draw_finding(self) -> None:
        finding = self._finding
        if finding.points:
            self._result.show(finding, self._use_kgf)
        room = max(self._lines.size.height - 1, 1)
        self._lines.say(("Result so far\n", "bold"), "\n".join(finding.lines[-room:]))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if (offered := self._offers()) != self._offered:
            self._offered = None  # The footer may have seen a state that is over before the next `show`.
        return offered.get(str(parameters[0]) if action == "open" else action, True)

    def _offers(self) -> dict[str, bool]:
        view, asked = self._worker.view, self._prompt.asked
        run, sound = view.run, not (view.trip or view.starting)
        cursor = run.cursor if run else None
        free = sound and not (view.busy or self._replayed)
        return {
            **dict.fromkeys(("turn", "take_over"), self._worker.stand.simulator is not None),
            "confirm": bool(asked and not asked.kind and not view.simulated_operator),
            "reset": bool(view.trip) and not view.starting,
            "form": free and not run,
            "calibration": free and not run,
            "hand": free and not cursor,
            "next_charts": len(self._trends) > _CHARTS_AT_ONCE,
            "note": bool(run),
            "runs": not (run or view.busy),
            "pause": sound and view.busy,
            "go_on": view.state == "paused",
            "skip": sound and bool(cursor and cursor.can_skip),
            "repeat": sound and bool(cursor and cursor.can_repeat),
            "abort": bool(cursor),
            "finish": bool(run) and not cursor,
        }

    async def action_open(self, page: str) -> None:
        await self.app.run_action(f"page({page!r})")

    def action_next_charts(self) -> None:
        following = self._first_chart + _CHARTS_AT_ONCE
        self._show_charts(following if following < len(self._trends) else 0)

    def _show_charts(self, first: int) -> None:
        self._first_chart = first
        for index, trend in enumerate(self._trends):
            trend.display = first <= index < first + _CHARTS_AT_ONCE

    def action_confirm(self) -> None:
        if question := self._prompt.asked:
            self._worker.operator.reply(question, "y")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if (question := self._prompt.asked) and event.value.strip():
            self._worker.operator.reply(question, event.value)

    def action_reset(self) -> None:
        self._worker.reset()

    def action_pause(self) -> None:
        self._worker.stop()

    def action_go_on(self) -> None:
        self._worker.go_on()

    async def action_skip(self) -> None:
        await self.app.run_action("ask('skip')")

    async def action_repeat(self) -> None:
        await self.app.run_action("ask('repeat')")

    async def action_abort(self) -> None:
        await self.app.run_action("ask('abort')")

    def action_finish(self) -> None:
        self._worker.end()

    def action_take_over(self) -> None:
        self._worker.view.simulated_operator = not self._worker.view.simulated_operator

    def action_turn(self, newtons: int) -> None:
        self._worker.turn_screw(newtons)
