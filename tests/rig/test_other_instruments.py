"""Whole runs with other instruments than the simulated stands' own. The instruments here are written from
the makers' bytes, not from the profiles."""

import re
import struct

import h5py
import numpy as np
import pytest

from analysis.errors import InputError
from rig.stand.file import parse_stand
from sim.modbus import ModbusBus
from sim.wire import Stream, Wire
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import (
    DRIVE_STAND,
    STAND,
    Unplugged,
    VirtualDrive,
    VirtualStand,
    edited,
    load,
    measure,
    spin,
    steps,
)

AMPLIFIER = """
[bus.stream]
port = "stream"
[instrument.amplifier]
profile = "me-gsv8"
bus = "stream"
[channel.frame_number]
from = "amplifier.channel_3"
rate = "1000 Hz"
"""


def streamed_stand(text, port):
    """The cam stand, with both forces from the amplifier."""
    return edited(
        text + AMPLIFIER,
        ('port = "stream"', f'port = "{port}"'),
        ('"load_cell.gross"\nrate = "50 Hz"', '"amplifier.channel_1"\nunit = "N"\nrate = "1000 Hz"'),
        ('"tape_cell.gross"\nrate = "50 Hz"', '"amplifier.channel_2"\nunit = "N"\nrate = "1000 Hz"'),
    )


def streamed(folder, spoil=lambda number, frame: frame):
    stand = VirtualStand(folder, stand=streamed_stand(STAND, "stream"))
    numbers = iter(range(10**6))

    def frame():
        number, machine = next(numbers), stand.machine
        forces = (machine.load_cell.force(), machine.tape_cell.force())
        return spoil(number, b"\xaa\x12\xb0" + struct.pack(">3f", *forces, number) + b"\x85")

    stand.machine.wires["stream"] = Wire(Unplugged(), 460800, False, stream=Stream(1e-3, frame))
    return stand


def test_a_stream_at_1_khz_is_logged_frame_by_frame_through_garbage(tmp_path):
    stand = streamed(tmp_path, lambda number, frame: b"\xaa\x12\x85\0" * (number % 1000 == 500) + frame)
    assert stand.run(steps(spin(), measure(1.2))).status == "completed"
    with h5py.File(stand.log) as file:
        channel = file["channels/frame_number"]
        good = channel["quality"][:] == 0
        numbers, times = channel["value"][:][good], channel["time"][:][good]
        assert len(file["channels/normal_force/value"]) == len(good)
    assert len(numbers) > 1200 and (numbers == np.arange(len(numbers))).all()
    assert (~good).sum() == (len(numbers) + 499) // 1000
    assert np.ptp((times - numbers / 1000)[200:1900]) < 0.002  # Up to the stop.
    assert not stand.events("rate")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda frame: b"", "sent no channel_"),
        (lambda frame: frame[:2] + b"\xb1" + frame[3:], "an overloaded input"),
    ],
)
def test_a_stream_that_fails_stops_the_machine(tmp_path, spoil, reason):
    stand = streamed(tmp_path, lambda number, frame: spoil(frame) if number > 500 else frame)
    assert reason in stand.run(steps(spin(), measure(5))).reason
    assert stand.is_stopped()


def test_one_frame_over_the_limit_trips(tmp_path):
    over = b"\xaa\x12\xb0" + struct.pack(">3f", 2001, 0, 0) + b"\x85"
    stand = streamed(tmp_path, lambda number, frame: over if number == 503 else frame)
    assert "normal_force reached 2001 N" in stand.run(steps(spin(), measure(5))).reason


class Balance:
    def __init__(self, force):
        self.force = force

    def is_whole(self, received):
        return received.endswith(b"\r\n")

    def respond(self, received):
        return (
            b"S D %10.3f kg\r\n" % (self.force() / 9.80665) if received == b"SI\r\n" else b"ES\r\n"
        ), 0.005


def test_an_indicator_a_balance_and_an_inverter_in_ascii_framing_give_the_true_friction(tmp_path):
    text = edited(
        STAND,
        ('"laumas-tlb"\nbus = "gauges"\naddress = 1', '"line-stream"\nbus = "indicator"'),
        ('"laumas-tlb"\nbus = "gauges"\naddress = 2', '"mt-sics"\nbus = "gauges"'),
        ("load_cell.gross", "load_cell.weight"),
        ("tape_cell.gross", "tape_cell.weight"),
        ("[bus.tachometer]", '[bus.indicator]\nport = "indicator"\n[bus.tachometer]'),
        ("baud = 38400", 'baud = 38400\nmodbus = "ascii"'),
    )
    stand = VirtualStand(tmp_path, stand=text)
    machine, wires = stand.machine, stand.machine.wires
    shown = Stream(0.02, lambda: b"\x02%8.3fKG \r\n" % (machine.load_cell.force() / 9.80665))
    wires["indicator"] = Wire(Unplugged(), 9600, False, stream=shown)
    wires["gauges"].responder = Balance(machine.tape_cell.force)
    wires["inverter"].responder = ModbusBus({1: machine.inverter}, ascii=True)
    assert stand.run(steps('do = "tare"', load(600), spin(), measure(4))).status == "completed"
    (point,) = stand.result()["points"]
    truth = np.polynomial.polynomial.polyval(point["stress"], machine.plant.settings.coefficients)
    assert point["mu"] == pytest.approx(truth, rel=0.01)
    assert stand.is_stopped()


class TextSupply:
    """In front of the simulated supply. A Korad does not hear a command that follows another too soon."""

    def __init__(self, supply, clock, korad):
        self.supply, self.clock, self.korad, self.last = supply, clock, korad, -1.0

    def is_whole(self, received):
        return True

    def respond(self, received):
        since, self.last = self.clock.now() - self.last, self.clock.now()
        if self.korad and since < 0.08:
            return b"", 0.0
        wanted, _, flowing, *_, on = self.supply.read(9, 10)
        if match := re.fullmatch(rb"ISET1:(\d\.\d{3})" if self.korad else rb"CURR (.+)\n", received):
            self.supply.write(9, [round(float(match[1]) * 1000)])
        elif match := re.fullmatch(rb"OUT([01])" if self.korad else rb"OUTP ([01])\n", received):
            self.supply.write(18, [int(match[1])])
        replies = {
            b"ISET1?": b"%.3fK" % (wanted / 1000),
            b"IOUT1?": b"%.3f" % (flowing / 1000),
            b"STATUS?": bytes([on << 6]),
            b"CURR?\n": b"%.3f\n" % (wanted / 1000),
            b"MEAS:CURR?\n": b"%.3f\n" % (flowing / 1000),
            b"OUTP?\n": b"%d\n" % on,
        }
        return replies.get(received, b""), 0.005


OWON = """"scpi-supply"
options = { current = "CURR", measure_current = "MEAS:CURR?", on = "OUTP 1", off = "OUTP 0", is_on = "OUTP?" }
"""


@pytest.mark.parametrize("profile", ['"korad-ka3005p"', OWON])
def test_a_supply_that_speaks_text_holds_the_ring_and_lets_go_last(tmp_path, profile):
    slower = ('"supply.current"\nrate = "10 Hz"', '"supply.current"\nrate = "4 Hz"')
    stand = VirtualDrive(tmp_path, stand=edited(DRIVE_STAND, ('"riden-rd60xx"', profile), slower))
    supply, plant = stand.machine.supply, stand.plant
    stand.machine.wires["supply"].responder = TextSupply(supply, stand.clock, "korad" in profile)
    while_turning = set()
    stand.on_show = lambda _: plant.spindle_speed and while_turning.add(supply.amperes)
    outcome = stand.run(drive_steps(HOLD, SPIN, 'do = "wait", duration = "2 s"'))
    assert (outcome.status, outcome.alarms) == ("completed", [])
    assert while_turning == {1.0} and supply.amperes == 0 and not stand.events("rate")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"laumas-tlb"', '"line-stream"'), "a stream needs a port to itself"),
        (('"riden-rd60xx"', '"scpi-supply"\noptions = { curent = "CURR" }'), "Did you mean current"),
        (('"riden-rd60xx"', '"riden-rd60xx"\noptions = { on = "1" }'), "has no options"),
        (('port = "inverter"', 'port = "tcp://127.0.0.1"\nmodbus = "ascii"'), "Use socket://"),
        (('port = "supply"', 'port = "supply"\nframing = "7N2"'), 'modbus = "ascii"'),
        (('port = "supply"', 'port = "usb:"'), "serial number"),
    ],
)
def test_what_cannot_work_is_refused_in_the_stand_file(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        parse_stand(edited(DRIVE_STAND, change), "stand.toml", tmp_path)


def test_a_limit_above_a_supplys_rating(tmp_path):
    text = edited(DRIVE_STAND, ('"riden-rd60xx"', '"korad-ka3005p"'), ('max = "2 A"', 'max = "6 A"'))
    with pytest.raises(InputError, match=r"\[output.coil_current\] max.*above the instrument's 5.1 A"):
        parse_stand(text, "stand.toml", tmp_path)
