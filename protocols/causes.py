"""Why a run halts or ends. A cause is shown as its text, and acted on by its kind."""

from enum import Enum, auto
from typing import Self


class CauseKind(Enum):
    OTHER = auto()
    OPERATOR_STOP = auto()
    """This is the stop key or a pause. It is latched like a trip, until the client acknowledges it."""
    LEASE_LOST = auto()
    CHECKS_FAILED = auto()
    NO_STOP_OUTPUT = auto()
    STILL_AT_FAULT = auto()
    """This is the reason for a refused reset. The cause's text names the fault."""


class Cause(str):
    """A cause is a text with a kind. It keeps its kind between the processes, and within an exception."""

    kind: CauseKind

    def __new__(cls, text: str, kind: CauseKind = CauseKind.OTHER) -> Self:
        cause = super().__new__(cls, text)
        cause.kind = kind
        return cause


def cause_of(error: BaseException) -> str:
    """Returns the error's text, with the kind that `str` would drop."""
    return error.args[0] if error.args and isinstance(error.args[0], Cause) else str(error)


def kind_of(cause: str | BaseException | None) -> CauseKind:
    text = cause_of(cause) if isinstance(cause, BaseException) else cause
    return text.kind if isinstance(text, Cause) else CauseKind.OTHER


def is_pause(cause: str | BaseException | None) -> bool:
    return kind_of(cause) is CauseKind.OPERATOR_STOP
