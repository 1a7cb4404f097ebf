"""The replies that an instrument still owes, so that a late one never passes for the answer to a later read.

A serial reply does not say which request it answers, but an instrument answers in order. So after a time-out,
a read whose reply looks different is sent first. Once that is answered, nothing older can still come.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from drivers.errors import BadReply, NoReply
from drivers.transport.line import Line

Parsed = TypeVar("Parsed")

_WARY_WAIT = 1.25
"""After a failure on the line, a reply is accepted only once this many times its usual duration has passed
with no second one. That catches a late reply of another instrument, and one that is out of order."""
_PROMPT, _PROMPT_MARGIN = 1.5, 0.01
"""A prompt reply takes at most this many times as long as usual, plus this many seconds."""
_LONGEST_REST = 5.0  # s


@dataclass(frozen=True)
class Query:
    """A query is a request, together with the means to recognise its reply."""

    request: bytes
    silence: float
    replies: Callable[[bytes], Sequence[bytes]] = field(compare=False)
    """This finds the complete replies among the bytes received, in order."""
    fits: Callable[[bytes], bool] | None = field(default=None, compare=False)
    """This says whether a reply could be the one to this request. It is None if any reply could."""
    ends_after: float = 0.0
    """If the reply has no end mark, this many seconds of silence end it."""

    def could_give(self, reply: bytes) -> bool:
        return self.fits is None or self.fits(reply)


class _Owed(NamedTuple):
    query: Query
    times: int = 1


class _Answer(NamedTuple):
    reply: bytes
    duration: float


class _Rest(NamedTuple):
    """This is a silence that is waited for. It begins again whenever bytes come without a request."""

    since: float
    length: float
    discarded: int


class PendingReplies:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._owed: list[_Owed] = []
        self._owed_since = 0.0
        self._rest: _Rest | None = None
        self._answered: dict[Query, _Answer] = {}

    def can_be_cleared(self) -> bool:
        """Says whether two reads are known whose replies cannot be confused."""
        return any(self._marker([_Owed(query)]) for query in self._answered)

    def ask(self, query: Query, parse: Callable[[bytes], Parsed], *, writes: bool = False) -> Parsed:
        """Returns the parsed reply. A write may be a stop, so it goes at once. The caller reads it back."""
        if writes:
            reply = self._write(query)
        else:
            self._check_rested(query)
            if (doubtful := self._doubtful(query)) and (marker := self._marker(doubtful)):
                self._clear_with(marker, query)
            reply = self._ask_by_timing(query) if self._doubtful(query) else self._ask_in_step(query)
        try:
            return parse(reply)
        except BadReply as error:
            self._line.failed(error)
            raise

    def _write(self, query: Query) -> bytes:
        """Sends a write. Its reply clears what was owed, or a repeated stop would never be read back."""
        replies = self._exchange(query, bool, writes=True)
        if self._owed and query.fits is not None:
            self._owed, unclaimed = _settled(self._owed, replies)
            if any(map(query.could_give, unclaimed)):
                self._owed = []
            else:
                self._owe(query)
        return replies[0]

    def _doubtful(self, query: Query) -> list[_Owed]:
        """Returns the owed replies, up to the last one that could be mistaken for this query's."""
        owed = self._owed[:]
        while owed and not self._look_alike(owed[-1].query, query):
            owed.pop()
        return owed

    def _look_alike(self, one: Query, other: Query) -> bool:
        if one == other or one.fits is None or other.fits is None:
            return True
        pairs = ((one, other), (other, one))
        return any(a in self._answered and b.could_give(self._answered[a].reply) for a, b in pairs)

    def _marker(self, doubtful: Sequence[_Owed]) -> Query | None:
        unlike = (q for q in self._answered if not any(self._look_alike(q, each.query) for each in doubtful))
        return next(unlike, None)

    def _clear_with(self, marker: Query, query: Query) -> None:
        def cleared(replies: Sequence[bytes]) -> bool:
            left, _ = _settled(self._owed, replies)
            return not any(self._look_alike(each.query, query) for each in left)

        self._owe(marker)
        self._owed, _ = _settled(self._owed, self._exchange(marker, cleared, owed_already=True))

    def _ask_in_step(self, query: Query) -> bytes:
        line, usual = self._line, self._answered.get(query)
        wary = usual is not None and query.fits is not None and line.has_failed_lately()
        replies = self._exchange(
            query,
            lambda replies: bool(_settled(self._owed, replies)[1]),
            at_least=_WARY_WAIT * usual.duration if usual and wary else 0.0,
        )
        self._owed, unclaimed = _settled(self._owed, replies)
        fitting = [reply for reply in unclaimed if query.could_give(reply)]
        if wary and len(fitting) > 1:
            raise self._out_of_step(query)
        if fitting:
            self._owed, self._answered[query] = [], _Answer(fitting[0], line.duration)
        else:
            self._owe(query)  # It may have been an earlier reply, spoilt on the way.
        return (fitting or unclaimed)[0]

    def _ask_by_timing(self, query: Query) -> bytes:
        """Asks an instrument whose replies all look alike. After one time-out, it is synchronised if it
        answers as promptly as before, and then sends nothing more. Otherwise it must first be silent for as
        long as it has been behind."""
        line, usual = self._line, self._answered.get(query)
        clock, owed = line.clock, sum(each.times for each in self._owed)
        # Another question that it has never answered, such as its identity, may be one that it does not know.
        missed = sum(each.times for each in self._owed if each.query == query or each.query in self._answered)
        replies = self._exchange(query, bool, at_least=line.settings.timeout * clock.speed)
        prompt = usual and line.duration <= _PROMPT * usual.duration + _PROMPT_MARGIN * clock.speed
        if len(replies) > 1 or (self._answered and (missed > 1 or (usual and not prompt))):
            behind = min(clock.now() - self._owed_since, _LONGEST_REST * clock.speed)
            self._rest = _Rest(clock.now(), 0.0 if len(replies) > owed else behind, line.tally.discarded)
            raise self._out_of_step(query)
        self._owed = []
        if query.could_give(replies[0]):
            self._answered[query] = _Answer(replies[0], line.duration)
        return replies[0]

    def _check_rested(self, query: Query) -> None:
        if (rest := self._rest) is None or not self._doubtful(query):
            self._rest = None
            return
        line = self._line
        if line.listen() or line.tally.discarded != rest.discarded:
            rest = self._rest = _Rest(line.clock.now(), rest.length, line.tally.discarded)
        if line.clock.now() < rest.since + rest.length:
            raise NoReply("is behind with its replies, so it is given time. Raise `timeout` on its bus.")
        self._owed, self._rest = [], None

    def _out_of_step(self, query: Query) -> BadReply:
        error = BadReply("sent a reply that may belong to an earlier request. Raise `timeout` on its bus.")
        self._owe(query)
        self._line.failed(error)
        return error

    def _exchange(
        self,
        query: Query,
        enough: Callable[[Sequence[bytes]], bool],
        *,
        at_least: float = 0.0,
        owed_already: bool = False,
        writes: bool = False,
    ) -> Sequence[bytes]:
        """Returns the replies once they are `enough`, but `at_least` seconds after the request."""
        line, clock, replies = self._line, self._line.clock, list[bytes]()

        def find(data: bytes) -> bytes | None:
            if query.ends_after:
                data += line.rest_of_reply(query.ends_after)
            replies[:] = query.replies(data)
            return data if enough(replies) else None

        try:
            data = line.exchange(query.request, find, query.silence, writes=writes)
            until, more = line.answered_at - line.duration / 2 + at_least, b""
            while at_least and clock.now() < until:
                more += line.listen(until - clock.now())
            return query.replies(data + more) if more else replies
        except (NoReply, BadReply):
            self._owed, _ = _settled(self._owed, replies)
            if not owed_already:
                self._owe(query)
            raise

    def _owe(self, query: Query) -> None:
        owed = self._owed
        if not owed:
            self._owed_since = self._line.asked_at
        if owed and owed[-1].query == query:
            owed[-1] = _Owed(query, owed[-1].times + 1)
        else:
            owed.append(_Owed(query))


def _settled(owed: Sequence[_Owed], replies: Sequence[bytes]) -> tuple[list[_Owed], list[bytes]]:
    """Returns what is still owed after these replies, and those of them that fit no earlier request. Each
    reply is assigned to the oldest request that it fits, which leaves the most requests in doubt."""
    left, unclaimed = list(owed), []
    for reply in replies:
        index = next((n for n, each in enumerate(left) if each.query.could_give(reply)), None)
        if index is None:
            unclaimed.append(reply)
        else:
            query, times = left[index]
            left[: index + 1] = [_Owed(query, times - 1)] * (times > 1)
    return left, unclaimed
