"""A user's profile: a motorised screw and a thermometer on an invented controller."""

import h5py
import pytest

from sim.cam.plant import SPRING_RATE
from tests.rig.virtual import STAND, VirtualStand, load, measure, spin, steps

PROFILE = """
protocol = "modbus"
value.wanted = { register = 0, scale = 0.1, unit = "N" }
value.oil = { register = 1, type = "int16", scale = 0.1, unit = "degC" }
output.force = { register = 0, scale = 0.1, unit = "N", read_back = "wanted" }
"""
MORE = """
[instrument.screw]
profile = "screw.toml"
bus = "gauges"
address = 9
[output.normal_force]
to = "screw.force"
[channel.oil_temperature]
from = "screw.oil"
max = "60 degC"
"""


class Screw:
    functions, most_registers, delay = (3, 16), 10, 0.001

    def __init__(self, machine):
        self.machine, self.words = machine, [0, 250]

    def read(self, register, count):
        return self.words[register : register + count]

    def write(self, register, words):
        self.machine.update()
        self.words[register] = words[0]
        self.machine.plant.screw_goal = words[0] / 10 / SPRING_RATE


@pytest.fixture
def stand(tmp_path):
    (tmp_path / "screw.toml").write_text(PROFILE)
    stand = VirtualStand(tmp_path, stand=STAND + MORE)
    stand.screw = stand.machine.wires["gauges"].responder.devices[9] = Screw(stand.machine)
    stand.operator = None
    return stand


def test_a_motorised_screw_needs_no_operator(stand):
    assert stand.run(steps('do = "tare"', load(600), spin(), measure(4))).status == "completed"
    assert stand.result()["points"][0]["normal_force"] == pytest.approx(600, rel=0.005)
    with h5py.File(stand.log) as file:
        oil = file["channels/oil_temperature/value"]
        assert (oil[0], oil.attrs["units"]) == (pytest.approx(298.15), "K")
        assert "value.oil" in file["provenance/profiles"].asstr()[()]


def test_a_further_channel_can_trip(stand):
    stand.at(2.0, lambda: stand.screw.words.__setitem__(1, 601))
    assert "oil_temperature reached 60.1 °C" in stand.run(steps(spin(), measure(10))).reason
    assert stand.is_stopped()
