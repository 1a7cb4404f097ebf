"""A computer that sleeps, and processes that are suspended."""

import math
import os
import sys
import time

import pytest

from drivers.clock import WallClock
from protocols.cam import TRAVEL_LEFT
from rig.controller.core import Controller
from rig.runner.header import describe_run
from sim.wire import memory_ports
from tests.campaign.mortal import MortalClock
from tests.rig.commands import wait_for
from tests.rig.processes import turning
from tests.rig.virtual import VirtualStand, measure, steps

RPM = math.tau / 60


def suspended(folder, rpm):
    stand, told = VirtualStand(folder, link_timeout=0), []
    life = MortalClock(stand.clock)
    controller = Controller(
        stand.stand.wiring, stand.stand.guard(), life, memory_ports(stand.machine.wires, life)
    )
    controller.start(describe_run(stand.log, stand.stand, stand.plan(steps(measure(1))), {}), told.append)
    controller.set("spindle_speed", rpm * RPM)
    life.sleep(2)
    life.suspend(20)
    life.sleep(1)
    controller.peek()
    life.sleep(3)
    return stand, controller.finish("completed"), [notice.text for notice in told]


def test_a_pause_in_motion_trips_is_named_and_counts_as_travel(tmp_path):
    stand, outcome, told = suspended(tmp_path, 600)
    assert outcome.reason.startswith("The computer slept, or triborig was suspended, for 20.")
    assert (outcome.status, told, stand.is_stopped()) == ("tripped", [], True)
    assert 0.9 * math.pi / 2 - outcome.derived[TRAVEL_LEFT] >= stand.plant.angle > math.radians(20)


def test_a_pause_at_rest_is_a_gap_and_no_fault_of_the_disk_or_the_instruments(tmp_path):
    stand, outcome, told = suspended(tmp_path, 0)
    assert (outcome.status, len(told)) == ("completed", 1)
    (gap,) = (event for event in stand.events("gap") if "channel" not in event.data)
    assert gap.data["end"] - gap.data["start"] == pytest.approx(20, abs=0.1)
    assert gap.text in stand.result()["messages"]


@pytest.mark.skipif(sys.platform != "linux", reason="it mocks Linux's clocks")
def test_the_clock_goes_on_while_the_computer_sleeps(monkeypatch):
    """On Linux, only CLOCK_BOOTTIME does."""
    slept, real = [0.0], time.clock_gettime
    monkeypatch.setattr(
        time, "clock_gettime", lambda which: real(which) + slept[0] * (which == time.CLOCK_BOOTTIME)
    )
    clock = WallClock()
    slept[0] = 3600.0
    assert clock.now() > 3599


def test_sleep_is_held_off_for_as_long_as_the_controller_lives(tmp_path, monkeypatch):
    helper = tmp_path / "systemd-inhibit"
    helper.write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/held\ncat\nrm {tmp_path}/held\n')
    helper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with turning(tmp_path) as (client, _):
        assert (tmp_path / "held").read_text() == "--what=sleep\n"
        client.terminate()
        client.wait()
    wait_for(lambda: not (tmp_path / "held").exists())
