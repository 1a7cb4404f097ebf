"""What every instrument has in common, whatever it speaks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from drivers.errors import DeviceError, PortError
from drivers.transport.line import Line


@dataclass(frozen=True, slots=True)
class Reading:
    """A number in the instrument's own unit. With `fault` set, the instrument has disowned it."""

    time: float
    value: float
    unit: str | None = None
    resolution: float = 0.0
    fault: str | None = None
    duration: float = 0.0
    """Of its exchange. The reading was taken at most half of this before or after `time`."""


class Instrument(ABC):
    streams = False
    """It sends its readings unasked."""

    def __init__(self, label: str, line: Line) -> None:
        self.label = label
        self._line = line

    @abstractmethod
    def read(self, *names: str) -> dict[str, Reading]:
        """The named values of its profile, in as few requests as they allow."""

    def identify(self) -> str | None:
        """What the instrument says that it is, by reads alone. None if its profile has no way to ask."""
        return None

    def prepare(self) -> None:  # noqa: B027
        """After its first readings: find, by reads alone, a way to bring it back in step after a time-out."""

    @abstractmethod
    def _forget(self) -> None:
        """After a failure, what answers may be another instrument, or set up in another way."""

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        """The layers below say what happened; this says to whom."""
        try:
            yield
        except DeviceError as error:
            self._forget()
            if isinstance(error, PortError):
                raise
            raise type(error)(f"{self.label} {error}") from None
