"""The firmware's binary in simavr, through the driver, judged by what its pins do."""

import random
import time
from contextlib import ExitStack, closing

import pytest

from drivers.board.messages import pack_command
from drivers.clock import WallClock
from drivers.errors import Rejected, Restarted
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from tests.drivers.wire import instrument
from tests.firmware.building import BOARDS
from tests.firmware.chip import SHORTED, SOUND, UNPLUGGED

each_board = pytest.mark.parametrize("board", BOARDS)


@pytest.fixture
def connected(power_up):
    with ExitStack() as stack:

        def connect(board, seed=1):
            chip = power_up(board, seed)
            line = stack.enter_context(closing(Line(PortSettings(chip.port, 115200, timeout=3), WallClock())))
            return chip, instrument(line, "triborig-board")

        yield connect


def switch_on(chip, device):
    for output, number in (("pwm", 40), ("relay", 1), ("stepper", 800)):
        device.write(output, number)
    pins = chip.after(0.15, device.beat)
    assert (pins.pwm, pins.relay, pins.enabled) == (102, 1, 1)
    assert pins.time - pins.last_step < 0.01


def until(device, name, is_right):
    deadline = time.monotonic() + 10
    while not is_right(reading := device.read(name)[name]):
        assert time.monotonic() < deadline, reading
        device.beat()
    return reading


def shows(device, name, number):
    return until(device, name, lambda reading: reading.value == pytest.approx(number))


@each_board
def test_it_reads_its_inputs_and_gives_each_conversion_once(connected, board):
    chip, device = connected(board)
    chip.set(load=-7, analog_0=0, analog_1=1.25, analog_2=4, analog_3=5)
    until(device, "cell_2", lambda reading: abs(reading.value - (-5000 - 7 * 20_000)) <= 20)
    readings = device.read("cell_1", "analog_0", "analog_1", "analog_2", "analog_3")
    assert readings["cell_1"].value == pytest.approx(3000, abs=20)
    assert [readings[f"analog_{n}"].value for n in range(3)] == pytest.approx([0, 1.25, 4], abs=0.01)
    assert "top of the range" in readings["analog_3"].fault

    frames, names = [], ("cell_1", "cell_2", "alarm")
    chip.after(1, lambda: frames.extend(device.frames(*names)))
    frames += device.frames(*names)
    assert [frame.error for frame in frames if frame.error] == []
    counts = [sum(name in frame.readings for frame in frames) for name in names]
    assert counts == pytest.approx([0.8 * len(frames), 0.1 * len(frames), len(frames)], abs=1.9)
    assert len(frames) >= 95
    assert chip.pins().power_downs == 0


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"cell_2": UNPLUGGED}, "no HX711 at cell_2"),
        ({"cell_2": SHORTED}, "no HX711 at cell_2"),
        ({"load": 500}, "saturated"),
        ({"load": -500}, "saturated"),
    ],
)
def test_a_missing_or_saturated_hx711_gives_no_number(connected, change, fault):
    chip, device = connected("uno")
    device.read("cell_2")
    chip.set(**change)
    frames = []
    chip.after(0.7, lambda: frames.extend(device.frames("cell_1", "cell_2")))
    second = [frame.readings["cell_2"] for frame in frames if "cell_2" in frame.readings]
    assert fault in second[-1].fault
    assert all(each.fault or abs(each.value + 5000) <= 20 for each in second)
    assert not device.read("cell_1")["cell_1"].fault
    chip.set(cell_2=SOUND, load=0)
    until(device, "cell_2", lambda reading: abs(reading.value + 5000) <= 20)


@each_board
def test_the_stepper_ramps_keeps_its_rate_and_reverses_and_the_encoder_follows(connected, board):
    chip, device = connected(board)
    device.write("stepper", 4000)
    shows(device, "step_rate", 4000)
    first, second = chip.pins(), chip.after(0.4, device.beat)
    assert (second.steps - first.steps) / (second.time - first.time) == pytest.approx(4000, rel=0.002)
    device.write("stepper", -500)
    shows(device, "step_rate", 500)
    turning = chip.after(0.2, device.beat)
    assert chip.after(0.1, device.beat).steps < turning.steps
    device.write("stepper", 0)
    shows(device, "step_rate", 0)
    end = chip.after(0.05)
    # From 4000 steps/s at 8000 steps/s², it takes 1000 steps to come to rest.
    forward = (end.pulses + end.steps) / 2
    assert forward - second.steps >= 990
    readings = device.read("position", "travel")
    assert readings["position"].value == end.count != 0
    assert readings["travel"].value == pytest.approx(end.pulses / 2, abs=4)

    for _ in range(3):  # It trembles on the edge that it has just passed.
        for way in (1, -1):
            chip.set(turn=way)
            chip.after(0.02)
    assert device.read("travel")["travel"].value == readings["travel"].value
    chip.set(turn=2)
    assert "skipped" in until(device, "position", lambda reading: reading.fault).fault


@each_board
def test_the_stop_pin_stops_everything_and_latches(connected, board):
    chip, device = connected(board)
    switch_on(chip, device)
    chip.set(stop_open=1)
    pins = chip.after(0.05, device.beat)
    assert chip.is_off()
    assert pins.last_step - pins.stop_opened < 0.006
    device.command("C")
    chip.after(0.05)
    shows(device, "alarm", 2)
    chip.set(stop_open=0)
    shows(device, "alarm", 3)
    device.send(b"".join(map(pack_command, (b"S", b"D", b"P", b"R"), (800_000, 1, 255, 1))))
    assert chip.is_off()
    device.command("C")
    shows(device, "alarm", 0)
    assert chip.is_off()
    switch_on(chip, device)


@each_board
def test_noise_and_spoilt_commands_neither_act_nor_feed_the_time_out(connected, board):
    chip, device = connected(board)
    switch_on(chip, device)
    device.beat()
    fed, chance = chip.after(0.05).last_byte, random.Random(1)
    invalid = [pack_command(b"X"), pack_command(b"P", 256), pack_command(b"S", 10_000_001)]

    def disturb():
        spoilt = bytearray(chance.choice([pack_command(b"H"), pack_command(b"P", 7), pack_command(b"D", 2)]))
        spoilt[chance.randrange(9)] ^= 1 << chance.randrange(8)
        device.send(bytes(spoilt) + chance.randbytes(11) + chance.choice(invalid))
        device.read("alarm")
        assert chip.pins().pwm in (102, 0)

    pins = chip.after(1.1, disturb)
    assert pins.last_step - fed == pytest.approx(1, abs=0.01)
    assert pins.steps == pins.pulses
    shows(device, "alarm", 1)
    chip.after(0.1, device.beat)
    assert chip.is_off()
    device.send(b"\xa5\xc3\xa5" + pack_command(b"C"))
    shows(device, "alarm", 0)


def test_a_write_during_an_alarm_says_why_it_is_refused(power_up):
    chip = power_up("uno")
    chip.set(stop_open=1)
    with closing(Line(PortSettings(chip.port, 115200, timeout=1), WallClock())) as line:
        device = instrument(line, "triborig-board")
        shows(device, "alarm", 2)
        with pytest.raises(Rejected, match="its stop pin is open"):
            device.write("relay", 1)
    assert chip.is_off()


@each_board
@pytest.mark.parametrize("cause", ["reset", "hang"])
def test_after_a_reset_or_a_hang_it_starts_safe_and_says_so(connected, board, cause):
    chip, device = connected(board)
    identity = device.identify()
    switch_on(chip, device)
    began = chip.set(**{cause: 1}).time
    pins = chip.after(0.5, device.beat)
    assert pins.resets == 1
    assert pins.last_step - began < 0.3
    assert chip.is_off()
    with pytest.raises(Restarted):
        device.read("alarm")
    assert device.identify() == identity
    switch_on(chip, device)


def test_two_boards_make_different_serial_numbers(connected):
    assert len({connected("uno", seed)[1].identify() for seed in (1, 2)}) == 2
