"""A fast stream through the whole controller, in blocks."""

import numpy as np
import pytest

from analysis.runs.runlog import Quality
from tests.rig.fast_machine import LOAD, MU, FastStand, rows_lost
from tests.rig.virtual import edited

SOURCES = ("gsv", "labjack")


def overload(stand, channel, volts, rows_from_3_s):
    chosen = np.zeros(10**6, bool)
    chosen[3 * stand.machine.rate + np.array(rows_from_3_s)] = True

    def change(table, rows, times):
        table[channel, chosen[rows]] = volts

    stand.machine.change = change


@pytest.mark.parametrize("source", SOURCES)
def test_every_row_is_logged_with_one_time_and_gives_mu(tmp_path, source):
    stand = FastStand(tmp_path, source)
    assert stand.slide(2).status == "completed"
    times, ramp, quality = stand.logged("ramp")
    assert len(times) > 15_000 and not quality.any() and rows_lost(ramp[1:]) == 0
    assert (np.diff(times) > 0).all() and np.median(np.diff(times)) == pytest.approx(2e-4, rel=0.01)
    assert np.array_equal(stand.logged("friction_force")[0][1:], times[1:])
    assert stand.logged("normal_force")[1].mean() == pytest.approx(LOAD, rel=1e-4)
    assert stand.result()["points"][0]["mu"] == pytest.approx(MU, rel=0.002)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("channel", "name"), [(0, "friction_force"), (6, "d")])
def test_one_sample_over_its_limit_stops_the_drive(tmp_path, source, channel, name):
    stand = FastStand(tmp_path, source)
    overload(stand, channel, 8.0, [17])
    outcome = stand.slide(5)
    assert outcome.status == "tripped" and outcome.reason.startswith(f"{name} reached") and stand.is_stopped()
    times, values, _ = stand.logged(name)
    (trip,) = stand.events("trip")
    assert 0 < trip.time - times[values.argmax()] < 0.02


@pytest.mark.parametrize(("rows", "status"), [(range(69), "completed"), (range(70), "tripped")])
def test_samples_in_a_row_are_counted_across_blocks(tmp_path, rows, status):
    stand = FastStand(
        tmp_path, "gsv", edit=lambda text: edited(text, ("[channel.d]", "[channel.d]\ntrip_samples = 70"))
    )
    overload(stand, 6, 8.0, [*rows, 71, 72])
    assert stand.slide(3).status == status


def test_a_signal_s_limit_sees_one_sample(tmp_path):
    stand = FastStand(tmp_path, "labjack", rig="pin-on-disk")
    overload(stand, 1, 0.4, [17])
    assert stand.slide(5).reason.startswith("mu reached")


@pytest.mark.parametrize("source", SOURCES)
def test_an_overloaded_input_is_never_good_and_keeps_its_rows(tmp_path, source):
    stand = FastStand(tmp_path, source)

    def change(volts, rows, times):
        if source == "gsv":
            stand.machine.status = 0xB1 if rows[0] >= 15_000 else 0xB0
        volts[6, rows >= 15_000] = 30.0 if source == "labjack" else 1.0

    stand.machine.change = change
    assert "cannot be trusted" in stand.slide(5).reason and stand.is_stopped()
    times, values, quality = stand.logged("d")
    bad = quality == Quality.INSTRUMENT_FAULT
    assert bad.sum() > 1000 and bad[bad.argmax() :].all() and np.isnan(values[bad]).all()
    assert np.diff(times[1:]).max() < 0.003


def test_a_gauge_that_freezes_is_found_in_blocks(tmp_path):
    stand = FastStand(tmp_path, "labjack")
    overload(stand, 1, 2.5, range(10**5))
    assert stand.slide(6).reason.startswith("normal_force has frozen")
    times, _, quality = stand.logged("normal_force")
    assert (quality[times > 3.2] == Quality.FROZEN).all() and not quality[times < 2.9].any()


def test_a_tare_applies_to_blocks(tmp_path):
    stand = FastStand(tmp_path, "gsv")
    stand.machine.change = lambda volts, rows, times: np.add(volts[0], 0.1, out=volts[0])
    tare = 'do = "tare", duration = "1 s", channels = ["friction_force"]'
    assert (
        stand.run(f'rig = "reciprocating"\nstep = [{{ {tare} }}, {{ do = "wait", duration = "1 s" }}]').status
        == "completed"
    )
    times, values, _ = stand.logged("friction_force")
    assert values[times < 0.9].mean() == pytest.approx(0.2, abs=1e-3)
    assert values[-2000:].mean() == pytest.approx(0.0, abs=1e-3)


def test_a_labjack_s_stream_is_ended_with_the_run(tmp_path):
    stand = FastStand(tmp_path, "labjack")
    assert stand.slide(1).status == "completed" and not stand.machine.t7.streams


def test_frames_from_a_port_that_a_stop_has_opened_again_are_not_trusted(tmp_path):
    stand = FastStand(tmp_path, "gsv")
    controller = stand.started()
    hardware = controller._live.hardware

    def reopen_and_read():
        hardware.lines["fast"].hang_up()
        hardware.lines["fast"].open()
        stand.clock.sleep(0.005)
        hardware.instruments["fast"].read("channel_1")
        seen.append(controller._live.channels["a"].problem)

    seen = []
    stand.clock.sleep(0.1)
    hardware.bus_of("fast").command(reopen_and_read)
    controller.finish("aborted")
    assert "has not yet shown that it is the same" in seen[0]
