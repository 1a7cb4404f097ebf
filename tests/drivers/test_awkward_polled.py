"""Polled devices that depart from the textbook, each described in TOML and met as literal bytes."""

import json
from contextlib import nullcontext, suppress
from random import Random

import pytest

from analysis.errors import InputError
from drivers.errors import BadReply, DeviceError, NoReply, Rejected
from drivers.scan.found import Named
from drivers.text.instrument import AsciiInstrument
from protocols.interface import Tripped
from rig.cli.bringup import reading
from rig.doctor.examination import examine
from rig.stand.profiles import find_profile
from sim.emulated.instrument import Emulation
from sim.wire import Wire
from tests.drivers.bench import OneInstrument
from tests.drivers.test_emulation import parsed, served
from tests.drivers.test_scan import scanned
from tests.drivers.wire import expect_wire, instrument, with_crc

THERMOMETER = """
protocol = "modbus"
value.t = { register = 1, type = "int16", scale = 0.1, unit = "degC", missing = [0x8000, 0x7FFF] }
value.f = { register = 8, type = "float32", missing = [-999.9] }
"""
ONE_WIRE = """
protocol = "ascii"
value.t = { request = "T", reply = '(?P<value>-?\\d+\\.\\d\\d)', unit = "degC", missing = [-127] }
"""
PAIR = """
protocol = "ascii"
value.force = { request = "M\\r", reply = '(?P<value>-?\\d+\\.\\d);-?\\d+', unit = "N" }
value.speed = { request = "M\\r", reply = '-?\\d+\\.\\d;(?P<value>-?\\d+)', unit = "rpm" }
"""
PLAIN = """
protocol = "modbus"
write_function = 6
value.level = { register = 5, scale = 0.1, unit = "V" }
output.level = { register = 5, scale = 0.1, unit = "V", read_back = "level" }
"""
DRIVE = """
protocol = "ascii"
reply_end = "\\r"
command.lamp = { request = "LAMP\\r", reply = "OK" }
heartbeat.every_ms = 500
setup.reading = [{ request = "RPM\\r", reply = "OK" }]
setup.unlock = [{ request = "KEY\\r", reply = "OK" }]
setup.outputs = [{ request = "ARM\\r", reply = "OK" }]
value.speed = { request = "N?\\r", reply = 'N(?P<value>\\d+)', unit = "rpm" }
value.wanted = { request = "W?\\r", reply = 'W(?P<value>\\d+)', unit = "rpm" }
value.running = { request = "R?\\r", reply = 'R(?P<value>\\d)' }
[output.speed]
request = "W={value:d}\\r"
reply = "OK"
unit = "rpm"
read_back = "wanted"
motion = { forward = "GO\\r", stop = "HALT\\r", actual = "speed", repeat_while = "running" }
"""
MOTOR = """
channel.rotor = { from = "it.speed", rate = "5 Hz" }
output.motor = { to = "it.speed", role = "motion", max = "900 rpm" }
"""
READ_LEVEL = with_crc("01 03 00 05 00 01")
SET_5_V = with_crc("01 06 00 05 00 32")
SHOWS_5_V = (READ_LEVEL, with_crc("01 03 02 00 32"))


class Answers:
    def __init__(self, replies):
        self.replies, self.heard = replies, []

    def is_whole(self, received):
        return True

    def respond(self, request):
        self.heard.append(request)
        return self.replies.get(request, b""), 0.002


class LockedDrive:
    """It takes no write until it gets KEY. It stops if GO is not repeated within 2 s, and coasts for 1 s."""

    def __init__(self):
        self.now, self.heard, self.refusal, self.loses = lambda: 0.0, [], "LOCKED\r", ()
        self.restart()

    def restart(self):
        self.unlocked, self.wanted, self.runs_until = False, 0, -9.0

    def halt(self):
        self.runs_until = min(self.runs_until, self.now())

    def is_whole(self, received):
        return received.endswith(b"\r")

    def respond(self, request):
        if (text := request.decode().strip()) in self.loses:
            return b"", 0.0
        now, reply = self.now(), "OK\r"
        shown = {"N": self.wanted * (now < self.runs_until + 1), "W": self.wanted, "R": now < self.runs_until}
        if text.endswith("?"):
            return f"{text[0]}{shown[text[0]]:d}\r".encode(), 0.002
        self.heard.append(text)
        self.unlocked |= text == "KEY"
        if not self.unlocked and text != "RPM":
            reply = self.refusal
        elif text == "GO":
            self.runs_until = now + 2
        elif text == "HALT":
            self.halt()
        elif text.startswith("W="):
            self.wanted = int(text[2:])
        return reply.encode(), 0.002


@pytest.fixture
def bench(tmp_path):
    drive = LockedDrive()
    bench = OneInstrument(tmp_path, DRIVE, Wire(drive, 115200, False), MOTOR)
    bench.drive, drive.now = drive, bench.clock.now
    return bench


@pytest.mark.parametrize(("word", "code"), [("80 00", "0x8000"), ("7F FF", "0x7FFF"), ("FF 9C", None)])
def test_a_register_with_the_code_for_a_missing_sensor(word, code):
    with expect_wire((with_crc("01 03 00 01 00 01"), with_crc(f"01 03 02 {word}"))) as line:
        reading = instrument(line, parsed(THERMOMETER)).read("t")["t"]
    assert code in reading.fault if code else (reading.value, reading.fault) == (-10, None)


def test_a_float_code_is_compared_as_the_instrument_rounds_it():
    with expect_wire((with_crc("01 03 00 08 00 02"), with_crc("01 03 04 C4 79 F9 9A"))) as line:
        assert "-999.9" in instrument(line, parsed(THERMOMETER)).read("f")["f"].fault


def test_a_text_with_the_code_for_a_missing_sensor():
    with expect_wire((b"T", b"-127.00\r\n"), (b"T", b"127.00\r\n")) as line:
        device = instrument(line, parsed(ONE_WIRE))
        assert "missing or broken sensor (code -127)" in device.read("t")["t"].fault
        assert device.read("t")["t"].value == 127


@pytest.mark.parametrize("profile", [THERMOMETER, ONE_WIRE])
def test_an_emulated_fault_is_the_code(profile):
    emulation, device = served(parsed(profile))
    emulation.set("t", None)
    assert "missing" in device.read("t")["t"].fault


@pytest.mark.parametrize(("reply", "kelvin"), [(b"-273.20\r\n", None), (b"-273.10\r\n", pytest.approx(0.05))])
def test_a_temperature_below_absolute_zero_is_never_good(tmp_path, reply, kelvin):
    bench = OneInstrument(
        tmp_path, ONE_WIRE, Wire(Answers({b"T": reply}), 9600, False), 'channel.t.from = "it.t"'
    )
    with bench.running():
        snapshot = bench.wait(2).snapshot
    assert snapshot.samples["t"].value == kelvin
    assert ("absolute zero" in (snapshot.problems["it"] or "")) == (kelvin is None)


def test_values_of_one_reply_take_one_request_and_have_one_time(tmp_path):
    device = Answers({b"M\r": b"12.5;300\r\n"})
    tables = 'channel.f.from = "it.force"\nchannel.n.from = "it.speed"'
    bench = OneInstrument(tmp_path, PAIR, Wire(device, 9600, False), tables)
    with bench.running():
        bench.wait(0.5)
        device.heard.clear()
        bench.wait(10)
        force, speed = (bench.live.peek().snapshot.samples[name] for name in "fn")
    assert (force.raw, speed.raw, force.time) == (12.5, 300, speed.time)
    assert len(device.heard) == 10


def test_an_emulated_reply_holds_all_its_values():
    emulation, device = served(parsed(PAIR))
    emulation.set("force", -12.5)
    emulation.set("speed", 300)
    assert [each.value for each in device.read("force", "speed").values()] == [-12.5, 300]


def test_the_set_up_comes_first_and_the_heartbeat_keeps_the_drive_running(bench):
    with bench.running() as controller:
        bench.wait(2)
        assert bench.drive.heard == ["RPM"]
        controller.set("motor", 31.416)
        assert bench.drive.heard == ["RPM", "KEY", "ARM", "W=300", "GO"]
        state = bench.wait(10)
        assert (state.trip, state.snapshot.samples["rotor"].raw) == (None, 300)
        assert bench.drive.heard[5:] == ["GO"] * 20
    assert not bench.stop.alarms
    assert "GO" not in bench.drive.heard[bench.drive.heard.index("HALT") :]


def test_the_set_up_is_sent_again_after_a_restart_that_left_no_gap(bench):
    with bench.running() as controller:
        controller.set("motor", 31.416)
        controller.set("motor", 0)
        bench.wait(2)
        bench.drive.restart()
        bench.drive.heard.clear()
        controller.set("motor", 31.416)
        assert bench.wait(1).trip is None
        assert {"RPM", "KEY", "ARM", "GO"} <= set(bench.drive.heard)


def test_the_set_up_is_sent_again_after_a_gap(bench):
    with bench.running():
        bench.drive.loses = ("N?",)
        bench.wait(0.5)
        bench.drive.loses, bench.drive.heard = (), []
        bench.wait(2)
        assert set(bench.drive.heard) == {"RPM"}


def test_the_heartbeat_does_not_restart_a_drive_that_coasts_after_a_stop_at_its_keypad(bench):
    with bench.running() as controller:
        controller.set("motor", 31.416)
        bench.wait(2)
        bench.drive.halt()
        bench.drive.heard.clear()
        assert "stopped by itself" in bench.wait(3).trip
    assert "GO" not in bench.drive.heard


def test_the_heartbeat_does_not_undo_a_stop_that_was_lost(bench):
    with bench.running() as controller:
        controller.set("motor", 31.416)
        bench.wait(2)
        bench.drive.loses, bench.drive.heard = ("HALT",), []
        controller.interrupt()
        bench.wait(4)
        assert "GO" not in bench.drive.heard
        bench.drive.loses = ()


@pytest.mark.parametrize("refusal", ["LOCKED\r", ""])
def test_a_stop_goes_first_and_the_unlock_follows_if_it_is_not_taken(bench, refusal):
    drive = bench.drive
    drive.wanted, drive.runs_until, drive.refusal = 300, 1e9, refusal
    with bench.running():
        assert "already running" in bench.wait(3).trip
    assert [each for each in drive.heard if each != "RPM"][:3] == ["HALT", "KEY", "HALT"]
    assert "ARM" not in drive.heard
    assert not bench.stop.alarms


def test_a_stop_does_not_depend_on_a_set_up_that_fails(bench):
    with bench.running() as controller:
        controller.set("motor", 31.416)
        bench.drive.loses = ("KEY", "RPM", "ARM", "N?")
        bench.wait(0.5)
        bench.drive.loses = ("KEY", "RPM", "ARM")
    assert not bench.stop.alarms


def test_the_doctor_sends_only_the_set_up_for_reading_and_says_what_a_dead_computer_leaves(bench):
    findings = examine(bench.stand, bench.clock, bench.ports, 0.2, 365)
    assert set(bench.drive.heard) == {"RPM"}
    assert ["STAY" in each.text for each in findings if each.check == "unattended"] == [True]


def test_a_scan_sends_no_set_up(bench):
    assert scanned(bench.wire, profile=Named("own", parsed(DRIVE)), bauds=[115200]).found
    assert bench.drive.heard == []


def test_a_named_command_is_sent_once_after_the_unlock_and_its_failure_trips(bench):
    with bench.running() as controller:
        controller.command("it.lamp")
        assert bench.drive.heard == ["RPM", "KEY", "LAMP"]
        bench.drive.restart()
        with pytest.raises(Tripped, match=r"Sending it\.lamp failed.*LOCKED"):
            controller.command("it.lamp")
        with pytest.raises(Tripped, match="failed"):
            controller.command("it.lamp")
    assert bench.drive.heard.count("LAMP") == 2


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (PLAIN + "setup.reading = [{ register = 5, value = 1 }]", "changes the output level"),
        (PLAIN + "setup.unlock = [{ register = 9, value = 70000 }]", "does not fit"),
        (PLAIN + "setup.unlock = [{ register = 9, value = 1.5 }]", "whole number"),
        (
            PLAIN + 'setup.outputs = [{ register = 9, value = 0, add = "any_used", outputs = ["x"] }]',
            "output x",
        ),
        (PLAIN + "heartbeat.every_ms = 500", "nothing to send"),
        (PLAIN + 'deviations = ["unit-1"]', "unit-0"),
        (THERMOMETER.replace("0x8000", "0x18000"), "missing"),
        (DRIVE.replace("every_ms = 500", 'every_ms = 500\nheartbeat.send = "GO\\r"'), "would start speed"),
        (DRIVE.replace("heartbeat.every_ms = 500", ""), r"Add a \[heartbeat\]"),
        (DRIVE.replace("LAMP", "{lamp}"), r"\[command\] lamp"),
    ],
)
def test_a_bad_profile_is_refused_with_its_file(tmp_path, profile, message):
    (tmp_path / "own.toml").write_text(profile)
    with pytest.raises(InputError, match=rf"own\.toml.*{message}"):
        find_profile("own.toml", tmp_path)


def test_set_up_registers_are_numbered_as_the_rest():
    profile = parsed(
        'addresses = "4xxxx"'
        + PLAIN.replace("= 5", "= 40006")
        + "setup.unlock = [{ register = 40010, value = 7 }]"
    )
    unlock = with_crc("01 06 00 09 00 07")
    with expect_wire((unlock, unlock), (SET_5_V, SET_5_V), SHOWS_5_V) as line:
        instrument(line, profile).write("level", 5)


@pytest.mark.parametrize(
    ("deviation", "exchanges"),
    [
        ("unit-0", [(SET_5_V, with_crc("00 06 00 05 00 32")), (READ_LEVEL, with_crc("00 03 02 00 32"))]),
        ("two-byte-count", [(SET_5_V, SET_5_V), (READ_LEVEL, with_crc("01 03 00 02 00 32"))]),
        ("write-register-0", [(SET_5_V, with_crc("01 06 00 00 00 32")), SHOWS_5_V]),
    ],
)
def test_a_deviation_is_named_and_a_profile_can_allow_it(deviation, exchanges):
    allowing = f"deviations = {json.dumps([deviation])}"
    refused = exchanges[: 1 + (deviation == "two-byte-count")]
    with expect_wire(*refused) as line, pytest.raises(BadReply) as error:
        instrument(line, parsed(PLAIN)).write("level", 5)
    assert allowing in str(error.value)
    with expect_wire(*exchanges) as line:
        instrument(line, parsed(PLAIN + allowing)).write("level", 5)


def test_deviations_over_modbus_tcp():
    exchange = ("00 01 00 00 00 06 01 03 00 05 00 01", "00 01 00 00 00 06 00 03 00 02 00 32")
    with expect_wire(exchange, port="tcp://127.0.0.1:502") as line:
        device = instrument(line, parsed(PLAIN + 'deviations = ["unit-0", "two-byte-count"]'))
        assert device.read("level")["level"].value == 5


def test_a_scan_finds_a_device_whose_profile_allows_its_deviation():
    wire = Wire(Answers({READ_LEVEL: with_crc("00 03 02 00 32")}), 9600, True)
    profile = Named("own", parsed(PLAIN + 'deviations = ["unit-0"]'))
    (found,) = scanned(wire, profile=profile, bauds=[9600], addresses=[1]).found
    assert found.readings["level"].value == 5


def test_data_that_look_like_a_frame_from_unit_0_are_data():
    inner = with_crc("00 03 02 00 32")
    reply = with_crc(f"01 03 08 {inner.hex()} 00")
    profile = parsed('protocol = "modbus"\nvalue.x = { register = 5, type = "uint64" }')
    with expect_wire((with_crc("01 03 00 05 00 04"), (0.005, reply[:10]), (0.01, reply[10:]))) as line:
        assert instrument(line, profile).read("x")["x"].value == int.from_bytes(inner + b"\0")


def test_a_clamped_write_names_both_values():
    with (
        expect_wire((SET_5_V, with_crc("01 06 00 05 00 28"))) as line,
        pytest.raises(Rejected, match="was sent 5 V, and answered that it took 4 V"),
    ):
        instrument(line, parsed(PLAIN)).write("level", 5)


@pytest.mark.parametrize("name", ["huanyang-hy", "opto-rs", "lenient"])
def test_arbitrary_bytes_are_an_error_and_never_a_number_or_a_crash(name, tmp_path):
    lenient = parsed(PLAIN + 'deviations = ["unit-0", "two-byte-count", "write-register-0"]')
    profile, random = lenient if name == "lenient" else find_profile(name, tmp_path)[0], Random(7)
    twin, value = Emulation(profile), next(iter(profile.value))
    for _ in range(300):
        noise = bytes(
            random.choice([0, 1, 2, 3, 4, 13, random.randrange(256)]) for _ in range(random.randrange(24))
        )
        twin.wire.exchange(noise)
        with expect_wire() as line, pytest.raises((NoReply, BadReply)):
            line.open().write = lambda request, line=line, noise=noise: line.open().coming.append((0, noise))
            instrument(line, profile).read(value)
        framed = with_crc(f"01 {random.choice([1, 3, 4, 5]):02X} {noise[:5].hex()}")
        twin.wire.exchange(framed)
        with expect_wire() as line, suppress(DeviceError):
            line.open().write = lambda request, line=line, framed=framed: line.open().coming.append(
                (0, framed)
            )
            instrument(line, profile).read(value)


def test_the_doctor_and_the_controller_close_their_instruments(bench, monkeypatch):
    closed = []
    monkeypatch.setattr(AsciiInstrument, "close", lambda self: closed.append(self._line.is_open))
    examine(bench.stand, bench.clock, bench.ports, 0.2, 365)
    assert closed == [True, True]
    with bench.running():
        closed.clear()
    assert len(closed) == 1


def test_read_sends_only_the_set_up_for_reading_and_closes_its_instrument(bench, monkeypatch):
    closed = []
    monkeypatch.setattr(AsciiInstrument, "close", lambda self: closed.append(self.label))
    monkeypatch.setattr(reading, "open_port", bench.ports)
    monkeypatch.setattr(reading, "WallClock", lambda speed: bench.clock)
    monkeypatch.setattr(reading, "claim", lambda wiring: nullcontext())
    assert [each["rotor"].latest.value for each in reading._rounds(bench.stand, 2)] == [0, 0]
    assert (bench.drive.heard, len(closed)) == (["RPM"], 1)
