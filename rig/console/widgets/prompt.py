"""What the stand wants of the operator now: a load, an answer, or attention to a trip."""

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Input

from protocols.causes import CauseKind, kind_of
from protocols.interface import Goal, Question
from rig.console.panel import in_units
from rig.console.view_model import ViewModel
from rig.console.widgets.plain import Piece, Plain
from rig.terminal import loadgauge

_ADVICE = {
    "TIGHTEN": ("▶▶▶  T I G H T E N  ▶▶▶", "bold black on yellow"),
    "LOOSEN": ("◀◀◀  L O O S E N  ◀◀◀", "bold black on bright_cyan"),
    "HOLD": ("■■■  H O L D  ■■■", "bold black on bright_green"),
    "wait": ("wait for the screw", "bold reverse"),
}
_LAST_EVENTS = 3


def gauge(goal: Goal, value: float | None, width: int, use_kgf: bool) -> list[Piece]:
    kind = in_units(goal.kind, use_kgf)
    wanted = f"wanted {kind.reading(goal.target)} ± {kind.show(goal.tolerance, 2)}"
    if value is None:
        return [("NO READING. Do not turn the screw.".center(width), "bold reverse"), f"\n{wanted}"]
    words, style = _ADVICE[loadgauge.advice(goal, value)]
    half = (width - 3) // 2
    band, marker = round(half * loadgauge.BAND), half + 1 + round(half * loadgauge.position(goal, value))
    cells = ["░" if abs(cell - half - 1) <= band else "·" for cell in range(2 * half + 3)]
    cells[marker - 1 : marker + 2] = "███"
    bar = "".join(cells)
    return [
        (words.center(width), style),
        f"\n{bar}\n{bar}\n",
        (f"{kind.reading(value)}, {wanted}".center(width), "bold"),
    ]


class Prompt(Vertical):
    def __init__(self) -> None:
        super().__init__()
        self.asked: Question | None = None
        """This is the question on the screen, which is the only one that a key can answer."""
        self.entry = Input(compact=True, id="answer")
        self._text = Plain()

    def compose(self) -> ComposeResult:
        self.entry.display = False
        yield self._text
        yield self.entry

    def show(self, view: ViewModel, use_kgf: bool) -> None:
        question, goal, snapshot = None if view.trip else view.question, view.goal, view.current
        if question is not self.asked:
            self.asked, self.entry.value = question, view.hint
        self.entry.display = bool(question and question.kind and not view.simulated_operator)
        urgent: list[Piece] = [(f"{view.reason}\n", "bold reverse")] if view.reason else []
        if view.trip:
            title, text = "TRIPPED", _trip(view, urgent)
        elif question:
            title, text = "Your turn", [*urgent, (question.text, "bold"), f"\n{_how(question, view)}"]
            self.entry.placeholder = (
                f"like {question.kind.reading(question.suggestion or 12.5 * question.kind.si_per_shown)}"
                if question.kind
                else ""
            )
        elif goal:
            value = (
                None
                if snapshot is None or goal.channel in snapshot.stale
                else snapshot.samples[goal.channel].value
            )
            title, text = "Set the load", gauge(goal, value, max(self.content_size.width, 20), use_kgf)
        elif view.paused:
            state = "The machine is stopping." if view.state == "stopping" else "The machine is stopped."
            title, text = (
                "Paused",
                [*urgent, (state, "bold"), " g goes on, with the point in hand made again."],
            )
        else:
            width = max(self.content_size.width, 20)
            lines = [
                line if len(line) <= width else f"{line[: width - 1]}…"
                for line in list(view.events)[-_LAST_EVENTS:]
            ]
            title, text = "Lately", urgent or ["\n".join(lines)]
        if self.border_title != title:
            self.border_title = title
            self.set_classes(title.split()[0].lower())
        self._text.say(*text)


def _how(question: Question, view: ViewModel) -> str:
    if view.simulated_operator:
        return "The simulated operator is doing this. m takes over."
    return (
        "Type it with its unit, then Enter." if question.kind else "Press y when it is done, or p to pause."
    )


def _trip(view: ViewModel, urgent: list[Piece]) -> list[Piece]:
    alarms: list[Piece] = [(f"{alarm}\n", "bold reverse") for alarm in view.alarms]
    if view.stopping or view.coasting:
        what = "The machine is being stopped. If it does not slow down, use the emergency stop."
    else:
        what = "See that the machine stands, remove the cause, then press x to reset. It starts nothing."
    if alarms and view.reset_refused:
        return [(f"{view.reset_refused}\n", "bold"), *alarms]
    said_again = not alarms and kind_of(view.reason) is CauseKind.STILL_AT_FAULT
    return [*(alarms or urgent), ("" if said_again else f"{view.trip}\n", "bold"), what]
