"""The twin-disc example, on a mock that the product knows nothing of."""

import math
import re
import shutil
from pathlib import Path
from random import Random

import pytest

from analysis import InputError, analyze
from rig.stand.file import load_stand
from sim.modbus import ModbusBus
from sim.virtual_time import VirtualClock
from sim.wire import Wire, memory_ports
from tests.machines.bearing import Obliging
from tests.rig.virtual import VirtualStand, edited

EXAMPLE = Path(__file__).parents[2] / "examples" / "twin-disc"
RADII = (0.025, 0.06)


def traction(ratio):
    return 0.07 * math.tanh(ratio / 0.025)


class Discs:
    functions, most_registers, delay = (3, 6, 16), 8, 0.001

    def __init__(self):
        self.commands, self._random = [0, 0, 0], Random(1)

    def read(self, register, count):
        upper, lower = (
            word * 0.05 * math.tau / 60 * r for word, r in zip(self.commands, RADII, strict=False)
        )
        mu, gauss = (
            traction(2 * (upper - lower) / (upper + lower)) if upper + lower else 0.0,
            self._random.gauss,
        )
        torque = mu * self.commands[2] * RADII[0] + 0.02 + gauss(0, 0.002)
        words = [*self.commands, *self.commands[:2], 10 * (self.commands[2] + gauss(3, 0.5)), torque / 0.0005]
        return [round(each) & 0xFFFF for each in words][register : register + count]

    def write(self, register, words):
        self.commands[register] = words[0]


class TwinDisc(VirtualStand):
    def __init__(self, folder, *changes):
        shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
        for name, edits in (("stand.toml", [("/dev/ttyUSB0", "plc")]), ("twin-disc.toml", changes)):
            (folder / name).write_text(edited((folder / name).read_text(), *edits))
        self.clock, self.operator, self.discs = VirtualClock(), Obliging(), Discs()
        self.stand = load_stand(folder / "stand.toml")
        self.ports = memory_ports({"plc": Wire(ModbusBus({1: self.discs}), 115200, True)}, self.clock)
        self.log, self.labels, self.notices, self.on_show = folder / "run.h5", [], [], lambda snapshot: None


def test_it_gives_the_traction_curve(tmp_path):
    stand, ratios = TwinDisc(tmp_path), [-0.05, -0.01, 0.02, 0.1]
    typed = ", ".join(f"{100 * each:g} %" for each in ratios)
    assert stand.run((EXAMPLE / "traction.toml").read_text(), ratios=typed, dwell="1 s").status == "completed"
    (curve,) = stand.result()["curves"]
    assert (curve["against"], curve["x"]) == ("slide_roll_ratio", pytest.approx(ratios, abs=2e-4))
    assert curve["mu"] == pytest.approx(list(map(traction, ratios)), rel=0.01)
    assert [point["entrainment_speed"] for point in stand.result()["points"]] == pytest.approx(
        [2] * 4, rel=1e-3
    )
    assert "against slide-roll ratio" in analyze(stand.log).figures()[0][0]
    assert stand.discs.commands == [0, 0, 0]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            '["entrainment_speed"], per = ["upper_radius"]',
            '["entrainment_speed"]',
            "must give a speed of rotation",
        ),
        ("upper_speed = [\n", "uper_speed = [\n", "Did you mean upper_speed"),
        ('["entrainment_speed"], per = ["lower_radius"]', '["upper_speed"]', "upper_speed is no signal"),
        ('against = "slide_roll_ratio"', 'against = "slip"', "no channel or signal slip"),
    ],
)
def test_a_wrong_setting_or_curve_names_its_place(tmp_path, old, new, said):
    with pytest.raises(InputError, match=rf"twin-disc\.toml: \[(setting|curve)\.item 1\].*{re.escape(said)}"):
        TwinDisc(tmp_path, (old, new))
