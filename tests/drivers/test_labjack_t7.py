"""The polled LabJack T7, against a mock that is written from the maker's register list."""

import struct

import pytest

from drivers.errors import Rejected
from rig.doctor.examination import examine
from sim.modbus import ILLEGAL_ADDRESS, ModbusBus, ModbusRefusal
from sim.virtual_time import VirtualClock
from sim.wire import Wire
from tests.drivers.bench import OneInstrument
from tests.drivers.wire import expect_wire, instrument
from tests.rig.virtual import Unplugged

PORT = "tcp://127.0.0.1:502"
OUTPUTS = """
channel.signal.from = "it.ain1"
output.valve = { to = "it.dac0", role = "other", max = "5 V" }
output.heater = { to = "it.dio2", role = "heat", max = 1 }
output.active_low = { to = "it.dio3", role = "other", max = 1, safe = 1 }
output.magnet = { to = "it.dac1", role = "hold", max = "5 V" }
"""


def as_float(number):
    return int.from_bytes(struct.pack(">f", number))


class T7:
    """Its 32-bit registers are reached only as a whole. Its watchdog is strict or fed by any request."""

    functions, most_registers, delay = (3, 16), 125, 0.001

    def __init__(self, clock):
        self.clock, self.fed, self.written = clock, 0.0, []
        self.held = {60000: as_float(7), 60028: 470012345, 2: as_float(1.25), 2800: 0b1000, 2850: 0b1000}

    def tick(self):
        held = self.held
        if held.get(61600) and self.clock.now() - self.fed > held[61604]:
            for dac, enable in ((1000, 61640), (1002, 61650)):
                if held.get(enable):
                    held[dac] = held.get(enable + 2, 0)
            for state, default in ((2800, 61632), (2850, 61634)) if held.get(61630) else ():
                held[state] = held[state] & held[61636] | held.get(default, 0) & ~held[61636]
            self.fed = self.clock.now()

    def read(self, register, count):
        self.tick()
        if not self.held.get(61610):
            self.fed = self.clock.now()
        assert not 2000 <= register < 2023, "this read makes the line an input"
        if register % 2 or count % 2:
            raise ModbusRefusal(ILLEGAL_ADDRESS)
        return [w for r in range(register, register + count, 2) for w in divmod(self.held.get(r, 0), 1 << 16)]

    def write(self, register, words):
        self.tick()
        number = words[0] << 16 | words[1] if len(words) == 2 else words[0]
        assert not (61600 < register < 61660 and register != 61614 and self.held.get(61600))
        self.written.append((register, number))
        if 2000 <= register < 2008:
            bit = 1 << register - 2000
            self.held[2800] = self.held[2800] & ~bit | bit * number
            self.held[2850] |= bit
        elif register != 61614:
            self.held[register] = number
        if register == 61600 or (register, number) == (61614, self.held.get(61612)):
            self.fed = self.clock.now()

    def flash_writes(self):
        return [each for each in self.written if 61600 <= each[0] != 61614]


@pytest.fixture
def bench(tmp_path):
    clock = VirtualClock()
    t7 = T7(clock)
    bench = OneInstrument(
        tmp_path, "labjack-t7", Wire(ModbusBus({1: t7}, tcp=True), 10**7, True), OUTPUTS, PORT, clock
    )
    bench.t7 = t7
    return bench


def product(number, first_word="40 E0"):
    return (
        f"00 {number:02X} 00 00 00 06 01 03 EA 60 00 02",
        f"00 {number:02X} 00 00 00 07 01 03 04 {first_word} 00 00",
    )


def test_the_test_register():
    test = ("00 02 00 00 00 06 01 03 D7 3C 00 02", "00 02 00 00 00 07 01 03 04 00 11 22 33")
    with expect_wire(product(1), test, port=PORT) as line:
        assert instrument(line, "labjack-t7").read("test")["test"].value == 0x00112233


def test_a_dac_is_a_float_and_a_stop_needs_no_set_up():
    zero = ("00 02 00 00 00 0B 01 10 03 E8 00 02 04 00 00 00 00", "00 02 00 00 00 06 01 10 03 E8 00 02")
    back = ("00 03 00 00 00 06 01 03 03 E8 00 02", "00 03 00 00 00 07 01 03 04 3A 00 00 00")  # 0.5 mV
    with expect_wire(product(1), zero, back, port=PORT) as line:
        instrument(line, "labjack-t7").write("dac0", 0)


def test_nothing_is_written_to_a_t4():
    with (
        expect_wire(product(1, "40 80"), port=PORT) as line,
        pytest.raises(Rejected, match="Nothing is written"),
    ):
        instrument(line, "labjack-t7").write("dac0", 2.5)


def test_before_a_set_point_only_the_input_that_is_read_is_set_up(bench):
    with bench.running():
        assert bench.wait(2).snapshot.samples["signal"].value == 1.25
        assert bench.t7.written == [(40002, as_float(10)), (41001, 199)]


def test_outputs_are_held_and_stopped_and_a_second_run_spares_the_flash(bench):
    for _ in range(2):
        bench.t7.written.clear()
        with bench.running() as controller:
            controller.set("valve", 2.5)
            controller.set("heater", 1)
            assert bench.wait(10).trip is None
            assert (bench.t7.held[1000], bench.t7.held[2800]) == (0x40200000, 0b1100)
        assert not bench.stop.alarms
        assert (bench.t7.held[1000], bench.t7.held[2800], bench.t7.held[61610]) == (0, 0b1000, 1)
        bench.clock.sleep(5.9)
    assert bench.t7.flash_writes() == []


def test_the_watchdog_makes_safe_what_the_stand_uses_and_leaves_the_rest(bench):
    t7 = bench.t7
    t7.held[2800] |= 0b100000  # An input that is high.
    with bench.running() as controller:
        for name, value in {"magnet": 4, "valve": 2.5, "heater": 1, "active_low": 0}.items():
            controller.set(name, value)
        assert t7.held[2800] == 0b100100
        bench.wire.responder = Unplugged()
        bench.wait(3.1)
        t7.tick()
        assert [t7.held[each] for each in (1000, 1002, 2800, 2850)] == [0, as_float(4), 0b101000, 0b1100]
    assert bench.stop.unconfirmed


def test_a_counter_that_runs_is_not_started_again(tmp_path):
    clock = VirtualClock()
    t7, tables = T7(clock), 'channel.speed = { from = "it.count", pulses_per_revolution = 60 }'
    bench = OneInstrument(
        tmp_path, "labjack-t7", Wire(ModbusBus({1: t7}, tcp=True), 10**7, True), tables, PORT, clock
    )
    for _ in range(2):
        with bench.running():
            bench.wait(1)
    assert t7.written == [(44136, 7), (44036, 1)]


def test_the_doctor_leaves_the_watchdog_alone_and_takes_half_a_millivolt_for_a_stop(tmp_path):
    clock = VirtualClock()
    t7, tables = T7(clock), 'output.x = { to = "it.dac0", role = "motion", max = "5 V" }'
    t7.held[1000] = as_float(0.0005)
    wire = Wire(ModbusBus({1: t7}, tcp=True), 10**7, True)
    bench = OneInstrument(tmp_path, "labjack-t7", wire, tables, PORT, clock)
    findings = examine(bench.stand, clock, bench.ports, 0.1, 365)
    (note,) = (each for each in findings if each.status != "ok")
    assert (note.check, "watchdog" in note.text, t7.written) == ("unattended", True, [])
