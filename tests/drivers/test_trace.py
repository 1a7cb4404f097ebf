import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from drivers.errors import NoReply
from drivers.transport.line import Line, Tally
from drivers.transport.ports import PortSettings
from drivers.transport.trace import Trace, begin_trace
from sim.virtual_time import VirtualClock
from tests.drivers.wire import ScriptedPort, instrument


def traced(path, *exchanges):
    clock = VirtualClock()
    port = ScriptedPort(clock, exchanges)
    return Line(PortSettings("COM3"), clock, lambda _: port, Trace(path))


def test_requests_replies_time_outs_and_late_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.transport.trace._LAST_WAIT", 60)
    begin_trace(path := tmp_path / "wire.txt")
    line = traced(path, (b"SI\r\n", (0.3, b"S I\r\n")), (b"SI\r\n", b"S S 1", (0.01, b" g\r\n")))
    balance = instrument(line, "mt-sics")
    with pytest.raises(NoReply):
        balance.read("weight")
    balance.read("weight")
    line.close()
    rows = [row.split("\t") for row in path.read_text().splitlines()[1:]]
    assert [row[2] for row in rows] == [">", "!", "~", ">", "<"]
    assert rows[-1][1:] == ["COM3", "<", "53 20 53 20 31 20 67 0d 0a", "S S 1 g.."]
    assert abs(datetime.now(UTC) - datetime.fromisoformat(rows[0][0])) < timedelta(minutes=10)
    assert line.tally == Tally(requests=2, unanswered=1, spoilt=0, sent=8, received=9, discarded=5)


def test_only_a_trace_is_added_to(tmp_path):
    for _ in range(2):
        begin_trace(tmp_path / "wire.txt")
    assert len((tmp_path / "wire.txt").read_text().splitlines()) == 1
    (tmp_path / "stand.toml").write_text('rig = "cam"')
    with pytest.raises(ValueError, match="not a trace"):
        begin_trace(tmp_path / "stand.toml")
    assert (tmp_path / "stand.toml").read_text() == 'rig = "cam"'


def test_a_disk_that_hangs_does_not_hold_up_the_line(tmp_path):
    freed = threading.Event()

    class Hanging(type(Path())):
        def open(self, *arguments):
            freed.wait()
            raise OSError("full")

    line = traced(Hanging(tmp_path / "wire.txt"), *[(b"SI\r\n", b"S S 1 g\r\n")] * 3)
    assert [instrument(line, "mt-sics").read("weight")["weight"].value for _ in range(3)] == [1, 1, 1]
    freed.set()
