"""A serial port that stays open while a command tries several settings on it. Each opening would restart a
board such as an Arduino."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.errors import PortError
from drivers.transport.ports import Port, PortOpener, PortSettings


class KeptPort:
    """This is an opener for one port name. A port that has no `retune` is opened anew each time."""

    def __init__(self, opener: PortOpener) -> None:
        self._opener = opener
        self._port: Any = None

    def __call__(self, settings: PortSettings) -> Port:
        if was_open := self._port is not None:
            with self.closed_if_lost():
                self._port.retune(settings)
        elif hasattr(port := self._opener(settings), "retune"):
            self._port = port
        else:
            return port
        return _Loan(self._port, self, was_open)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    @contextmanager
    def closed_if_lost(self) -> Iterator[None]:
        try:
            yield
        except PortError as error:
            if not error.setting_refused:
                self.close()
            raise


class _Loan:
    def __init__(self, port: Port, keeper: KeptPort, was_open: bool) -> None:
        self._port, self._keeper, self.was_open = port, keeper, was_open

    def __getattr__(self, name: str) -> Any:
        return getattr(self._port, name)

    def write(self, data: bytes) -> None:
        with self._keeper.closed_if_lost():
            self._port.write(data)

    def read(self, wait: float) -> bytes:
        with self._keeper.closed_if_lost():
            return self._port.read(wait)

    def close(self) -> None:
        """Leaves the port open for the next line."""
