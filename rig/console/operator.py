"""The person at the console, as a protocol sees them. A simulated operator can take their place."""

from collections.abc import Iterator
from contextlib import contextmanager

from protocols.interface import Goal, Notice, Question, Snapshot
from rig.console.view_model import ViewModel
from rig.simulated.operator import SimulatedOperator


class ConsoleOperator:
    """Implements `protocols.interface.Operator`. Only `reply` is called from the screen's thread."""

    def __init__(self, view: ViewModel, stand_in: SimulatedOperator | None) -> None:
        self._view, self._stand_in = view, stand_in
        self._reply: tuple[Question, str] | None = None
        self._acted = False

    def reply(self, question: Question, text: str) -> None:
        """Stores a reply with its question, so that a key pressed twice cannot answer the next question."""
        self._reply = question, text

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        if self._stand_in and self._view.simulated_operator:
            self._stand_in.guide(goal, snapshot)

    def ask(self, question: Question) -> None:
        self._reply, self._acted, self._view.hint = None, False, ""
        if self._stand_in and question.kind:  # Nobody can read a simulated gauge but the simulator.
            self._act(question)
            self._view.hint = self._stand_in.answer() or ""
        self._view.question = question

    def answer(self) -> str | None:
        view, question = self._view, self._view.question
        assert question is not None
        typed = self._reply[1] if self._reply and self._reply[0] is question else None
        if self._stand_in and (view.simulated_operator or (typed == "y" and not question.kind)):
            self._act(question)
            typed = self._stand_in.answer()
        if typed is not None:
            view.question = None
        return typed

    @contextmanager
    def warning(self, text: str) -> Iterator[bool]:
        view = self._view
        if view.simulated_operator:
            yield False
            return
        view.reason = shown = f"{text} Esc stops it."
        view.remember(text)
        try:
            yield True
        finally:
            if view.reason == shown:  # A stop or a trip may have put its own reason there.
                view.reason = ""

    def heed(self, notice: Notice) -> None:
        if self._stand_in:
            self._stand_in.heed(notice)

    def _act(self, question: Question) -> None:
        if self._stand_in and not self._acted:
            self._acted = True
            self._stand_in.ask(question)
