"""The writes that an instrument needs besides its set points, as a profile declares them."""

from collections.abc import Mapping
from typing import Annotated, Generic, TypeVar

from pydantic import Field

from drivers.base.declared import SetPoint, Table

Write = TypeVar("Write")


class Setup(Table, Generic[Write]):
    """Each list is sent before it is first needed, and again after a gap."""

    reading: list[Write] = Field(default_factory=list)
    """These come before a reading. They must not change an output, since `read` and `doctor` send them."""
    unlock: list[Write] = Field(default_factory=list)
    """These come before any write but a stop. They follow a stop that the instrument has not taken."""
    outputs: list[Write] = Field(default_factory=list)
    """These come before a set point that is no stop."""


class Heartbeat(Table, Generic[Write]):
    every_ms: Annotated[float, Field(ge=50, le=60_000)]
    send: Write | None = None
    repeat_set_points: bool = False
    """If this is True, each output's set point is sent again, for as long as the instrument shows it."""


def check_heartbeat(heartbeat: Heartbeat[Write] | None, outputs: Mapping[str, SetPoint]) -> None:
    repeated = [name for name, output in outputs.items() if output.motion and output.motion.repeat_while]
    if heartbeat is None:
        if repeated:
            raise ValueError(f"[output.{repeated[0]}.motion] has `repeat_while`. Add a [heartbeat] table.")
    elif not outputs:
        raise ValueError("[heartbeat] is only sent to an instrument with an output. Add one, or remove it.")
    elif heartbeat.send is None and not (repeated or heartbeat.repeat_set_points):
        raise ValueError(
            "[heartbeat] has nothing to send. Add `send`, `repeat_set_points`, or a drive's `repeat_while`."
        )
