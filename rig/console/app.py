"""The console itself: its pages under one status bar, and the stop key above them all."""

import asyncio
import signal
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.events import Event, Key
from textual.widgets import ContentSwitcher, Footer, Input

from analysis.analyzing import analyze
from analysis.errors import InputError
from analysis.results.result import Result
from protocols.findings import Findings
from rig.console.pages.archive import INTERRUPTED, past_runs
from rig.console.pages.calibration import CalibrationPage
from rig.console.pages.dialogs import ConfirmPage, HelpPage, NotePage
from rig.console.pages.form import FormPage
from rig.console.pages.hand import HandPage
from rig.console.pages.live import LivePage
from rig.console.pages.page import Page
from rig.console.pages.runs import RunsPage
from rig.console.panel import ResultView
from rig.console.view_model import LogUpdate
from rig.console.widgets.status import StatusBar
from rig.console.worker import StandWorker
from rig.host.signals import ending_signals
from rig.stand.calibrations import keep_calibration
from rig.stand.file import load_stand
from rig.terminal.keypress import RepeatFilter
from rig.terminal.stands import StandChoice

_READOUT_PERIOD = 0.15
_PLOT_PERIOD = 0.5


class Console(App[None]):
    """Every page is part of one screen, so that no dialog can cover the status bar or take the stop key."""

    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,ctrl+c", "stop", "STOP", priority=True, show=False),
        # Tab is handled before the field sees it, so that the keys straight after it go to the next field.
        Binding("tab", "focus_next", priority=True, show=False),
        Binding("f1", "page('help')", "Help", priority=True),
        Binding("ctrl+q", "leave", "Quit", priority=True, show=False),
    ]

    def __init__(self, worker: StandWorker, choice: StandChoice) -> None:
        super().__init__()
        self.worker, self._choice = worker, choice
        self.use_kgf = False
        self._result: Result | None = None
        self._to_analyse: Path | None = None
        self._analysing = False
        self._followed: tuple[Path | None, Findings] = None, Findings()
        self._yes, self._enter = RepeatFilter(), RepeatFilter()

    def compose(self) -> ComposeResult:
        worker, choice, stand = self.worker, self._choice, self.worker.stand
        name = stand.source if choice.simulated_rig else Path(stand.source).name
        partly = stand.simulated and not stand.is_wholly_simulated
        badges = (("PARTLY", partly), ("SIMULATED", stand.simulated), ("REPLAY", choice.replayed))
        badge = " ".join(word for word, holds in badges if holds)
        self._status = StatusBar(name, badge, list(stand.wiring.used_instruments), stand.emulated * partly)
        self._live = LivePage(worker, replayed=bool(choice.replayed))
        self._confirm, self._runs = ConfirmPage(), RunsPage(worker, choice)
        self._calibration = CalibrationPage(worker, choice.file)
        others = (
            FormPage(worker),
            HandPage(worker),
            self._calibration,
            NotePage(worker),
            HelpPage(id="help"),
        )
        self.pages = ContentSwitcher(self._live, self._confirm, self._runs, *others, initial="live")
        yield self._status
        yield self.pages
        yield Footer(compact=True)

    def on_mount(self) -> None:
        for number in ending_signals():
            if signal.getsignal(number) != signal.SIG_IGN:
                with suppress(NotImplementedError, RuntimeError, ValueError):
                    asyncio.get_running_loop().add_signal_handler(number, self.worker.close)
        self.worker.open()
        self.set_interval(_READOUT_PERIOD, self._refresh)
        self.set_interval(_PLOT_PERIOD, self._draw)
        interrupted = any(run.status == INTERRUPTED for run in past_runs(self.worker.folder))
        self.action_page("runs" if interrupted else "live")
        self._refresh()

    async def on_event(self, event: Event) -> None:
        if not (isinstance(event, Key) and not event.is_forwarded and self._would_answer_unread(event)):
            await super().on_event(event)

    def _would_answer_unread(self, event: Key) -> bool:
        """Detects a repeated y or Enter. It sees every page, since a y may be held after a dialog closes."""
        typing = isinstance(self.focused, Input)
        if event.key == "enter":
            repeated = not self._enter.press(event.time) and typing
        else:
            self._enter = RepeatFilter()  # What has been typed since makes the next Enter a new one.
            repeated = event.key.lower() == "y" and not typing and not self._yes.press(event.time)
        return repeated and self.pages.current == "live"

    def action_stop(self) -> None:
        self.worker.stop()
        self.worker.view.remember("STOP was pressed.")
        self.action_page("live")

    def action_page(self, name: str) -> None:
        self.pages.current = name
        self.set_focus(None)
        page = self.pages.visible_content
        page.opened() if isinstance(page, Page) else self._live.focus()

    def action_units(self) -> None:
        self.use_kgf = not self.use_kgf
        self._show_result()

    def action_ask(self, what: str) -> None:
        worker, run = self.worker, self.worker.view.run
        point = run.cursor.points_done if run and run.cursor else 0

        def if_still(then: str) -> None:
            """Acts only if the run, which goes on during the question, is still where the question says."""
            if (
                run
                and worker.view.run is run
                and run.cursor
                and (what == "abort" or run.cursor.points_done == point)
            ):
                getattr(worker, then)()
            else:
                worker.display.notice("The run has moved on meanwhile, so nothing was changed.")

        text, then = {
            "skip": (f"Skip point {point + 1}? The machine then STARTS on the next, after a stop.", "skip"),
            "repeat": (
                "Make the last point again, in its place? The machine then STARTS on it, after a stop.",
                "repeat",
            ),
            "abort": ("Abort the run? The machine stops, and the log keeps what was measured.", "end"),
        }[what]
        self._confirm.ask(text, lambda: if_still(then))
        self.action_page("confirm")

    def action_leave(self) -> None:
        view = self.worker.view
        if self.worker.connection.stop.unconfirmed:
            self._confirm.ask("The stop is NOT CONFIRMED. Quit all the same?", self.worker.close)
        elif view.run or view.busy or (view.snapshot and view.snapshot.moving):
            self._confirm.ask("Quit? The machine is stopped first, and the log is kept.", self.worker.close)
        else:
            return self.worker.close()
        self.action_page("confirm")

    def _refresh(self) -> None:
        view = self.worker.view
        self.worker.beat()
        if view.closed or not self.is_running:
            return self.exit()
        self._status.show(view, elsewhere=self.pages.current != "live")
        if self.pages.current == "live":
            self._live.show(view, self.use_kgf)
        if view.calibrated and not view.busy:
            self._calibration.show(view.calibrated)
            view.calibrated = None
            if self.pages.current == "live" and not view.trip:
                self.action_page("calibration")
        while not view.updates.empty():
            self._hear(view.updates.get())

    def _draw(self) -> None:
        if self.is_running and self.pages.current == "live":
            self._live.draw(self.use_kgf)

    def _hear(self, updates: LogUpdate) -> None:
        if updates.ended:
            self._conclude(updates.log)
        else:
            self._to_analyse = updates.log
            if not self._analysing:
                self._analysing = True
                self._analyse()

    @work
    async def _analyse(self) -> None:
        """Analyses one log at a time, with the same analysis that the report uses."""
        while log := self._to_analyse:
            self._to_analyse = None
            with suppress(InputError):
                if log != self._followed[0]:
                    self._followed = log, Findings()
                self._result = await asyncio.to_thread(self._followed[1].result, log)
                self._show_result()
        self._analysing = False

    @work
    async def _conclude(self, log: Path) -> None:
        stand = self._choice.file
        try:
            self._result = result = await asyncio.to_thread(analyze, log)
            self._show_result()
            if kept := keep_calibration(result, stand):
                self._runs.tell(f"Calibration: {kept}")
                if stand:
                    self.worker.recalibrate(load_stand(stand))
        except InputError as error:
            return self.worker.display.notice(str(error))
        if self.pages.current == "live" and self.worker.view.state in ("idle", "stopping"):
            self._runs.wanted = log
            self.action_page("runs")

    def _show_result(self) -> None:
        if not self.is_running:
            return
        use_kgf = self.use_kgf
        self._live.show_finding(
            self.worker.panel.result_view(self._result, use_kgf) if self._result else ResultView([]), use_kgf
        )
