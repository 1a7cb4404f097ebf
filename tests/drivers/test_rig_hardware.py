"""The profiles of temperature controllers, drives, modules and gauges, against their manuals' frames."""

from contextlib import suppress

import pytest

from analysis.errors import InputError
from drivers.errors import Echoed
from drivers.modbus.transactions import ModbusMaster
from drivers.profile import bundled_names, bundled_profile
from drivers.scan.found import Named
from protocols.interface import Tripped
from sim.emulated.instrument import Emulation
from tests.drivers.bench import OneInstrument
from tests.drivers.test_emulation import served
from tests.drivers.test_scan import scanned, transmitters
from tests.drivers.wire import expect_wire, instrument, with_crc

RPM = 0.10471975511965977
OVEN = 'to = "it.set_point", unit = "degC", role = "heat", safe = "20 degC", max = "150 degC"'
SCREW = 'to = "it.screw_speed", role = "motion", max = "100 rpm"'


def echoed(frame):
    return frame, frame


def asked(request, reply):
    return with_crc(request), with_crc(reply)


def emulated(folder, name, output):
    twin = Emulation(bundled_profile(name), baud=115200, tcp=name == "labjack-t7")
    port = "tcp://127.0.0.1:502" if name == "labjack-t7" else "wire"
    bench = OneInstrument(folder, name, twin.wire, f"output.x = {{ {output} }}", port)
    bench.values, bench.heard, answer = twin.state.values, [], twin.wire.answer
    twin.wire.interfere = lambda request: bench.heard.append(request) or answer(request)
    return bench


ONE_DECIMAL = asked("01 03 24 10 00 01", "01 03 02 00 01")
ALLOW_WRITING, STOP_HEATING = echoed("01 06 00 00 00 01 48 0A"), "01 06 00 00 01 01 49 9A"


@pytest.mark.parametrize(("status", "fault"), [("02 00 00 00", None), ("02 00 00 40", "an input error")])
def test_omron_temperature(status, fault):
    temperature = asked("01 03 00 00 00 04", f"01 03 08 FF FF FF 83 {status}")
    with expect_wire(ONE_DECIMAL, temperature, ONE_DECIMAL) as line:
        reading = instrument(line, "omron-e5cc").read("temperature")["temperature"]
    assert (reading.value, reading.fault) == (-12.5, fault)


def test_omron_is_unlocked_and_kept_in_ram_before_its_set_point_and_run():
    with expect_wire(
        *(ONE_DECIMAL, ALLOW_WRITING),
        *(ONE_DECIMAL, echoed("01 06 00 00 04 01 4A CA")),
        *(ONE_DECIMAL, echoed("01 06 21 03 03 20 72 DE")),
        *(asked("01 03 21 03 00 01", "01 03 02 03 20"), ONE_DECIMAL),
        *(echoed("01 06 00 00 01 00 88 5A"), asked("01 03 00 02 00 02", "01 03 04 02 10 00 00")),
    ) as line:
        instrument(line, "omron-e5cc").write("set_point", 80)


def test_omron_is_unlocked_for_a_stop_only_if_it_refuses_it():
    stop = (ONE_DECIMAL, echoed(STOP_HEATING), asked("01 03 00 02 00 02", "01 03 04 03 00 00 00"))
    refused = (ONE_DECIMAL, (STOP_HEATING, with_crc("01 86 04")), ONE_DECIMAL, ALLOW_WRITING)
    for exchanges in (stop, refused + stop):
        with expect_wire(*exchanges) as line:
            instrument(line, "omron-e5cc").write("set_point", 0)


@pytest.mark.parametrize(("status", "fault"), [("00 00", None), ("00 20", "a sensor break")])
def test_eurotherm_temperature(status, fault):
    temperature = ("01 03 80 02 00 02 4C 0B", with_crc("01 03 04 42 A1 00 00"))
    with expect_wire(asked("01 03 00 4B 00 01", f"01 03 02 {status}"), temperature) as line:
        reading = instrument(line, "eurotherm-3200").read("temperature")["temperature"]
    assert (reading.value, reading.fault) == (80.5, fault)


def test_eurotherm_has_its_local_set_point_written_once_and_the_remote_one_refreshed(tmp_path):
    bench = emulated(tmp_path, "eurotherm-3200", OVEN)
    bench.values["local_set_point"] = 200
    for _ in range(2):
        with bench.running() as controller:
            for celsius in range(60, 81):
                controller.set("x", 273.15 + celsius)
            bench.wait(5)
    writes = [each for each in bench.heard if each[1] != 3]
    assert writes[:2] == [
        with_crc("01 10 80 04 00 02 04 41 A0 00 00"),
        with_crc("01 10 01 14 00 01 02 00 01"),
    ]
    assert {each[2:4].hex() for each in writes[2:]} == {"8034"}
    assert writes.count(with_crc("01 10 80 34 00 02 04 42 A0 00 00")) >= 10


def test_a_set_point_that_was_lost_is_not_restored_by_the_heartbeat():
    twin, oven = served("eurotherm-3200")
    oven.write("set_point", 80)
    twin.set("working_set_point", 20)
    oven.beat()
    assert oven.read("working_set_point")["working_set_point"].value == 20


@pytest.mark.parametrize(
    ("percent", "run"), [(50, "01 06 00 63 04 7F 3A F4"), (-50, with_crc("01 06 00 63 0C 7F"))]
)
def test_siemens_is_made_ready_and_then_run(percent, run):
    ready = echoed("01 06 00 63 04 7E FB 34")
    with expect_wire(
        *(
            echoed("01 06 00 64 20 00 D1 D5"),
            asked("01 03 00 64 00 01", "01 03 02 20 00"),
            ready,
            echoed(run),
        ),
        *(ready, asked("01 03 00 17 00 01", "01 03 02 00 00")),
        asked("01 03 00 17 00 02", "01 03 04 F6 3C FD 12"),
    ) as line:
        drive = instrument(line, "siemens-v20")
        drive.write("speed", percent)
        drive.write("speed", 0)
        assert [each.value for each in drive.read("output_frequency", "speed").values()] == [-25, -750]


SET_600_RPM = (echoed("01 06 62 03 02 58 66 E8"), asked("01 03 62 03 00 01", "01 03 02 02 58"))
START_PATH, STOP_PATH = "01 06 60 02 00 10 37 C6", "01 06 60 02 00 40 37 FA"


def test_leadshine_speed_mode():
    at_rest = asked("01 03 10 46 00 02", "01 03 04 00 00 00 00")
    start = (echoed("01 06 62 00 00 02 17 B3"), echoed(START_PATH))
    with expect_wire(*SET_600_RPM, *start, echoed(STOP_PATH), at_rest) as line:
        drive = instrument(line, "leadshine-rs")
        drive.write("speed", 600)
        drive.write("speed", 0)


def test_leadshine_backs_off_by_a_bounded_move_that_is_renewed_only_while_it_turns():
    move = asked("01 10 62 01 00 02 04 FF FF B1 E0", "01 10 62 01 00 02")
    with expect_wire(
        *(*SET_600_RPM, echoed(with_crc("01 06 62 00 00 41")), move, echoed(START_PATH)),
        *(asked("01 03 10 46 00 02", "01 03 04 FF FF FD A8"), echoed(START_PATH)),
        *(asked("01 03 10 46 00 02", "01 03 04 00 00 00 00"), echoed(STOP_PATH), echoed(STOP_PATH)),
    ) as line:
        drive = instrument(line, "leadshine-rs")
        drive.write("screw_speed", -600)
        for _ in range(3):
            drive.beat()


def test_leadshine_is_started_again_for_a_new_speed_unless_something_has_stopped_it(tmp_path):
    bench = emulated(tmp_path, "leadshine-rs", SCREW.replace("screw_", ""))
    with bench.running() as controller:
        controller.set("x", 30 * RPM)
        bench.wait(0.5)
        controller.set("x", 60 * RPM)
        assert bench.heard.count(bytes.fromhex(START_PATH)) == 2
        bench.values["speed"] = 0
        with suppress(Tripped):
            controller.set("x", 90 * RPM)
        assert "stopped by itself" in bench.wait(0.5).trip
    assert bench.heard.count(bytes.fromhex(START_PATH)) == 2


def test_leadshine_frame_of_a_whole_move():
    frame = "07 10 62 00 00 08 10 00 01 00 00 27 10 00 00 27 10 27 10 00 00 00 10 8D 50"
    with expect_wire((frame, "07 10 62 00 00 08 DE 11")) as line:
        ModbusMaster(line, 7).write(0x6200, [1, 0, 10000, 0, 10000, 10000, 0, 0x10])


TOP_400_HZ = asked("01 01 03 05 00 00", "01 01 03 05 9C 40")
OUTPUT_FREQUENCY = "01 04 03 01 00 00 A1 8E"


@pytest.mark.parametrize(("hertz", "run"), [(50, "01 03 01 01 31 88"), (-50, with_crc("01 03 01 11"))])
def test_huanyang_starts_after_its_frequency_is_read_back_and_stops(hertz, run):
    with expect_wire(
        *(echoed("01 05 02 13 88 B5 9A"), TOP_400_HZ, asked("01 04 03 00 00 00", "01 04 03 00 13 88")),
        (run, with_crc("01 03 01 09")),
        (OUTPUT_FREQUENCY, with_crc("01 04 03 01 09 C4")),
        *(("01 03 01 08 F1 8E", with_crc("01 03 01 00")), echoed(OUTPUT_FREQUENCY)),
    ) as line:
        drive = instrument(line, "huanyang-hy")
        drive.write("frequency", hertz)
        assert drive.read("output_frequency")["output_frequency"].value == 25
        drive.write("frequency", 0)


def test_huanyang_stop_is_not_confirmed_by_an_adapters_echo():
    with expect_wire(echoed("01 03 01 08 F1 8E"), echoed(TOP_400_HZ[0])) as line, pytest.raises(Echoed):
        instrument(line, "huanyang-hy").write("frequency", 0)


@pytest.mark.parametrize("register", [0, 0x0101, 0x0211, 0x0301, 0x0311])
def test_no_question_of_a_scan_is_a_huanyang_run_command(register):
    twin = Emulation(bundled_profile("huanyang-hy"))
    twin.state.set_point("frequency", 50)
    scan = scanned(twin.wire, register=register, addresses=[1], bauds=[9600])
    assert {each[2:4] for each in scan.sent if each[:2] == b"\1\3"} == {bytes(2)}
    assert (scan.found, twin.state.values["output_frequency"]) == ([], 0)
    twin.wire.exchange(with_crc("01 03 03 01 00 01"))  # This reads one Modbus register, at 0x0301.
    assert twin.state.values["output_frequency"] == 50


def test_a_scan_finds_a_huanyang_drive_by_its_profile_without_function_3():
    named = Named("huanyang-hy", bundled_profile("huanyang-hy"))
    scan = scanned(Emulation(named.profile, 2).wire, profile=named, addresses=[1, 2], bauds=[9600])
    assert [each.address for each in scan.found] == [2]
    assert {each[1] for each in scan.sent} == {1, 4}
    assert not scanned(transmitters(1), profile=named, addresses=[1], bauds=[9600]).found


def test_a_huanyang_drive_cannot_share_an_address_with_a_modbus_device(tmp_path):
    with pytest.raises(InputError, match="has this address"):
        OneInstrument(tmp_path, "huanyang-hy", None, 'instrument.b = { profile = "laumas-tlb", bus = "b" }')


def test_waveshare_relays():
    with expect_wire(
        *(echoed("01 05 00 00 FF 00 8C 3A"), asked("01 01 00 00 00 01", "01 01 01 01")),
        ("01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8"),
        *(echoed("01 05 00 00 00 00 CD CA"), asked("01 01 00 00 00 01", "01 01 01 00")),
    ) as line:
        relays = instrument(line, "waveshare-relay")
        relays.write("relay_1", 1)
        readings = relays.read(*(f"relay_{n}" for n in range(1, 9)))
        assert [name for name, each in readings.items() if each.value] == ["relay_1", "relay_7"]
        relays.write("relay_1", 0)


def test_waveshare_analogue_modules():
    inputs = ("01 04 00 00 00 08 F1 CC", with_crc("01 04 10 0F A0" + " 00 00" * 6 + " 4E 20"))
    with expect_wire(
        inputs, echoed("01 06 00 00 03 E8 89 74"), asked("01 03 00 00 00 01", "01 03 02 03 E8")
    ) as line:
        readings = instrument(line, "waveshare-analog-in").read("input_1", "input_8")
        assert [each.value for each in readings.values()] == [4000, 20000]
        instrument(line, "waveshare-analog-out").write("output_1", 1000)


@pytest.mark.parametrize(
    ("name", "reply", "expected"),
    [
        ("position", b"+012.345\r", (12.345, None, None)),
        ("position", b" 0.500\r", (0.5, None, None)),
        ("position", b"-001.20\r", (-1.2, None, None)),
        ("position", b"ERR3\r", (None, None, "a reading out of range")),
        ("position_with_unit", b"-0.0125 mm\r\n", (-0.0125, "mm", None)),
        ("position_with_unit", b"\n+12.5 um\r", (12.5, "um", None)),
    ],
)
def test_opto_rs(name, reply, expected):
    with expect_wire((b"?\r", reply)) as line:
        reading = instrument(line, "opto-rs").read(name)[name]
    assert (None if reading.fault else reading.value, reading.unit, reading.fault) == expected


@pytest.mark.parametrize(
    ("name", "output", "value", "shows", "on", "off"),
    [
        (
            "labjack-t7",
            'to = "it.dac0", role = "motion", scale = "300 rpm/V", max = "1500 rpm"',
            750 * RPM,
            "dac0",
            2.5,
            0,
        ),
        ("labjack-t7", 'to = "it.dio7", role = "heat", max = 1', 1, "dio7", 1, 0),
        ("omron-e5cc", OVEN, 353.15, "running", 1, 0),
        ("eurotherm-3200", OVEN, 353.15, "working_set_point", 80, 20),
        (
            "siemens-v20",
            'to = "it.speed", role = "motion", scale = "15 rpm/%", max = "1500 rpm"',
            -750 * RPM,
            "output_frequency",
            50,
            0,
        ),
        ("leadshine-rs", SCREW.replace("screw_", ""), 60 * RPM, "speed", 60, 0),
        ("leadshine-rs", SCREW, -60 * RPM, "speed", 60, 0),
        (
            "huanyang-hy",
            'to = "it.frequency", role = "motion", scale = "60 rpm/Hz", max = "6000 rpm"',
            3000 * RPM,
            "output_frequency",
            50,
            0,
        ),
        ("waveshare-relay", 'to = "it.relay_3", role = "heat", max = 1', 1, "relay_3", 1, 0),
        (
            "waveshare-analog-out",
            'to = "it.output_2", unit = "mV", role = "other", max = "10 V"',
            2.5,
            "output_2",
            2500,
            0,
        ),
    ],
)
def test_an_output_starts_and_its_stop_is_confirmed(tmp_path, name, output, value, shows, on, off):
    bench = emulated(tmp_path, name, output)
    with bench.running() as controller:
        controller.set("x", value)
        assert bench.wait(3).trip is None
        assert bench.values[shows] == pytest.approx(on)
    assert (bench.stop.alarms, bench.values[shows]) == ([], off)


@pytest.mark.parametrize("name", bundled_names())
def test_a_profile_with_outputs_says_what_a_dead_computer_leaves(name):
    profile = bundled_profile(name)
    assert profile.if_the_computer_dies or not getattr(profile, "output", None)
