"""Logs played through the live path. They are recorded in virtual time, and played in the host's."""

import json

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli import app
from tests.rig.drive import HOLD, SPIN, drive_steps
from tests.rig.virtual import VirtualDrive, VirtualStand, load, measure, spin, steps

PROTOCOL = steps(
    'do = "tare", duration = "1 s"',
    *(load(400), spin(), measure(4), spin(0), 'do = "expect", result = "mu", above = 0.1'),
    *(load(900), spin(), measure(4)),
)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    stand = VirtualStand(tmp_path_factory.mktemp("recorded"))
    stand.run(PROTOCOL)
    return stand


@pytest.fixture
def replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def played(stand, *options, command="run"):
        done = CliRunner().invoke(app, [command, "--stand", f"replay:{stand.log}", "--json", *options])
        return done.exit_code, json.loads(done.stdout or "{}"), done.stderr

    return played


def test_a_replay_gives_every_sample_and_the_same_result(recorded, replay, tmp_path):
    (tmp_path / "own.toml").write_text(PROTOCOL)
    before = recorded.log.read_bytes()
    code, result, _ = replay(recorded, "own.toml")
    assert (code, result["simulated"], recorded.log.read_bytes()) == (0, True, before)
    for key in ("points", "checks"):
        assert result[key] == recorded.result()[key] != []
    assert any("has been played to its end" in message for message in result["messages"])
    with h5py.File(recorded.log) as first, h5py.File(result["log"]) as second:
        for name, channel in first["channels"].items():
            for column in ("time", "raw", "value", "quality"):
                then, again = channel[column][:], second["channels"][name][column][:]
                # A replay takes a command's time from its event, so μ may begin or end a sample apart.
                differ = ~np.isclose(then, again, rtol=1e-3, equal_nan=True)
                if "derived_at" in channel["value"].attrs:
                    assert differ.sum() <= 2
                else:
                    np.testing.assert_array_equal(again, then)


def test_a_new_limit_trips_on_the_first_sample_beyond_it(recorded, replay):
    with h5py.File(recorded.log) as log:
        force, tare = log["channels/normal_force"], recorded.events("tare")[0].data["offset"]
        due = force["time"][np.argmax(force["value"][:] + tare > 700)]
    code, result, _ = replay(recorded, "--limit", "normal_force=700 N")
    assert (code, result["status"], len(result["points"])) == (3, "tripped", 1)
    assert result["reason"].startswith(f"At {due:.2f} s of the log: normal_force reached")


def test_an_old_failure_trips_again_unless_its_limit_is_eased(tmp_path, replay):
    stand = VirtualStand(tmp_path, faults=["spike:after=1s,size=1700N"])
    assert stand.run(steps(load(400), spin(), measure(30))).status == "tripped"
    code, result, said = replay(stand)
    assert code == 3 and stand.events("trip")[0].text in result.get("reason", ""), said
    eased = [f"--limit={name}.trip_samples=3" for name in ("normal_force", "tape_tension")]
    code, result, _ = replay(stand, *eased)
    assert code == 0 and "The run itself tripped" in " ".join(result["messages"])


def test_a_stall_that_was_allowed_is_allowed_again(tmp_path, replay):
    stand = VirtualDrive(tmp_path)
    rough = '{ phase = "rough", feed_rate = "1.2 mm/min", duration = "6 s" }'
    cycle = f'do = "cycle", on_stall = "continue", phases = [{rough}]'
    assert stand.run(drive_steps(HOLD, SPIN, 'do = "hold", current = "0.35 A"', cycle)).status == "completed"
    code, result, said = replay(stand)
    assert stand.events("stall") and code == 0 and "RETRACT" not in said.upper()
    assert [phase["stalled"] for phase in result["phases"]] == [True]


def test_another_protocol_may_watch_but_not_drive(recorded, replay, tmp_path):
    (tmp_path / "watch.toml").write_text(steps('do = "wait", until = "tape_tension", above = "5 kN"'))
    code, _, said = replay(recorded, "watch.toml", "--speed=30")
    assert code == 4 and "The log that is replayed has ended" in said
    code, _, said = replay(recorded, "mu-stress")
    assert code == 2 and "step 1 (rewind): a replay cannot be driven" in said


def test_read_and_the_commands_that_need_instruments(recorded, replay):
    assert abs(replay(recorded, command="read")[1]["normal_force"]["value"]) < 40
    assert "a replay has no instruments for `safe`" in replay(recorded, command="safe")[2]
    assert "Did you mean normal_force?" in replay(recorded, "--limit=normal_forse=1 N")[2]
