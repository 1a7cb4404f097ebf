"""The link to a simulator, and the simulated operator who uses it."""

import json
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.errors import PortError
from protocols.interface import Goal, Notice, Question, Snapshot, Tripped
from rig.stand.tables import SimulatorTable
from sim.cam.operator import ScrewTurner
from sim.server import HOST

SimulatorLink = Callable[[str, Any], Any]

_HANDS_TIMEOUT = 5.0


@contextmanager
def reach_simulator(table: SimulatorTable, source: str) -> Iterator[SimulatorLink]:
    """Yields the simulator's link, and fails unless it is this file's own simulator. An ended one's ports may
    now be someone's terminal, and a real machine must never get a simulated operator."""
    gone = PortError(
        f"{source}: its simulator is not running. Start `triborig sim` again; for a real stand, remove the "
        "[simulator] table."
    )
    try:
        peer = socket.create_connection((HOST, table.hands), timeout=_HANDS_TIMEOUT)
    except OSError:
        raise gone from None
    with peer, peer.makefile("rb") as replies:

        def hands(action: str, value: Any) -> Any:
            try:
                peer.sendall(json.dumps([action, value]).encode() + b"\n")
                return json.loads(replies.readline(100_000))
            except (OSError, ValueError):
                raise gone from None

        if hands("identity", 0) != table.identity:
            raise gone
        yield hands


class SimulatedOperator:
    """Implements `protocols.interface.Operator` through the simulator's link."""

    def __init__(self, hands: SimulatorLink, seed: int) -> None:
        self._hands = hands
        self._turner = ScrewTurner(seed)
        self._answer = ""

    def guide(self, goal: Goal, snapshot: Snapshot) -> None:
        read_at, value, *_ = snapshot.samples[goal.channel]
        if value is not None:
            turn = self._turner.turn(snapshot.time, read_at, goal.target - value, goal.tolerance)
            if turn is not None:
                self._act("turn", turn)

    def ask(self, question: Question) -> None:
        kind, seen = question.kind, None
        if question.topic:
            seen = self._act(question.topic, question.details or question.suggestion or 0.0)
        self._answer = kind.show(seen or question.suggestion or 0.0, 4 if seen else 9) if kind else "yes"

    def heed(self, notice: Notice) -> None:
        if notice.topic:
            with suppress(Tripped):
                self._act(notice.topic, 0.0)

    def answer(self) -> str | None:
        return None if self._act("busy", 0.0) else self._answer

    def _act(self, action: str, value: object) -> Any:
        try:
            return self._hands(action, value)
        except PortError as error:
            raise Tripped(str(error)) from None
