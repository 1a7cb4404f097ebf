"""A LabJack T7's stream: it is set up over Modbus TCP, and then sends to a second connection."""

from collections.abc import Sequence
from contextlib import suppress

from drivers.base.instrument import Reading, Use
from drivers.errors import DeviceError, PortError, Rejected
from drivers.labjack import registers
from drivers.labjack.packets import PacketFormat
from drivers.labjack.profile import LabJackProfile
from drivers.labjack.registers import NOMINAL, Scale, numbers_of, words_of
from drivers.modbus.transactions import ModbusMaster, Refusal
from drivers.streams.frames import Block, Frame
from drivers.streams.stream import StreamInstrument
from drivers.transport.line import Line
from drivers.transport.ports import network_address

_UNIT = 1
_USUAL_RATE = 100.0  # Hz
_PACKET_TIME = 0.005
"""A packet holds the scans of this many seconds, so that a sample over its limit does not wait long."""


class LabJackStream(StreamInstrument):
    def __init__(self, label: str, profile: LabJackProfile, line: Line, period: float) -> None:
        """`period` is the time between scans, or zero for the usual one."""
        host, _ = network_address(line.settings.name) or ("", 0)
        packets = line.sibling(f"socket://{f'[{host}]' if ':' in host else host}:{profile.stream_port}")
        self._packets = PacketFormat(profile)
        super().__init__(label, self._packets, packets, period)
        self._profile, self._master = profile, ModbusMaster(line, _UNIT)
        self._rate = 1 / period if period else _USUAL_RATE
        self._inputs: list[int] = []
        self._is_enabled = False

    def use(self, use: Use) -> None:
        self._scan(use.values)

    def identify(self) -> str:
        with self._named_errors():
            return f"T7, serial number {numbers_of(self._master.read(registers.SERIAL, 2), 'I')[0]}"

    def read(self, *names: str) -> dict[str, Reading]:
        self._scan(names)
        return super().read(*names)

    def read_next(self, *names: str) -> dict[str, Reading]:
        self._scan(names)
        return super().read_next(*names)

    def close(self) -> None:
        if self._is_enabled:
            self._is_enabled = False
            with suppress(DeviceError):
                self._write(registers.ENABLE, 0)
        self._line.close()

    def _heard_since(self, names: Sequence[str], wait: float = 0.0) -> list[Frame | Block]:
        self._scan(names)
        return super()._heard_since(names, wait)

    def _scan(self, names: Sequence[str]) -> None:
        if new := {self._profile.value[name].input for name in names} - {*self._inputs}:
            self._inputs = sorted([*self._inputs, *new])
            self._packets.interrupt()
            self._backlog.clear()

    def _look(self, wait: float) -> None:
        if self._packets.is_over or not self._line.is_open:
            self._packets.interrupt()
            self._line.hang_up()
            try:
                self._begin()
            except PortError:
                raise
            except DeviceError as error:
                raise PortError(f"{self.label} cannot start its stream: it {error}") from None
        super()._look(wait)

    def _begin(self) -> None:
        if (product := numbers_of(self._master.read(registers.PRODUCT, 2), "f")[0]) != 7:
            raise Rejected(f"is product {product:g}, and no T7. Check `port`.")
        with suppress(Refusal):  # It refuses to stop a stream that does not run.
            self._write(registers.ENABLE, 0)
        scales, count = self._scales(), len(self._inputs)
        for each in {value.input: value for value in self._profile.value.values()}.values():
            if each.input in self._inputs:
                self._write(registers.RANGE + 2 * each.input, float(each.range))
                negative = each.input + 1 if each.differential else registers.SINGLE_ENDED
                self._master.write(registers.NEGATIVE + each.input, [negative])
        scans = min(max(round(self._rate * _PACKET_TIME), 1), registers.MOST_PACKET_SAMPLES // count)
        self._write(registers.SCAN_RATE, self._rate, count, scans * count, 0.0, 0, registers.LARGEST_BUFFER)
        self._write(registers.TARGET, registers.TO_ETHERNET)
        with suppress(Refusal):  # The maker's list does not have this register, which one driver writes.
            self._write(registers.DATA_TYPE, 0)
        self._write(registers.SCANS, 0)
        self._write(registers.SCAN_LIST, *(2 * each for each in self._inputs))
        self._line.open()
        self._is_enabled = True
        self._write(registers.ENABLE, 1)
        self._packets.begin(self._inputs, self._rate, scales)

    def _scales(self) -> Sequence[Scale]:
        if self._profile.calibration == "nominal":
            return NOMINAL
        with suppress(Refusal):
            self._write(registers.FLASH_POINTER, registers.CALIBRATION_IN_FLASH)
            numbers = numbers_of(self._master.read(registers.FLASH, registers.CALIBRATION_WORDS), "f")
            own = [Scale(*numbers[4 * step : 4 * step + 3]) for step in range(len(NOMINAL))]
            if all(map(Scale.is_near, own, NOMINAL)):
                return own
        raise Rejected(
            'gives no plausible calibration. To do without, set options = { calibration = "nominal" }.'
        )

    def _write(self, register: int, *numbers: float) -> None:
        self._master.write(register, [word for each in numbers for word in words_of(each)])
