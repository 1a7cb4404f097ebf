"""The control loops and their tuning, against the simulator's true load and temperature."""

import re

import numpy as np
import pytest

from analysis import InputError
from drivers.modbus.profile import RegisterOutput
from tests.rig.virtual import VirtualStand, edited, load, measure, spin, steps
from tests.tribometer.rigs import BARE, TARE, WEIGHT, PinOnDisk, slide

LIMIT = 120.0
SCREW = {**BARE, "screw": "speed", "tachometer": "absent", "gap": 5e-5}


def tuned(folder, spring, **plant):
    stand = PinOnDisk(folder, spring=spring, **SCREW | plant)
    assert (result := stand.tune("normal_force")).is_good
    assert result.gains.slope == pytest.approx(spring, rel=0.1)
    return stand


@pytest.mark.parametrize("spring", [1e4, 1e6])
def test_a_tuned_screw_holds_its_load_against_wear_and_growth(tmp_path, spring):
    stand = tuned(tmp_path, spring, run_out=0.0, heater="loop", growth=5e-7)
    seen = stand.watch(lambda plant: plant.normal_force)
    heat = 'do = "set", temperature = "60 degC"'
    assert (
        stand.do(TARE, load(50), slide(), 'do = "wait", duration = "8 s"', heat, measure(20)).status
        == "completed"
    )
    assert stand.plant.heaviest < 55 and stand.plant.celsius > 40 and stand.plant.contact.depth > 5e-6
    held = [newtons for label, _, newtons in seen if label.startswith("Measure")]
    assert len(held) >= 200 and min(held) > 49.5 and max(held) < 50.5
    assert stand.plant.normal_force == 0


@pytest.mark.parametrize("spring", [1e4, 1e6])
@pytest.mark.parametrize("fault", ["cut", "frozen", "silent", "reversed"])
@pytest.mark.parametrize("during", ["Tare", "Load to 100", "Measure", "Load to 5"])
def test_a_faulty_gauge_or_motor_trips_before_the_overload(tmp_path, spring, fault, during):
    stand = PinOnDisk(tmp_path, spring=spring, **SCREW | {"screw": "loop"})
    machine = stand.machine

    def strike(snapshot):
        if stand.labels[-1].startswith(during) and (during != "Load to 100" or stand.plant.normal_force > 70):
            stand.on_show, reading = lambda snapshot: None, machine.gauges[1].force()
            machine.cut_gauge, machine.motor.reversed = fault == "cut", fault == "reversed"
            if fault == "frozen":
                machine.gauges[1].force = lambda: reading
            if fault == "silent":
                stand.unplug("gauges")

    stand.on_show = strike
    outcome = stand.do(TARE, load(10), load(100), slide(), measure(3), load(5))
    machine.update()
    assert (outcome.status, stand.plant.heaviest < LIMIT, machine.motor.speed) == ("tripped", True, 0)
    assert stand.plant.normal_force < 2 or "LOAD" in " ".join(outcome.alarms)


def test_a_tuned_heater_reaches_its_set_point_and_is_left_off(tmp_path):
    stand = PinOnDisk(tmp_path, **WEIGHT | {"heater": "power", "tachometer": "absent"})
    stand.edit(lambda text: text.replace('"25 Hz"', '"2 Hz"'))
    assert stand.tune("temperature").is_good
    seen = stand.watch(lambda plant: plant.celsius)
    assert (
        stand.do('do = "set", temperature = "100 degC"', 'do = "wait", duration = "240 s"').status
        == "completed"
    )
    hottest, last = max(each[2] for each in seen), seen[-1][2]
    assert hottest < 102 and last == pytest.approx(100, abs=2) and not stand.machine.oven.heats


@pytest.mark.parametrize(
    ("fault", "said"), [("loose-sensor:at=5s", "does not reach"), ("mute:on=heater,at=5s,for=3s", "heater")]
)
def test_a_heater_that_is_not_seen_trips(tmp_path, fault, said):
    stand = PinOnDisk(tmp_path, faults=[fault], **WEIGHT | {"heater": "loop", "tachometer": "absent"})
    outcome = stand.do('do = "set", temperature = "100 degC"', 'do = "wait", duration = "100 s"')
    assert said in outcome.reason and not stand.machine.oven.heats and stand.plant.celsius < 80


def test_a_slew_limit_paces_the_set_point(tmp_path):
    stand = PinOnDisk(tmp_path, **SCREW | {"screw": "loop"})
    stand.edit(lambda text: edited(text, ('output = "screw"', 'output = "screw"\nslew = "2 N/s"')))
    seen = stand.watch(lambda plant: plant.normal_force)
    assert stand.do(TARE, load(20)).status == "completed"
    times, loads = np.array([each[1:] for each in seen if 6 < each[2] < 17]).T
    assert np.polyfit(times, loads, 1)[0] == pytest.approx(2, rel=0.1)


def test_the_cam_stands_screw_takes_a_loop(tmp_path):
    stand = VirtualStand(tmp_path, screw="loop")
    tables = (
        'do = "rewind"',
        TARE,
        'do = "load", stress = "300 MPa"',
        spin(),
        measure(5),
        'do = "rewind"',
        TARE,
    )
    assert stand.run(steps(*tables)).status == "completed"
    (point,) = stand.result()["points"]
    assert point["stress"] == pytest.approx(300e6, rel=0.01)
    assert point["mu"] == pytest.approx(stand.plant.settings.law(point["stress"]), rel=0.01)


@pytest.mark.parametrize("fault", ["reversed-screw:at=0s", "stuck-screw:at=0s"])
def test_tuning_gives_up_on_a_screw_that_makes_no_contact(tmp_path, fault):
    stand = PinOnDisk(tmp_path, faults=[fault], **SCREW)
    stand.edit(lambda text: edited(text, ('role = "load"', 'role = "load"\nback_off = "0.2 mm"')))
    assert "has made no contact" in stand.tune("normal_force").reason and not stand.machine.motor.speed


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("mm/s/N", "mm/N", 'wrong dimension. Write it like "0.1 mm/s/N"'),
        ('gain = "0', 'gain = "-0', "must be above zero"),
        ('gain = "0', '# gain = "0', "triborig tune normal_force"),
        ('output = "screw"', 'output = "scre"', "Did you mean screw"),
        ('output = "screw"', 'output = "spindle_speed"', 'role is "load" or "heat"'),
        ('output = "screw"', 'output = "heater"', "a heater holds a temperature"),
        ("[loop.normal_force]", "[loop.load]", "named after the channel"),
        ('output = "heater"', 'output = "heater"\ngap = "1 mm"', "this is for a screw"),
        ('output = "screw"', 'output = "screw"\nmax = "130 N"', "below the channel's `max`"),
        ('min = "-2 mm/s"', "", "able to go back"),
    ],
)
def test_a_wrong_loop_is_refused_with_its_cure(tmp_path, old, new, said):
    stand = PinOnDisk(tmp_path)
    with pytest.raises(InputError, match=re.escape(said)):
        stand.edit(lambda text: edited(text, (old, new)))
        stand.stand.facts()


def test_a_ramp_does_not_hide_a_loose_thermocouple(tmp_path):
    stand = PinOnDisk(
        tmp_path, faults=["loose-sensor:at=2s"], **WEIGHT | {"heater": "loop", "tachometer": "absent"}
    )
    ramp = 'do = "ramp", temperature = "120 degC", duration = "200 s"'
    assert "does not reach" in stand.do('do = "set", temperature = "30 degC"', ramp).reason
    assert stand.plant.celsius < 100


@pytest.mark.parametrize("cut", [False, True])
def test_a_tuned_valve_holds_its_load_and_cannot_pass_the_limit(tmp_path, cut):
    stand = PinOnDisk(tmp_path, **SCREW | {"screw": "force", "spring": 1e5})
    valve = '[output.valve]\nto = "motor.force"\nrole = "load"\nmax = "300 N"'
    stand.edit(lambda text: edited(text, ('[output.normal_force]\nto = "motor.force"', valve)))
    assert stand.tune("normal_force").is_good
    stand.on_show = lambda _: setattr(stand.machine, "cut_gauge", cut and stand.labels[-1].startswith("Load"))
    assert stand.do(TARE, load(40), measure(1)).status == ("tripped" if cut else "completed")
    assert stand.plant.heaviest < (LIMIT if cut else 44)


def test_a_float_output_has_no_steps():
    assert RegisterOutput.model_validate({"register": 0, "type": "float32", "read_back": "it"}).step == 0
