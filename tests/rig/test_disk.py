"""A disk that is full, slow or stalled."""

import os
import re
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from analysis import InputError
from analysis.runs.journal import JournalWriter
from analysis.runs.recovery import recover
from rig.runner.header import check_room, describe_run
from rig.runner.runner import run_plan
from tests.campaign.world import BadDisk
from tests.rig.virtual import VirtualStand, measure, spin, steps

LONG_RUN = steps(spin(), measure(20))


@pytest.mark.parametrize(("full", "said"), [(True, "No space left"), (False, "disk has stalled")])
def test_a_disk_that_fails_stops_the_machine_and_the_rest_is_rescued(tmp_path, full, said):
    stand = VirtualStand(tmp_path)
    controller, plan, seen = stand.controller(), stand.plan(LONG_RUN), []
    journals = []

    def fail():
        journals.append(journal := controller._recorder._journal)
        journal._file = BadDisk(journal._file, stand.clock, full)

    stand.at(2.0, fail)
    stand.at(2.2 if full else 4.1, lambda: seen.append(stand.machine.inverter.running))
    outcome = run_plan(
        controller, describe_run(stand.log, stand.stand, plan, {}), plan, stand.operator, stand
    )
    assert (said in outcome.reason, seen, stand.log.exists()) == (True, [False], False)
    rescued = recover(Path(re.search(r"recover (\S+)$", outcome.log_error)[1]))
    with h5py.File(rescued.log) as file:
        time = file["channels/tape_tension/time"][:]
    if not full:  # The stalled disk has the run's start.
        journals[0].abandon()  # As its process does by ending.
        with h5py.File(recover(stand.log).log) as file:
            time = np.concatenate([file["channels/tape_tension/time"][:], time])
    assert (time[0] < 0.2, time[-1] > 2.4, np.diff(time[1:]).max() < 0.03) == (True,) * 3
    assert rescued.status == "tripped"


def test_the_journal_is_synced_twice_a_second_and_never_by_a_bus(tmp_path, monkeypatch):
    stand, syncs = VirtualStand(tmp_path), []
    monkeypatch.setattr(
        os, "fsync", lambda _: syncs.append((stand.clock.now(), threading.current_thread().name))
    )
    stand.run(steps(measure(5)))
    during = [sync for sync in syncs if sync[0] < 5]
    began = stand.events("identity")[0].time  # With the journal.
    assert np.diff([began, *(time for time, _ in during), 5]).max() < 0.5
    assert {thread for _, thread in during} == {"sync"}


@pytest.mark.parametrize(("seconds", "status"), [(3, "completed"), (12, "tripped")])
def test_a_slow_sync_costs_no_reading_and_a_hung_one_trips(tmp_path, monkeypatch, seconds, status):
    stand, waits = VirtualStand(tmp_path), [seconds]
    monkeypatch.setattr(JournalWriter, "sync", lambda _: stand.clock.sleep(waits.pop() if waits else 0))
    assert stand.run(LONG_RUN).status == status
    assert len(stand.events("disk")) == 1
    with h5py.File(stand.log) as file:
        assert np.diff(file["channels/tape_tension/time"][1:]).max() < 0.03


def test_free_space_is_checked_against_the_length_of_the_run(tmp_path, monkeypatch):
    stand = VirtualStand(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=50e6))
    check_room(stand.log, stand.stand, stand.plan(steps(measure(3600))))
    # 105 readings and 20 derived values a second, for 87 000 s, at 27 bytes and twice over, and 2 MB.
    with pytest.raises(InputError, match="needs about 589 MB, and its disk has 50 MB free"):
        check_room(stand.log, stand.stand, stand.plan(steps(measure(86400))))
