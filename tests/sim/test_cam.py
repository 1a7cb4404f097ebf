import math
from random import Random

import numpy as np
import pytest

from sim.cam.machine import CamMachine
from sim.cam.plant import CamPlant, CamSettings
from sim.modbus import ModbusBus
from sim.parts.instruments import WeightTransmitter
from sim.parts.noise import GaussMarkovNoise
from sim.virtual_time import VirtualClock
from tests.drivers.wire import with_crc

EXACT = {"errors": 0.0, "roughness": 0.0, "b_f": 0.0, "c_f": 0.0, "speed_slope": 0.0}


def pull(plant, seconds, rpm=600):
    tensions = []
    for _ in range(round(seconds / 0.005)):
        plant.advance(0.005, rpm * math.tau / 60)
        tensions.append(plant.tape_tension / plant.normal_force)
    return np.array(tensions)


def test_the_force_balance_gives_the_check_value_after_a_breakaway():
    """By a separate balance, 1000 N and μ = 0.2483147 take 150 N of tension."""
    ratios = pull(CamPlant(CamSettings(a_f=0.2483147, preload=1000.0, **EXACT), Random(0)), 5)
    assert ratios[-1] == pytest.approx(0.150, rel=1e-5)
    assert ratios.max() == pytest.approx(1.15 * 0.150, rel=0.01)
    assert ratios[100] < 0.05  # The tape stretches first.


def test_the_law_is_taken_at_the_hertz_stress():
    """1000 N gives 385.368 MPa."""
    settings = CamSettings(**EXACT | {"b_f": 0.2483147 / 385.368e6}, a_f=0.0, preload=1000.0)
    assert pull(CamPlant(settings, Random(0)), 5)[-1] == pytest.approx(0.150, rel=1e-4)


def test_the_end_stop_breaks_the_tape():
    plant = CamPlant(CamSettings(preload=200.0), Random(0))
    pull(plant, 35, rpm=1500)
    assert not plant.tape_broken
    pull(plant, 10, rpm=1500)
    assert (plant.angle, plant.tape_broken, plant.tape_tension) == (pytest.approx(math.pi / 2), True, 0)


def test_a_tape_cannot_push_and_a_loaded_arm_cannot_be_returned():
    plant = CamPlant(CamSettings(preload=200.0), Random(0))
    pull(plant, 3)
    pull(plant, 1, rpm=-600)
    angle = plant.angle
    assert pull(plant, 3, rpm=-600)[-1] == 0
    plant.return_arm()
    assert plant.angle == angle > 0


def test_noise_has_its_size_and_its_memory():
    noise = GaussMarkovNoise(Random(1), 2.0, 0.1)
    values = np.array([noise.at(0.05 * step) for step in range(1, 20000)])
    assert values.std() == pytest.approx(2.0, rel=0.05)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(math.exp(-0.5), abs=0.03)


def test_the_transmitter_sends_a_magnitude_and_a_sign_bit():
    bus = ModbusBus({1: WeightTransmitter(lambda: -1.25 * 9.80665, capacity=100)})
    reply, _ = bus.respond(bytes.fromhex("01 03 00 06 00 08 A4 0D"))
    assert reply == with_crc("01 03 10 01 80 00 00 04 E2 00 00 04 E2 00 00 00 00 00 0F")
    assert (
        bus.respond(bytes.fromhex("01 10 00 05 00 01 02 00 07 E7 C7"))[0].hex(" ")
        == "01 10 00 05 00 01 11 c8"
    )
    assert not bus.is_whole(bytes.fromhex("01 03 00 06 00 08 A4 0E"))


def test_a_poll_takes_its_time_on_the_wire():
    wire = CamMachine(CamSettings(), 1, VirtualClock()).wires["gauges"]
    ((seconds, _),) = wire.exchange(bytes.fromhex("01 03 00 06 00 08 A4 0D"))
    assert seconds - 0.002 == pytest.approx(2.5e-3, rel=0.01)


def test_the_tachometer_holds_its_value_after_the_shaft_has_stopped():
    clock = VirtualClock()
    machine = CamMachine(CamSettings(), 1, clock)

    def after(seconds):
        clock.sleep(seconds)
        return machine.tachometer.respond(b"N5TC*")[0]

    machine.inverter.write(0x2001, [4835])
    machine.inverter.write(0x2000, [0x12])
    assert after(5) == b"05 RTE      1450.5\r\n"
    machine.inverter.running, machine.inverter.hertz, machine.plant.spindle_speed = False, 0.0, 0.0
    assert after(1.4) == b"05 RTE      1450.5\r\n"
    assert after(0.7) == b"05 RTE         0.0\r\n"
    assert machine.tachometer.respond(b"N6TC*")[0] == b""
