"""Why a run halts or ends. A cause is shown as its text, and acted on by its kind."""

from enum import Enum, auto
from typing import Self


class CauseKind(Enum):
    OTHER = auto()
    OPERATOR_STOP = auto()
    """The stop key or a pause. It is latched like a trip, until the client has taken notice."""
    LEASE_LOST = auto()
    CHECKS_FAILED = auto()
    NO_STOP_OUTPUT = auto()
    STILL_AT_FAULT = auto()
    """Why a reset is refused. Its text names the fault."""


class Cause(str):
    """It keeps its kind on the way between the processes, and within an exception."""

    kind: CauseKind

    def __new__(cls, text: str, kind: CauseKind = CauseKind.OTHER) -> Self:
        cause = super().__new__(cls, text)
        cause.kind = kind
        return cause


def cause_of(error: BaseException) -> str:
    """Returns its text, with the kind that `str` would drop."""
    return error.args[0] if error.args and isinstance(error.args[0], Cause) else str(error)


def kind_of(cause: str | BaseException | None) -> CauseKind:
    text = cause_of(cause) if isinstance(cause, BaseException) else cause
    return text.kind if isinstance(text, Cause) else CauseKind.OTHER


def is_pause(cause: str | BaseException | None) -> bool:
    return kind_of(cause) is CauseKind.OPERATOR_STOP
