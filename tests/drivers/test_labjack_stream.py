"""The T7's stream, on bytes that are built from the maker's tables."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.connect import connect
from drivers.errors import BadReply, DeviceError, PortError
from drivers.labjack.packets import PacketFormat
from drivers.labjack.registers import NOMINAL
from drivers.profile import bundled_profile
from drivers.streams.frames import Garbage, Rows
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from sim.emulated.instrument import STREAM_WIRE, WIRE, Emulation
from sim.emulated.labjack import EmulatedT7
from sim.virtual_time import VirtualClock
from sim.wire import memory_ports

PROFILE, NAMES = bundled_profile("labjack-t7-stream"), ["ain0", "ain1"]


def packet(*samples, status=0, detail=0):
    head = struct.pack(">3H4B3H", 1, 0, 10 + 2 * len(samples), 1, 76, 16, 0, 0, status, detail)
    return head + struct.pack(f">{len(samples)}H", *samples)


def started():
    form = PacketFormat(PROFILE)
    form.begin([0, 1], 1000.0, NOMINAL)
    return form


def scans(pieces):
    """Each scan's time in ms and its counts, or the kind of what took its place."""
    found = []
    for piece in pieces:
        if isinstance(piece, Rows):
            counts = np.frombuffer(piece.data, ">u2").reshape(-1, 2).tolist()
            found += [(round(1e3 * time), *each) for time, each in zip(piece.seconds, counts, strict=True)]
        else:
            found.append(type(piece))
    return found


def test_a_packet_gives_its_volts():
    form = started()
    (rows,) = form.split(bytes.fromhex("00 01 00 00 00 0E 01 4C 10 00 00 00 00 00 00 00 9C 40 4E 20"))
    columns = form.decode_rows(rows, NAMES)
    assert [columns[name].values[0] for name in NAMES] == pytest.approx([2.04547, -4.27064], abs=1e-5)


@given(st.lists(st.integers(0, 70), max_size=6))
def test_scans_may_span_packets_and_reads(cuts):
    data, form, edges = packet(5000, 5001, 5002) + packet(5003) + packet(5004, 5005), started(), sorted(cuts)
    pieces = [
        each for a, b in zip([0, *edges], [*edges, None], strict=True) for each in form.split(data[a:b])
    ]
    assert scans(pieces) == [(0, 5000, 5001), (1, 5002, 5003), (2, 5004, 5005)]


def test_lost_scans_are_flagged_and_advance_the_time():
    data = packet(5000, 5001, status=2940) + packet(
        5002, 5003, 0xFFFF, 0xFFFF, 5004, 5005, status=2941, detail=7
    )
    assert scans(started().split(data)) == [(0, 5000, 5001), (1, 5002, 5003), BadReply, (9, 5004, 5005)]


def test_the_filler_may_span_two_packets():
    data = packet(5000, 5001, 0xFFFF, status=2941, detail=7) + packet(0xFFFF, 5004, 5005)
    assert scans(started().split(data)) == [(0, 5000, 5001), BadReply, (8, 5004, 5005)]


def test_without_a_filler_the_scans_at_a_gap_have_no_time():
    data = packet(5000, 5001, 5002, status=2941, detail=7) + packet(5003, 5004, 5005)
    assert scans(started().split(data)) == [BadReply, (9, 5004, 5005)]


@pytest.mark.parametrize(
    ("bad", "kind"),
    [*((packet(1, 2, status=each), BadReply) for each in (2942, 2943, 2944, 2945)), (b"x" * 17, Garbage)],
)
def test_nothing_is_good_after_the_stream_has_lost_its_place(bad, kind):
    form = started()
    assert scans(form.split(packet(5000, 5001) + bad + packet(5002, 5003))) == [(0, 5000, 5001), kind]
    assert form.is_over and not form.split(packet(5004, 5005))


def test_a_voltage_at_the_converter_s_end_is_no_reading():
    form = started()
    pieces = form.split(packet(40000, 40000, 0xFFFF, 40000, 40000, 0))
    faults = [[bool(each.fault) for each in form.decode_rows(rows, NAMES).values()] for rows in pieces]
    assert faults == [[False, False], [True, False], [False, True]]


@given(
    st.lists(
        st.one_of(
            st.binary(max_size=40),
            st.builds(
                lambda samples, status: packet(*samples, status=status, detail=3),
                st.lists(st.sampled_from([0, 30000, 0xFFFF]), max_size=7),
                st.sampled_from([0, 2940, 2941, 2945]),
            ),
        ),
        max_size=6,
    )
)
def test_arbitrary_bytes_give_rising_times_or_errors(chunks):
    form = started()
    pieces = [piece for chunk in chunks for piece in form.split(chunk)]
    rows = [each for each in pieces if not isinstance(each, Garbage | DeviceError)]
    assert (np.diff([time for each in rows for time in each.seconds]) > 0).all()
    for column in (column for each in rows for column in form.decode_rows(each, NAMES).values()):
        assert column.fault or column.values == pytest.approx(-1.1126, abs=1e-3)


def connected(profile=PROFILE):
    clock, twin = VirtualClock(), EmulatedT7(lambda number, times: np.full(len(times), 0.05 * (number + 1)))
    twin.requests, exchange = [], twin.control.exchange
    twin.control.exchange = lambda request: twin.requests.append(request[6:].hex(" ")) or exchange(request)
    line = Line(
        PortSettings("tcp://t7"),
        clock,
        memory_ports({"t7": twin.control, "socket://t7:702": twin.stream}, clock),
    )
    return connect("It", profile, line, 1, False, 1e-3, 1e-3), twin, clock


def test_the_stream_is_set_up_by_the_register_list_and_enabled_last():
    device, twin, _ = connected()
    readings = device.read("ain2", "ain0")
    assert [each.value for each in readings.values()] == pytest.approx([0.15, 0.05], abs=2e-4)
    for request in (
        "01 10 f1 72 00 02 04 00 3c 40 00",  # the calibration's place in the flash
        "01 10 9c 44 00 02 04 41 20 00 00",  # AIN2's range is 10 V
        "01 10 a0 2a 00 01 02 00 c7",  # and it is single-ended
        "01 10 0f a2 00 0c 18 44 7a 00 00 00 00 00 02 00 00 00 0a 00 00 00 00 00 00 00 00 00 00 80 00",
        "01 10 0f b0 00 02 04 00 00 00 01",  # to port 702
        "01 10 10 04 00 04 08 00 00 00 00 00 00 00 04",  # the scan list
    ):
        assert request in twin.requests
    assert twin.requests[-1] == "01 10 13 7e 00 02 04 00 00 00 01"


def test_a_small_range_has_its_own_scale():
    value = PROFILE.value["ain0"].model_copy(update={"range": 0.1})
    device, _, _ = connected(PROFILE.model_copy(update={"value": {"ain0": value}}))
    assert device.read("ain0")["ain0"].value == pytest.approx(0.05, abs=2e-6)


def test_without_a_plausible_calibration_the_nominal_one_must_be_asked_for():
    device, twin, _ = connected()
    twin._flash = [0xFFFF] * 82
    with pytest.raises(PortError, match='calibration = "nominal"'):
        device.read("ain0")
    device, twin, _ = connected(PROFILE.with_options({"calibration": "nominal"}))
    assert device.read("ain0")["ain0"].value == pytest.approx(0.05, abs=0.01) and not any(
        "f1 72" in e for e in twin.requests
    )


def test_a_stream_that_has_stopped_is_flagged_and_started_again():
    device, twin, clock = connected()
    device.read("ain0")
    twin.write(4990, [0, 0])
    frames = []
    for _ in range(300):
        clock.sleep(0.01)
        frames += device.frames("ain0")
    assert any(each.error for each in frames) and frames[-1].readings["ain0"].value == pytest.approx(
        0.05, abs=2e-4
    )
    assert (np.diff([each.time for each in frames]) > 0).all()


def test_the_twin_of_emulate_shows_what_it_is_set_to():
    emulation, clock = Emulation(PROFILE), VirtualClock()
    wires = {"t7": emulation.wires[WIRE], "socket://t7:702": emulation.wires[STREAM_WIRE]}
    emulation.set("ain3", 7.0)
    emulation.set("ain4", None)
    readings = connect(
        "It", PROFILE, Line(PortSettings("tcp://t7"), clock, memory_ports(wires, clock)), 1
    ).read("ain3", "ain4")
    assert (
        readings["ain3"].value == pytest.approx(7.0, abs=2e-4)
        and "beyond its range" in readings["ain4"].fault
    )
