"""`triborig console` as a process, on a terminal."""

import signal

import pytest

from analysis import analyze
from tests.rig.commands import served, triborig, wait_for
from tests.rig.console.terminal import END, F5, on_a_terminal
from tests.rig.virtual import measure, spin, steps


@pytest.mark.parametrize(("stop", "ending"), [("\x1b", "SIGTERM"), ("\x1b \r", "closed terminal")])
def test_however_it_is_ended_the_machine_stops_and_the_log_is_kept(tmp_path, stop, ending):
    """Esc stops it first: alone, and with other keys in the same slap."""
    (tmp_path / "turn.toml").write_text(steps(spin(60), measure(200)))
    with (
        served(tmp_path / "stand.toml", link_timeout=0) as machine,
        on_a_terminal("console", "--stand", "stand.toml", cwd=tmp_path) as terminal,
    ):
        wait_for(lambda: terminal.shows("IDLE"))
        terminal.type_until("r", lambda: terminal.shows("30 steps"))
        terminal.type_until(END, lambda: terminal.shows("2 steps"))
        terminal.type_until(F5, lambda: machine.inverter.running)
        terminal.type(stop)
        wait_for(lambda: terminal.shows("PAUSED"))
        assert not machine.inverter.running
        terminal.type_until("g", lambda: machine.inverter.running)
        if ending == "SIGTERM":
            terminal.process.send_signal(signal.SIGTERM)
        else:
            terminal.close()
        assert terminal.process.wait(60) == 0
        assert not machine.inverter.running
    assert analyze(next(tmp_path.glob("*.h5"))).to_json()["status"] == "aborted"


def test_without_a_stand_it_offers_the_simulated_ones(tmp_path):
    with on_a_terminal("console", cwd=tmp_path) as terminal:
        wait_for(lambda: terminal.shows("sim:drive"))
        terminal.type_until(END + "\r", lambda: terminal.shows("amplifier"))
        terminal.type_until("q", lambda: terminal.process.poll() is not None)
        assert terminal.process.wait(60) == 0


def test_without_a_terminal_it_says_so(tmp_path):
    done = triborig("console", cwd=tmp_path)
    assert (done.returncode, "needs a terminal" in done.stderr) == (2, True)
