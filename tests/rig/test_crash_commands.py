"""`safe`, `recover` and `resume`, and two programs on one stand: real processes, as users run them."""

import json
import os
import resource
import signal
import subprocess

import h5py
import pytest

from tests.rig.commands import TRIBORIG, json_of, served, sim_command, triborig, wait_for
from tests.rig.processes import controller_of, turning
from tests.rig.virtual import edited, measure, spin, steps


def kill_both(client):
    for victim in (client.pid, controller_of(client)):
        os.kill(victim, signal.SIGSTOP)
    for victim in (controller_of(client), client.pid):
        os.kill(victim, signal.SIGKILL)
    client.wait()


def test_after_all_processes_die_the_link_times_out_and_the_run_is_resumed(tmp_path):
    with turning(tmp_path, steps(spin(60), measure(0.3), measure(200))) as (client, inverter):
        kill_both(client)
        inverter.write(0x0903, [1])  # Its link now times out after 0.1 s.
        wait_for(lambda: inverter._update() or not inverter.running)
        inverter.write(0x0903, [50])
        analysed = triborig("analyze", "run.h5", "--json", cwd=tmp_path)
        assert (analysed.returncode, json.loads(analysed.stdout)["status"]) == (0, "recovered")
        again = triborig("run", "long.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=tmp_path)
        assert all("may not have been stopped" in done.stderr for done in (analysed, again))
        inverter.first_started = None
        refused = triborig("resume", "run.h5", "--yes", "--out", "other.h5", cwd=tmp_path)
        assert (refused.returncode, inverter.first_started) == (4, None)  # --yes returns no arm.
        recovery = json_of("recover", "run.h5.journal", cwd=tmp_path)
    assert (recovery["status"], recovery["rebuilt"]) == ("recovered", True)
    assert 'during "Measure for 200 s"' in " ".join(recovery["messages"])
    assert not (tmp_path / "run.h5.journal").exists()


def test_resume_finds_the_simulated_stand_and_wants_its_truth_again(tmp_path):
    options = ["--stand", "sim:cam", "--speed", "10", "--plant", "contact=oiled", "--out", "run.h5"]
    study = ["--set", "stresses=150 MPa, 300 MPa, 400 MPa", "--set", "dwell=6 s"]
    assert (
        triborig(
            "run", "mu-stress", *study, *options, "--fault", "broken-tape:after=14s", cwd=tmp_path
        ).returncode
        == 3
    )
    assert "--plant for contact" in triborig("resume", "run.h5", cwd=tmp_path).stderr
    result = json_of("resume", "run.h5", "--plant", "contact=oiled", cwd=tmp_path)
    assert (result["log"], result["status"]) == ("run-resumed.h5", "completed")
    assert [point["mu"] for point in result["points"]] == pytest.approx([0.07825, 0.091, 0.102], rel=0.015)


@pytest.mark.parametrize("tcp", [False, True])
def test_a_live_run_can_be_analysed_but_its_stand_and_its_journal_are_its_own(tmp_path, tcp):
    with turning(tmp_path, tcp=tcp) as (client, inverter):
        for command in (["read"], ["safe"], ["run", "long.toml", "--out", "second.h5"]):
            done = triborig(*command, "--stand", "stand.toml", cwd=tmp_path)
            assert (done.returncode, "held by another program" in done.stderr) == (3, True)
            assert f"process {controller_of(client)}" in done.stderr
        if not tcp:  # The journal is the same over either.
            assert json_of("analyze", "run.h5", cwd=tmp_path)["status"] == "running"
            assert "still live" in triborig("recover", "run.h5", cwd=tmp_path).stderr
        assert (inverter.running, client.poll()) == (True, None)
        client.terminate()
        client.wait()
    assert not list(tmp_path.glob("second*"))


@pytest.mark.parametrize(("typo", "code"), [(False, 0), (True, 3)])
def test_safe_stops_a_grinder_from_cold_whatever_else_is_wrong_with_its_file(tmp_path, typo, code):
    path = tmp_path / "stand.toml"
    with served(path, "drive", as_real=True, link_timeout=0) as machine:
        quick = (
            ('max = "2 A"', 'max = "2 A"\nstop_timeout = "3 s"'),
            ('coast_down = "3 s"', 'coast_down = "1.2 s"'),
        )
        path.write_text(edited(path.read_text(), *quick, *[("bore_radius", "bore_radios")] * typo))
        machine.supply.set_points |= {9: 1000, 18: 1}
        machine.inverter._command, machine.inverter.running, machine.plc.word = 2000, True, 800
        done = triborig("safe", "--stand", path, "--json", cwd=tmp_path)
        assert (done.returncode, json.loads(done.stdout)["safe"]) == (code, not typo)
        assert (machine.inverter.running, machine.feed > 0, machine.plant.thrown) == (False, False, False)
        assert bool(machine.supply.amperes) == ("STAYS ON" in done.stderr) == typo


@pytest.mark.parametrize("options", [[], ["--tcp"]])
def test_a_port_that_goes_away_is_opened_again(tmp_path, options):
    (tmp_path / "short.toml").write_text(steps(spin(60), measure(2.5)))
    with sim_command(tmp_path / "stand.toml", *options, "--fault", "unplug:after=1s,for=0.3s"):
        stand = tmp_path / "stand.toml"
        stand.write_text(stand.read_text().replace("\nfrom =", '\nstale_after = "20 s"\nfrom ='))
        result = json_of("run", "short.toml", "--stand", "stand.toml", "--out", "run.h5", cwd=tmp_path)
    assert "normal_force has no readings from" in " ".join(result["messages"])
    with h5py.File(tmp_path / "run.h5") as file:
        quality = list(file["channels/normal_force/quality"])
    assert (4 in quality, quality[-10:]) == (True, [0] * 10)


def test_a_stop_is_tried_beyond_its_time_out_and_that_is_said_loudly(tmp_path):
    with turning(tmp_path, stop_timeout="3 s", link_timeout=0) as (client, inverter):
        inverter.write = lambda register, words: None
        client.terminate()
        said = ""
        while "Still trying to stop the machine" not in said:
            said += (line := client.stderr.readline())
            assert line
        del inverter.write
        assert (client.wait(), inverter.running) == (3, False)
        assert "The stop is now confirmed" in client.stderr.read()
    assert "THE STOP IS NOT CONFIRMED" in said


def test_a_disk_that_fills_up_stops_the_machine_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # The limit would leave half a .pyc file behind.

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (24_000, resource.RLIM_INFINITY))

    (tmp_path / "long.toml").write_text(steps(spin(60), measure(100)))
    with served(tmp_path / "stand.toml", as_real=True) as machine:
        command = [TRIBORIG, "run", "long.toml", "--stand", "stand.toml", "--out", "run.h5"]
        done = subprocess.run(
            command, cwd=tmp_path, preexec_fn=small_disk, capture_output=True, text=True, check=False
        )
        assert (done.returncode, machine.inverter.running, "Traceback" in done.stderr) == (3, False, False)
    command = [TRIBORIG, "recover", "run.h5"]
    done = subprocess.run(
        command, cwd=tmp_path, preexec_fn=small_disk, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.count("\n"), "The journal is kept" in done.stderr) == (2, 1, True)
    assert json_of("recover", "run.h5", cwd=tmp_path)["samples"]["normal_force"] > 10


def test_a_closed_stdout_changes_nothing(tmp_path):
    (tmp_path / "short.toml").write_text(steps(spin(60), measure(0.5)))
    with served(tmp_path / "stand.toml", as_real=True) as machine:
        for command in (["run", "short.toml", "--out", "run.h5"], ["read", "--count", "2"]):
            pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            with subprocess.Popen(
                [TRIBORIG, *command, "--stand", "stand.toml"], cwd=tmp_path, **pipes
            ) as client:
                client.stdout.close()
                assert (b"Traceback" in client.stderr.read(), client.wait()) == (False, 0)
        assert not machine.inverter.running
    assert (tmp_path / "run.h5").exists()
