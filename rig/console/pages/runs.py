"""Past runs: their results and reports, and what to do about one that was interrupted."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from rich.console import Console, Group, RenderableType
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import ScrollableContainer
from textual.widgets import OptionList, Static

from analysis.analyzing import analyze
from analysis.errors import InputError
from analysis.reports.report import write_report
from analysis.results.result import Result
from analysis.runs.recovery import recover
from rig.console.pages.archive import INTERRUPTED, LIVE, PastRun, past_runs
from rig.console.pages.page import Page
from rig.console.widgets.plain import Piece, Plain, as_text
from rig.console.worker import StandWorker
from rig.runner.resumption import Interrupted
from rig.terminal.printing import parts
from rig.terminal.stands import StandChoice

_BROWSING = 0.15  # s


class RunsPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("w", "report", "Write report"),
        Binding("c", "recover", "Recover"),
        Binding("g", "resume", "Go on with it"),
    ]

    def __init__(self, worker: StandWorker, choice: StandChoice) -> None:
        super().__init__(id="runs")
        self.wanted: Path | None = None
        """This is the run to show when the page next opens."""
        self._worker, self._choice = worker, choice
        self._runs: list[PastRun] = []
        self._heading, self._list = Plain(classes="heading"), OptionList(compact=True, markup=False)
        self._result, self._said = Static(id="result", markup=False), Plain(id="verdict")

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._list
        yield ScrollableContainer(self._result, classes="body")
        yield self._said

    def opened(self) -> None:
        self._runs = runs = past_runs(self._worker.folder)
        if any(run.status == INTERRUPTED for run in runs):
            self._heading.say("A run was interrupted. Recover its log, or go on with it. F2 leaves it.")
        else:
            self._heading.say(
                f"{'Past runs' if runs else 'There are no runs yet'} in {self._worker.folder.resolve()}"
            )
        self._list.set_options(as_text(f"{run.status:<11} {run.log.stem}  {run.specimen}") for run in runs)
        self._result.update("")
        if runs:
            self._list.highlighted = next((n for n, run in enumerate(runs) if run.log == self.wanted), 0)
        self.wanted = None
        self._list.focus()

    def tell(self, text: str) -> None:
        self._said.say(text)

    @property
    def _chosen(self) -> PastRun | None:
        return None if self._list.highlighted is None else self._runs[self._list.highlighted]

    def on_option_list_option_highlighted(self) -> None:
        self.refresh_bindings()
        if self._chosen:
            self._show(self._chosen)

    @work(exclusive=True)
    async def _show(self, run: PastRun) -> None:
        self._result.update("Analysing…")
        await asyncio.sleep(_BROWSING)
        try:
            shown = _shown(await asyncio.to_thread(analyze, run.log), run)
        except InputError as error:
            shown = [as_text(str(error))]
        # Words are wrapped to the page. A table that is wider scrolls, so that no number is cut.
        console = Console(width=10_000)
        widths = [console.measure(part).maximum for part in shown if not hasattr(part, "plain")]
        self._result.styles.min_width = max(widths, default=0)
        self._result.update(Group(*shown))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        status, view = self._chosen.status if self._chosen else LIVE, self._worker.view
        # A replay would write its old samples into the journal of the run that is resumed.
        free = not (view.run or view.busy or view.trip or self._choice.replayed)
        offers = {
            "report": status not in (LIVE, "unreadable"),
            "recover": status == INTERRUPTED,
            "resume": free and status not in (LIVE, "unreadable", "completed"),
        }
        return offers.get(action, True)

    def action_report(self) -> None:
        def report(log: Path) -> str:
            write_report(analyze(log), log.with_suffix(".html"))
            return f"Report: {log.with_suffix('.html').resolve()}"

        self._do("Writing the report…", report)

    def action_recover(self) -> None:
        self._do(
            "Recovering…",
            lambda log: " ".join([f"{log.name} is built.", *recover(log).messages]),
            then="runs",
        )

    def action_resume(self) -> None:
        def resume(log: Path) -> str:
            earlier = Interrupted.read(log)
            self._choice.as_in(earlier.provenance, str(log))
            earlier.plans(self._worker.stand)
            self._worker.resume_log(earlier)
            return ""

        self._do("Reading it…", resume, then="live")

    @work(group="action", exclusive=True)
    async def _do(self, meanwhile: str, action: Callable[[Path], str], *, then: str | None = None) -> None:
        if (run := self._chosen) is None:
            return
        self._said.say(meanwhile)
        try:
            said = await asyncio.to_thread(action, run.log)
        except InputError as error:
            said, then = f"✗ {error}", None
        self._said.say(said)
        if then:
            self.wanted = run.log
            await self.app.run_action(f"page({then!r})")


def _shown(result: Result, run: PastRun) -> list[RenderableType]:
    origin = result.origin
    about = {
        "": f"{run.when:%Y-%m-%d %H:%M}",
        **{f"{key}: ": origin.provenance.get(key) for key in ("operator", "specimen")},
    }
    heading = "   ".join(f"{key}{value}" for key, value in about.items() if value)
    badge: list[Piece] = [("SIMULATED", "bold reverse"), " "] if origin.simulated else []
    notes = [
        as_text(f"Note at {event.time:.0f} s: {event.text}")
        for event in origin.events
        if event.kind == "note"
    ]
    sections = [part for section in result.summary() for part in parts(section)]
    return [
        as_text(*badge, heading),
        *(as_text(f"• {message}") for message in result.messages),
        *sections,
        *notes,
    ]
