"""Whole commands and runs on ports that boot, and on connections that the device closes."""

from contextlib import nullcontext

import h5py
import pytest

from analysis.errors import InputError
from drivers.errors import NoReply
from rig.cli.bringup import reading
from rig.doctor.examination import examine
from rig.simulated.virtual import VirtualRig
from rig.stand.file import parse_stand
from tests.drivers.test_awkward_ports import Arduino, Connection
from tests.rig.virtual import STAND, VirtualStand, edited, measure, spin, steps

BOARD = """
[bus.board]
port = "board"
[instrument.board]
profile = "{}"
bus = "board"
[channel.mass]
from = "board.{}
rate = "10 Hz"
max = "1 kg"
"""


def with_board(folder, streams):
    text = BOARD.format(*(("line-stream", 'column_1"\nunit = "g"') if streams else ("mt-sics", 'weight"')))
    stand = VirtualStand(folder, stand=STAND + text)
    board, others = Arduino(stand.clock, streams, b"Starting...\r\n"), stand.ports
    stand.ports = lambda settings: (board.open if settings.name == "board" else others)(settings)
    return stand, board


@pytest.mark.parametrize("streams", [True, False])
class TestABoardThatBoots:
    def test_read(self, tmp_path, streams, monkeypatch):
        stand, board = with_board(tmp_path, streams)
        monkeypatch.setattr(reading, "WallClock", lambda speed: stand.clock)
        monkeypatch.setattr(reading, "open_port", stand.ports)
        monkeypatch.setattr(reading, "claim", nullcontext)
        masses = [each["mass"].latest for each in reading._rounds(stand.stand, 3)]
        assert [each.value for each in masses] == pytest.approx([0.0123] * 3) and board.openings == 1
        assert masses[2].time - masses[0].time > 0.3

    def test_doctor(self, tmp_path, streams):
        stand, board = with_board(tmp_path, streams)
        findings = examine(stand.stand, stand.clock, stand.ports, 1.0, 365)
        assert [each for each in findings if each.status == "fault"] == [] and board.openings == 1
        assert [each.status for each in findings if (each.check, each.subject) == ("errors", "board")] == [
            "ok"
        ]

    def test_a_run_waits_for_it_at_the_start_and_not_when_it_falls_silent(self, tmp_path, streams):
        stand, board = with_board(tmp_path, streams)
        stand.at(8.0, lambda: setattr(board, "read", lambda wait: stand.clock.sleep(max(wait, 0)) or b""))
        assert "mass" in stand.run(steps(spin(), measure(20))).reason
        assert 8.0 < stand.told_at < 9.3 and stand.is_stopped() and board.openings == 1

    def test_a_machine_that_is_found_running_does_not_wait_for_it(self, tmp_path, streams):
        stand, _ = with_board(tmp_path, streams)
        stand.machine.inverter.write(0x2001, [2000])
        stand.machine.inverter.write(0x2000, [0x12])
        stand.clock.sleep(2)
        with pytest.raises(NoReply, match="found running"):
            stand.started()
        assert stand.clock.now() < 2 + 1.8


def over_tcp(folder, **how):
    text = edited(STAND, *((f'port = "{bus}"', f'port = "tcp://{bus}"') for bus in ("gauges", "inverter")))
    stand = VirtualStand(folder)
    VirtualRig.__init__(stand, "cam", folder, 1, {}, stand=text, tcp=True)
    others, stand.made = stand.ports, []

    def opener(settings):
        if not settings.is_modbus_tcp:
            return others(settings)
        stand.made.append(Connection(others(settings), stand.clock, **how))
        return stand.made[-1]

    stand.ports = opener
    return stand


@pytest.mark.parametrize("how", [{"linger": 0}, {"linger": 0.003}, {"idle": 0.1}])
def test_a_drive_starts_and_no_reading_is_lost_although_the_devices_hang_up(tmp_path, how):
    stand = over_tcp(tmp_path, **how)
    outcome = stand.run(steps(spin(), measure(3)))
    assert (outcome.status, outcome.has_stopped) == ("completed", True) and len(stand.made) > 10
    with h5py.File(stand.log) as file:
        force = file["channels/normal_force"]
        assert not force["quality"][:].any() and len(force["value"]) > 150
        assert file["channels/spindle_speed/value"][:].max() == pytest.approx(62.8, rel=0.05)
    assert not any("is back" in text for text in stand.notices)


@pytest.mark.parametrize(("how", "within"), [({}, 0.2), ({"linger": 0}, 2.2)])
def test_another_device_behind_a_new_connection_is_noticed(tmp_path, how, within):
    stand = over_tcp(tmp_path, **how)

    def swap():
        devices = stand.machine.wires["gauges"].responder.devices
        devices[1], devices[2] = devices[2], devices[1]
        for each in stand.made:
            each.closes_at = stand.clock.now()

    stand.at(5.0, swap)
    assert "another instrument than before" in stand.run(steps(spin(), measure(20))).reason
    assert stand.told_at < 5.0 + within and stand.is_stopped()


def test_the_keys_of_a_bus(tmp_path):
    text = edited(STAND, ('port = "gauges"', 'port = "gauges"\ndtr = false\nrts = true\nboot_time = "4 s"'))
    bus = parse_stand(text, "stand.toml", tmp_path).wiring.buses["gauges"]
    assert (bus.dtr, bus.rts, bus.longest_boot) == (False, True, 4)
    with pytest.raises(InputError, match=r"\[bus.gauges\] dtr.*only a serial port"):
        parse_stand(text.replace('port = "gauges"', 'port = "tcp://gauges"'), "stand.toml", tmp_path)
