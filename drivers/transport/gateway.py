"""The queue in a Modbus TCP gateway, which serves one request at a time, and retries a silent device."""

import math
from collections import deque

_HEADER = 4
"""A reply shares this many bytes with its request: the transaction's and the protocol's numbers."""
_REMEMBERED = 16
_MARGIN = 1.25


class GatewayQueue:
    """A request that has timed out here may still be in the gateway. Further ones would queue behind it, and
    delay a stop. So the line is held until the gateway has answered, or must have given up. A gateway that
    sends nothing in that time is assumed to have no queue, until a late reply shows otherwise."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._unanswered: deque[tuple[bytes, float]] = deque(maxlen=_REMEMBERED)
        self._queues: bool | None = None
        self._until = -math.inf

    def held_until(self, now: float) -> float:
        if -math.inf < self._until <= now:
            self._until, self._queues = -math.inf, bool(self._queues)
        return self._until

    def timed_out(self, request: bytes, sent: float) -> None:
        self._unanswered.append((request[:_HEADER], sent))
        if self._queues is not False:
            self._until = max(self._until, sent) + self._patience

    def hear(self, data: bytes, now: float) -> bool:
        """Says whether these bytes answer a request that had timed out."""
        late = [(header, sent) for header, sent in self._unanswered if header in data]
        if not late:
            return False
        if late[0] == self._unanswered[0] and self._until == -math.inf:
            self._patience = max(self._patience, _MARGIN * (now - late[0][1]))
        while self._unanswered.popleft() != late[-1]:
            pass
        self._queues = True
        self._until = now + self._patience * len(self._unanswered) if self._unanswered else -math.inf
        return True

    def release(self) -> None:
        """Frees the line, since a later request has been answered or the connection has been closed."""
        self._unanswered.clear()
        self._until = -math.inf
