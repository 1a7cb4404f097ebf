"""The virtual instruments that only the grinder has. Like the others, they follow the manuals' tables."""

from collections.abc import Callable, Sequence

from sim.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusRefusal


class PowerSupply:
    """It simulates a Riden RD6006 on a coil. It gives the set current, up to its voltage limit."""

    functions = (3, 6, 16)
    most_registers = 32
    delay = 0.003

    _COIL = 18.0  # Ω
    _HIGHEST = {8: 6000, 9: 6000, 18: 1}  # noqa: RUF012

    def __init__(
        self, update: Callable[[], None], flowing: Callable[[], float], serial_number: int = 1
    ) -> None:
        self.model, self.serial_number = 60062, serial_number
        self.set_points = {8: 4800, 9: 0, 18: 0}
        """The registers hold hundredths of a volt, thousandths of an ampere, and the output switch."""
        self._update, self._flowing = update, flowing

    @property
    def amperes(self) -> float:
        return self.set_points[18] * min(self.set_points[9] / 1000, self.set_points[8] / 100 / self._COIL)

    def read(self, register: int, count: int) -> list[int]:
        if register + count > 120:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._update()
        current = self._flowing()
        words = {
            0: self.model,
            2: self.serial_number,
            3: 136,
            10: round(current * self._COIL * 100),
            11: round(current * 1000),
        }
        words |= {14: 6400, 17: int(self.amperes == self.set_points[9] / 1000), **self.set_points}
        return [words.get(each, 0) for each in range(register, register + count)]

    def write(self, register: int, words: Sequence[int]) -> None:
        self._update()
        written = dict(enumerate(words, register))
        if not written.keys() <= self._HIGHEST.keys():
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        if any(word > self._HIGHEST[each] for each, word in written.items()):
            raise ModbusRefusal(ILLEGAL_VALUE)
        self.set_points |= written


class FeedController:
    """This is an invented PLC with one signed register, which holds the feed in µm/min."""

    functions = (3, 6, 16)
    most_registers = 1
    delay = 0.002

    def __init__(self, update: Callable[[], None]) -> None:
        self.word = 0
        self._update = update

    @property
    def feed(self) -> float:
        """Returns the feed in m/s."""
        return ((self.word ^ 0x8000) - 0x8000) * 1e-6 / 60

    def read(self, register: int, count: int) -> list[int]:
        if register:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        return [self.word]

    def write(self, register: int, words: Sequence[int]) -> None:
        if register:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        self._update()
        self.word = words[0]
