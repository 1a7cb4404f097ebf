"""A machine that a lab's own package registers, with its own guard and analysis."""

import os

import pytest

from analysis import InputError, analyze
from rig.stand.file import load_stand
from tests.machines.bearing import EXAMPLE, RADIUS, VirtualBearing, lab_folder, served_bearing, true_mu
from tests.rig.commands import json_of, triborig
from tests.rig.virtual import measure, steps

CODE = """
import rig


class BearingGuard(rig.Guard):
    speed = load = 0.0

    def reading(self, channel, time, value):
        if channel in ("speed", "load"):
            setattr(self, channel, value)

    def signal(self, name, now):
        return self.load * self.speed * self.geometry["journal_radius"]

    def refusal(self, output, value, now):
        if output == "load" and value and self.speed < 10:
            return "The bearing may be loaded only on an oil film. Turn it first."

    def danger(self, now):
        if self.load * self.speed > 2e5:
            return "The bearing is overworked."


def results(samples, geometry):
    torque, speed = samples["torque"].value.mean(), samples["speed"].value.mean()
    return {"power_loss": torque * speed}
"""
MORE = """
[signal.duty]
operator = "guard"
of = ["load", "speed"]
unit = "W"

[result.power_loss]
unit = "W"

[code]
guard = "{0}:BearingGuard"
results = "{0}:results"
"""
ON_IT = {"stand": [('"bearing.toml"', '"lab-bearing"')]}
TURN, LOAD = 'do = "set", speed = "600 rpm"', 'do = "load", force = "2 kN"'
SPEED = 600 * 3.14159265 / 30
POWER = true_mu(600) * 2000 * RADIUS * SPEED


def lab_steps(*tables):
    return steps('do = "tare", duration = "1 s"', *tables, rig="lab-bearing")


@pytest.fixture
def package(tmp_path_factory, monkeypatch):
    """As pip leaves it. Each has a name of its own, since a module is imported only once."""
    site = tmp_path_factory.mktemp("site")
    (folder := site / f"lab_{site.name}").mkdir()
    (folder / "__init__.py").write_text(CODE)
    (folder / "lab-bearing.toml").write_text(
        (EXAMPLE / "bearing.toml").read_text() + MORE.format(folder.name)
    )
    (about := site / "lab-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(f"[triborig.machines]\nlab-bearing = {folder.name}\n")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")])))
    return folder


def test_its_analysis_and_its_guards_signal_are_in_the_result(package, tmp_path):
    stand = VirtualBearing(tmp_path, **ON_IT)
    check = 'do = "expect", result = "power_loss", below = "0.02 kW"'
    assert (
        stand.run(lab_steps(TURN, 'do = "wait", duration = "1 s"', LOAD, measure(3), check)).status
        == "completed"
    )
    (point,) = stand.result()["points"]
    assert (point["power_loss"], point["duty"]) == pytest.approx((POWER, 2000 * SPEED * RADIUS), rel=0.01)
    (package.parent / "lab-1.0.dist-info" / "entry_points.txt").write_text("")
    without = analyze(stand.log).to_json()
    assert (without["points"][0]["power_loss"], without["points"][0]["mu"]) == (None, point["mu"])
    assert "install the package that has the machine lab-bearing" in without["messages"][0]


def test_its_guard_refuses_a_set_point(package, tmp_path):
    stand = VirtualBearing(tmp_path, **ON_IT)
    assert "only on an oil film" in stand.run(lab_steps(LOAD)).reason
    assert stand.machine.writes == []


def test_its_guard_trips_in_the_controllers_own_process(package, tmp_path):
    with served_bearing(tmp_path, **ON_IT) as machine:
        faster = 'do = "set", speed = "1200 rpm"'
        (tmp_path / "p.toml").write_text(
            lab_steps(TURN, 'do = "wait", duration = "1 s"', LOAD, measure(2), faster, measure(30))
        )
        done = triborig("run", "p.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=tmp_path, cold=True)
        assert (done.returncode, "TRIPPED. The bearing is overworked." in done.stderr, machine.is_safe) == (
            3,
            True,
            True,
        )
    result = json_of("analyze", "run.h5", cwd=tmp_path, cold=True)
    assert result["points"][0]["power_loss"] == pytest.approx(POWER, rel=0.02)


def test_an_analysis_that_fails_costs_only_its_own_values(package, tmp_path):
    (package / "__init__.py").write_text(CODE.replace("torque * speed}", "1 / 0}"))
    stand = VirtualBearing(tmp_path, **ON_IT)
    stand.run(lab_steps(TURN, 'do = "wait", duration = "1 s"', LOAD, measure(2)))
    (point,) = stand.result()["points"]
    assert (point["power_loss"], "ZeroDivisionError" in point["message"], bool(point["mu"])) == (
        None,
        True,
        True,
    )


def test_code_that_cannot_be_loaded_is_named(package, tmp_path):
    (package / "__init__.py").write_text(CODE.replace("class BearingGuard", "class Other"))
    with pytest.raises(InputError, match=r"lab-bearing.toml: \[code\] guard = .*cannot be loaded"):
        load_stand(lab_folder(tmp_path, **ON_IT)).guard()
