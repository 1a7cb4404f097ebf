"""The person at the console, as a protocol sees them. On a simulated stand, they have a stand-in."""

from collections.abc import Iterator
from contextlib import contextmanager

from protocols.interface import Goal, Notice, Question, Snapshot
from rig.console.board import Board
from rig.simulated.hands import SimulatedOperator


class ConsoleOperator:
    """Implements `protocols.interface.Operator`. Only `reply` is called from the screen's thread."""

    def __init__(self, board: Board, stand_in: SimulatedOperator | None) -> None:
        self._board, self._stand_in = board, stand_in
        self._reply: tuple[Question, str] | None = None
        self._acted = False

    def reply(self, question: Question, text: str) -> None:
        """It names its question, so that a key pressed twice cannot answer the next one."""
        self._reply = question, text

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        if self._stand_in and self._board.simulated_operator:
            self._stand_in.guide(goal, snapshot)

    def ask(self, question: Question) -> None:
        self._reply, self._acted, self._board.hint = None, False, ""
        if self._stand_in and question.kind:  # Nobody can read a simulated gauge but the simulator.
            self._act(question)
            self._board.hint = self._stand_in.answer() or ""
        self._board.question = question

    def answer(self) -> str | None:
        board, question = self._board, self._board.question
        assert question is not None
        typed = self._reply[1] if self._reply and self._reply[0] is question else None
        if self._stand_in and (board.simulated_operator or (typed == "y" and not question.kind)):
            self._act(question)
            typed = self._stand_in.answer()
        if typed is not None:
            board.question = None
        return typed

    @contextmanager
    def warning(self, text: str) -> Iterator[bool]:
        board = self._board
        if board.simulated_operator:
            yield False
            return
        board.reason = shown = f"{text} Esc stops it."
        board.remember(text)
        try:
            yield True
        finally:
            if board.reason == shown:  # A stop or a trip may have put its own reason there.
                board.reason = ""

    def heed(self, notice: Notice) -> None:
        if self._stand_in:
            self._stand_in.heed(notice)

    def _act(self, question: Question) -> None:
        if self._stand_in and not self._acted:
            self._acted = True
            self._stand_in.ask(question)
