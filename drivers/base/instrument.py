"""What every instrument has in common, whatever its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from drivers.errors import DeviceError, PortError
from drivers.transport.line import Line


@dataclass(frozen=True, slots=True)
class Reading:
    """A reading is a number in the instrument's own unit. If `fault` is set, the number is not valid."""

    time: float
    value: float
    unit: str | None = None
    resolution: float = 0.0
    fault: str | None = None
    duration: float = 0.0
    """This is how long the exchange took. The reading was taken within half of this from `time`."""


@dataclass(frozen=True)
class Use:
    """This says what a stand uses an instrument for. The numbers are in the profile's units."""

    values: tuple[str, ...] = ()
    safe: Mapping[str, float] = field(default_factory=dict)
    """This holds what a stop sets each output to."""
    unattended: Mapping[str, float] = field(default_factory=dict)
    """This holds what each output should go to if the computer dies. One that must stay on is left out."""


class Instrument(ABC):
    streams = False
    """It is True if the instrument sends its readings without a request."""
    heartbeat: float | None = None
    """While a controller has an output on it, `beat` is called at this interval, in the host's seconds."""

    def __init__(self, label: str, line: Line) -> None:
        self.label = label
        self._line = line

    @abstractmethod
    def read(self, *names: str) -> dict[str, Reading]:
        """Reads the named values of the profile, in as few requests as possible."""

    def identify(self) -> str | None:
        """Reads the instrument's identity, and writes nothing. Returns None if the profile cannot ask."""
        return None

    def use(self, use: Use) -> None:  # noqa: B027
        """Takes note of what the stand wants of the instrument, and sends nothing."""

    @property
    def has_set_up(self) -> bool:
        """Returns whether `set_up` has anything to send."""
        return False

    def set_up(self) -> None:  # noqa: B027
        """Sends the writes that its readings need, if they are due. None of them changes an output."""

    def prepare(self) -> None:  # noqa: B027
        """After the first readings, finds a way to resynchronise after a time-out. It only reads."""

    def beat(self) -> None:  # noqa: B027
        """Tells the instrument that its controller is alive."""

    def close(self) -> None:  # noqa: B027
        """Ends what the instrument has opened or started besides its line. It must not raise."""

    @abstractmethod
    def _forget(self) -> None:
        """Clears cached state after a failure, since the instrument or its settings may have changed."""

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        """Adds the instrument's label to the errors of the lower layers, except to port errors."""
        try:
            yield
        except DeviceError as error:
            self._forget()
            if isinstance(error, PortError):
                raise
            raise type(error)(f"{self.label} {error}") from None
