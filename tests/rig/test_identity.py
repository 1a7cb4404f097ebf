"""After a gap, an instrument is trusted again only if it, or its adapter, shows that it is the same."""

import math
from dataclasses import replace

import h5py
import pytest

from analysis.runs.logreader import open_log
from drivers.errors import DeviceError
from protocols.interface import Refused, Tripped
from rig.controller.stopping.safe import stop_from_cold
from rig.runner.resumption import Interrupted
from rig.runner.runner import run_plan
from sim.wire import Stream, Wire
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import STAND, Unplugged, VirtualDrive, VirtualStand, edited, load, measure, spin, steps

RPM = math.tau / 60
STROKE = steps('do = "tare", duration = "1 s"', load(300), spin(), measure(8))


def anonymous(stand):
    """Its adapters have no serial numbers."""
    for wire in stand.machine.wires.values():
        wire.adapter = None
    return stand


def test_gauges_that_come_back_under_anothers_name_trip_and_give_no_good_sample(tmp_path):
    stand = anonymous(VirtualStand(tmp_path, faults=["swap"]))
    stand.machine.load_cell.serial_number, stand.injector.neighbour.load_cell.serial_number = 111, 222
    outcome = stand.run(STROKE)
    assert (outcome.status, stand.result()["points"][0]["mu"]) == ("tripped", None)
    said = " ".join([outcome.reason, *stand.notices])
    assert "serial number 111). It answers" in said and "serial number 222" in said
    assert "serial number 111" in stand.events("identity")[0].text
    with h5py.File(stand.log) as file:
        channel = file["channels/normal_force"]
        assert channel["quality"][:][channel["time"][:] > min(stand.injector.begun.values())].all()


def test_gauges_that_show_their_serial_numbers_again_are_trusted(tmp_path):
    stand = anonymous(VirtualStand(tmp_path, faults=["unplug:for=0.3s"]))
    assert stand.run(STROKE).status == "completed"
    assert sum("has shown that it is the same" in event.text for event in stand.events("identity")) == 2


def test_an_identity_that_two_gauges_share_proves_nothing(tmp_path):
    stand = anonymous(VirtualStand(tmp_path, faults=["unplug:for=0.3s"]))
    stand.machine.load_cell.serial_number = stand.machine.tape_cell.serial_number = 0
    assert "may be another instrument" in stand.run(STROKE).reason


def test_a_gauge_that_is_exchanged_behind_its_adapter_is_found(tmp_path):
    stand = VirtualStand(tmp_path, faults=["mute:for=0.3s"])
    stand.on_show = lambda _: stand.injector.begun and setattr(stand.machine.load_cell, "serial_number", 7)
    assert "is another instrument than before" in stand.run(STROKE).reason


@pytest.mark.parametrize(("pin", "fits"), [("111", True), ("serial number 111", True), ("11", False)])
def test_a_stand_file_can_pin_an_identity(tmp_path, pin, fits):
    stand = VirtualStand(
        tmp_path, stand=edited(STAND, ("address = 1\n", f'address = 1\nidentity = "{pin}"\n'))
    )
    stand.machine.load_cell.serial_number = 111
    if fits:
        assert stand.run(steps(measure(1))).status == "completed"
    else:
        with pytest.raises(DeviceError, match=r"not the one that the stand file names.*serial number 111"):
            stand.run(steps(measure(1)))


@pytest.mark.parametrize("adapters", [anonymous, lambda stand: stand])
def test_another_machines_drive_is_never_started(tmp_path, adapters):
    stand = adapters(VirtualStand(tmp_path, faults=["swap:on=inverter,at=1s"]))
    outcome = stand.run(steps(measure(3), spin(), measure(2)))
    assert (outcome.status, stand.injector.neighbour.inverter.first_started) == ("tripped", None)
    assert outcome.unconfirmed == []  # Ours was at rest, and its tachometer still says so.


def test_another_drives_read_back_confirms_no_stop_even_in_a_takeover(tmp_path):
    faults = ["jam:after=1s", "swap:on=inverter,after=1s"]  # So that the tachometer reads zero too.
    stand = anonymous(VirtualStand(tmp_path, faults=faults, link_timeout=0))
    outcome = stand.run(steps(spin(), measure(8)))
    assert stand.machine.inverter.running and "may be another instrument" in outcome.unconfirmed[0]
    wiring = replace(stand.stand.wiring, known=outcome.known)
    assert stop_from_cold(wiring, stand.stand.guard(), stand.clock, stand.ports, print).unconfirmed


def test_another_machines_magnet_is_not_released(tmp_path):
    stand = VirtualDrive(tmp_path, faults=["swap:on=supply"])
    stand.injector.neighbour.supply.set_points |= {9: 1000, 18: 1}
    assert "coil_current" in stand.run(drive_steps(HOLD, SPIN, measure(8))).held[-1]
    assert stand.injector.neighbour.supply.amperes == 1


def test_a_drive_that_cannot_show_who_it_is_gets_stops_alone_until_the_operator_confirms(tmp_path):
    stand = anonymous(VirtualStand(tmp_path, faults=["unplug:on=inverter,at=1s"]))
    controller = stand.started()
    stand.clock.sleep(4)
    with pytest.raises(Tripped, match="Check that its cable leads to this machine"):
        controller.set("spindle_speed", 600 * RPM)
    with pytest.raises(Refused, match="Reset again to confirm"):
        controller.reset()
    assert stand.machine.inverter.first_started is None
    controller.reset()
    controller.set("spindle_speed", 600 * RPM)
    assert not stand.is_stopped()
    assert controller.finish("completed").status == "completed"


def test_a_run_is_not_resumed_with_another_gauge(tmp_path):
    stand = VirtualStand(tmp_path, faults=["broken-tape"])
    stand.run(STROKE)
    stand.machine.tape_cell.serial_number += 1
    earlier = Interrupted.read(stand.log)
    with (
        pytest.raises(DeviceError, match="was measured with another tape_cell"),
        earlier.reopened(earlier.destination(None), stand.stand) as header,
    ):
        run_plan(stand.controller(), header, earlier.plans(stand.stand)[1], stand.operator, stand)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]


def test_a_board_that_restarts_under_load_trips_and_gives_no_friction(tmp_path):
    stand = VirtualStand(tmp_path, faults=["restart:on=board"], board="fitted")
    outcome = stand.run(STROKE)
    assert (outcome.status, "restart" in outcome.reason) == ("tripped", True)
    assert stand.result()["points"][0]["mu"] is None


def test_after_a_restart_nothing_moves_until_the_board_is_tared_again(tmp_path):
    stand = VirtualStand(tmp_path, faults=["restart:on=board,at=3s"], board="fitted")
    controller = stand.started()

    def tare():
        controller.begin_tare(["tape_tension"])
        stand.clock.sleep(1)
        controller.end_tare()

    tare()
    stand.clock.sleep(5)
    controller.reset()
    with pytest.raises(Refused, match="tape_tension lost its tare"):
        controller.set("spindle_speed", 600 * RPM)
    tare()
    controller.set("spindle_speed", 600 * RPM)
    assert controller.finish("completed").status == "completed"


def test_a_board_that_loses_a_column_trips(tmp_path):
    stand = VirtualStand(tmp_path, faults=["lost-column"], board="fitted")
    assert stand.run(STROKE).status == "tripped"
    with h5py.File(stand.log) as file:
        assert (
            25.24 not in file["channels/tape_tension/raw"][:][file["channels/tape_tension/quality"][:] == 0]
        )


@pytest.mark.parametrize("serial_number", [111, 222])
def test_a_calibration_holds_only_for_the_instrument_that_it_was_made_on(tmp_path, serial_number):
    (tmp_path / "load.toml").write_text(
        'channel = "normal_force"\nmeasured = "2026-03-31"\nunit = "N"\nreading_unit = "kg"\n'
        'coefficients = [0.0, 0.102]\ninstrument = "instrument type 0, firmware 0, year 0, serial number 111"'
    )
    calibrated = ('max = "2000 N"', 'calibration = "load.toml"\nmax = "2000 N"')
    stand = VirtualStand(tmp_path, stand=edited(STAND, calibrated))
    stand.machine.load_cell.serial_number = serial_number
    if serial_number == 111:
        assert stand.run(steps(measure(1))).status == "completed"
    else:
        with pytest.raises(DeviceError, match="normal_force was calibrated on another instrument"):
            stand.run(steps(measure(1)))


def test_a_column_that_turns_to_a_dash_is_flagged_and_logged(tmp_path):
    text = STAND + '[bus.w]\nport = "w"\n[instrument.b]\nprofile = "line-stream"\nbus = "w"\n'
    text += "".join(f'[channel.c{n}]\nfrom = "b.column_{n}"\nunit = "N"\nrate = "10 Hz"\n' for n in (1, 3))
    stand = VirtualStand(tmp_path, stand=text)
    lines = Stream(0.1, lambda: b"1 2 -\n" if stand.clock.now() > 2 else b"1 2 3\n")
    stand.machine.wires["w"] = Wire(Unplugged(), 9600, False, stream=lines)
    stand.run(steps(spin(), measure(6)))
    with open_log(stand.log) as run:
        assert (run.channels["c3"].quality[:] != 0).sum() > 40
    assert "c3" in [event.data["channel"] for event in stand.events("fault")]
