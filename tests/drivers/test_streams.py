"""Instruments that send unasked: the GSV-8's frames, lines of text, and the times that both are given."""

import math
import struct
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.connect import connect, stream_format
from drivers.errors import BadReply, NoReply, PortError
from drivers.profile import bundled_profile
from drivers.streams.frames import Garbage
from drivers.streams.stamps import FrameClock
from drivers.transport.line import Line
from drivers.transport.ports import PortSettings
from sim.virtual_time import VirtualClock
from tests.drivers.wire import ScriptedPort

GSV, LINES = bundled_profile("me-gsv8"), bundled_profile("line-stream")


def streaming(profile, *pieces, exchanges=()):
    """Each piece is a time and the bytes that come then."""
    clock = VirtualClock()
    port = ScriptedPort(clock, exchanges)
    port.coming = list(pieces)
    return connect("meter", profile, Line(PortSettings("test"), clock, lambda _: port), 1), port


def all_frames(profile, pieces, *names):
    device, port = streaming(profile, *pieces)
    frames = device.frames(*names)
    while port.coming:
        port.clock.sleep(0.01)
        frames += device.frames(*names)
    return frames


def values(frames, name):
    return [each.readings[name].value for each in frames if name in each.readings]


def chopped(data, random, longest):
    at = 0
    while at < len(data):
        yield data[at : (at := at + random.randint(1, longest))]


def gsv_frame(*numbers, status=0xB0):
    return bytes([0xAA, 0x0F + len(numbers), status]) + struct.pack(f">{len(numbers)}f", *numbers) + b"\x85"


def test_gsv_two_floats():
    device, _ = streaming(GSV, (0.01, bytes.fromhex("AA 11 B0 3F 80 00 00 C0 20 00 00 85")))
    assert [each.value for each in device.read("channel_1", "channel_2").values()] == [1.0, -2.5]


def test_gsv_that_is_silent_is_started_and_its_response_is_no_garbage():
    start = ("AA 90 24 85", "AA 50 00 85", (0.02, gsv_frame(7.0)))
    device, port = streaming(GSV, exchanges=[start])
    assert device.read("channel_1")["channel_1"].value == 7.0
    assert not port.exchanges


@pytest.mark.parametrize(
    ("frame", "word"),
    [
        (gsv_frame(1.0, 2.0, status=0xB1), "overloaded"),
        (gsv_frame(1.0), "only 1 values"),
        (gsv_frame(1.0, math.nan), "not a number"),
        (bytes.fromhex("AA 11 90 80 00 80 00 85"), "data type to float"),
    ],
)
def test_gsv_faults(frame, word):
    assert word in streaming(GSV, (0.01, frame))[0].read("channel_2")["channel_2"].fault


LIKE_A_FRAME = struct.unpack(">2f", bytes.fromhex("41 AA 10 B0 42 48 00 00")) + struct.unpack(
    ">f", b"\x85" * 4
)


def test_gsv_joined_in_the_middle_of_a_payload_that_looks_like_a_frame():
    data = b"".join(gsv_frame(*LIKE_A_FRAME, number) for number in range(5))
    frames = all_frames(GSV, [(0.01, data[4:])], "channel_4")
    assert values(frames, "channel_4") == [1, 2, 3, 4]
    assert not any(each.error for each in frames)


def test_gsv_frame_that_was_cut_short_is_not_completed_by_the_next():
    after = gsv_frame(*struct.unpack(">f", bytes.fromhex("41 85 00 00")), 3.0)
    data = gsv_frame(1.0, 1.0) * 2 + gsv_frame(2.0, 2.0)[:7] + after + gsv_frame(4.0, 4.0)
    frames = all_frames(GSV, [(0.01, data)], "channel_2")
    assert values(frames, "channel_2") == [1, 1, 3, 4]
    assert [type(each.error) for each in frames if each.error] == [BadReply]


def test_gsv_at_1_khz_loses_no_frame_finds_its_place_after_garbage_and_keeps_time():
    """The amplifier runs 0.3 % slow, its adapter holds bytes for 16 ms, and the host stalls now and then."""
    random, period, count = Random(1), 1.003e-3, 10_000
    pieces = []
    for number in range(count):
        frame = gsv_frame(number, *(random.gauss(0, 100) for _ in range(7)))
        garbage = random.randbytes(random.randint(1, 80)) if number % 100 == 50 else b""
        pieces.append((math.ceil((number + 1) * period / 0.016) * 0.016, garbage + frame))
    device, port = streaming(GSV, *pieces)
    frames = device.frames("channel_1")
    while port.coming:
        port.clock.sleep(0.3 if random.random() < 0.01 else 0.01)
        frames += device.frames("channel_1")
    assert values(frames, "channel_1") == list(range(count))
    assert sum(bool(each.error) for each in frames) == 100
    assert (np.diff([each.time for each in frames]) > 0).all()
    late = np.array([each.time for each in frames if each.readings]) - (np.arange(count) + 1) * period
    assert np.abs(late).max() < 0.016 + 0.01


@given(st.binary(max_size=200), st.integers(1, 50))
def test_gsv_finds_every_frame_around_any_bytes(noise, longest):
    before, after = ([gsv_frame(n, -n, 0.5) for n in numbers] for numbers in (range(3), range(3, 12)))
    form = stream_format(GSV)
    data = b"".join([*before, noise, *after])
    found = [each for piece in chopped(data, Random(longest), longest) for each in form.split(piece)]
    assert [each for each in found if not isinstance(each, Garbage)] == before + after


@given(
    st.lists(
        st.binary(max_size=12) | st.sampled_from([b"\xaa\x10\xb0", b"\xaa\x50", b"\xaa\x11\x90", b"\x85"])
    )
)
def test_gsv_takes_any_bytes_and_gives_only_frames_that_were_in_them(pieces):
    form = stream_format(GSV)
    for frame in (each for piece in pieces for each in form.split(piece) if not isinstance(each, Garbage)):
        assert frame in b"".join(pieces) and (frame[0], frame[-1]) == (0xAA, 0x85)
        assert all(
            each.fault or math.isfinite(each.value) for each in form.decode(frame, 0, GSV.value).values()
        )


def test_the_indicator_capture(public_data):
    text = (public_data / "rigs/serial_indicator_capture.csv").read_text().replace("\n", "")
    data = text.replace("<STX>", "\x02").replace("<CR>", "\r").replace("<LF>", "\n").encode()
    pieces = [(0.01 * number, piece) for number, piece in enumerate(chopped(data, Random(1), 200))]
    frames = all_frames(LINES, pieces, "weight")
    assert len(frames) == len(values(frames, "weight")) == 13439
    assert np.mean(values(frames, "weight")) == pytest.approx(0.415193, abs=5e-7)
    assert {each.readings["weight"].unit for each in frames} == {"kg"}


def lines(data, *names):
    """After a silence, so that the first line is known to be whole."""
    return all_frames(LINES, [(0.2, data)], *names)


def twice(line, name):
    """A line of columns counts once another has the same shape."""
    first, second = lines(line * 2, name)
    assert str(first.error) == str(second.error) and first.readings.keys() == second.readings.keys()
    return first


@pytest.mark.parametrize(
    ("line", "name", "value", "unit"),
    [
        (b"\x02   1.250KGM\r\n", "weight", 1.25, "kg"),
        (b"\x02-  1.250KG \r\n", "weight", -1.25, "kg"),
        (b"ST,GS,+  12.345kg\r\n", "weight", 12.345, "kg"),
        (b"US,NT,-00012.50,lb\r", "weight", -12.5, "lb"),
        (b"-18.78 lbF\r\n", "force", -18.78, "lbf"),
        (b"-83412\n", "column_1", -83412, None),
        (b"5230,12.34,lbs,23.50,\r\n", "column_2", 12.34, None),
        (b"5230,12.34,lbs,23.50,\r\n", "column_4", 23.5, None),
        (b"load: 1.5e2\ttape:-3\r\n", "column_2", -3, None),
        (b"Weight: 12.3 g\r\n", "column_1", 12.3, None),
    ],
)
def test_lines_as_indicators_and_boards_send_them(line, name, value, unit):
    frame = twice(line, name)
    assert (frame.readings[name].value, frame.readings[name].unit) == (value, unit)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (b"OL,GS,+9999.99kg", "weight"),
        (b"\x02 999.999KGO", "weight"),
        (b"12,ovf", "column_2"),
        (b"1;2;3,5", "column_3"),
    ],
)
def test_a_line_that_disowns_its_number(line, name):
    assert twice(line + b"\r\n", name).readings[name].fault


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"HX711 demo 2\r\n", "has no column_3"),
        (b"1,2,3\x02", "no whole line"),
        (bytes(b | b.bit_count() % 2 << 7 for b in b"1,2,3\r\n"), "7 data bits with parity"),
        (b"1,2," + b"3" * 2000 + b"\r\n", "no whole line"),
    ],
)
def test_a_line_that_is_no_reading(line, message):
    frame = twice(line, "column_3")
    assert not frame.readings and message in str(frame.error)


def test_the_end_of_a_line_that_began_before_the_port_opened_is_no_reading():
    frames = all_frames(LINES, [(0.0, b"412\r\n83413\r\n83414\r\n")], "column_1")
    assert values(frames, "column_1") == [83413, 83414]


def test_a_lost_separator_does_not_move_the_columns():
    assert values(lines(b"1,10,20\n210,20\n3,10,20\n", "column_2"), "column_2") == [10, 10]


def test_a_nul_before_every_second_line():
    data = b"".join(b"\0" * (number % 2) + b"%d.5\r\n" % number for number in range(4))
    assert values(lines(data, "column_1"), "column_1") == [0.5, 1.5, 2.5, 3.5]


@given(st.lists(st.binary(max_size=30) | st.text("019 .,;:-+eKGM\t\r\n\x02", max_size=30).map(str.encode)))
def test_lines_take_any_bytes_and_read_on_after_them(noise):
    pieces = [(0.01 * number, piece) for number, piece in enumerate([*noise, b"\n\x02   0.072KG \r\n"])]
    frames = all_frames(LINES, pieces, *LINES.value)
    assert all(r.fault or math.isfinite(r.value) for each in frames for r in each.readings.values())
    assert frames[-1].readings["weight"].value == 0.072


def test_read_gives_the_newest_and_never_the_same_frame_twice():
    device, port = streaming(LINES, (0.0, b"\n1\n2\n3\n"), (0.3, b"4\n"))
    assert [device.read("column_1")["column_1"].value for _ in range(2)] == [3, 4]
    with pytest.raises(NoReply, match=r"meter sent no column_1 in 0\.5 s"):
        device.read("column_1")
    assert not port.sent_at


def test_what_came_before_the_port_was_lost_is_kept():
    device, port = streaming(LINES, (0.0, b"\n1\n2\n3"))
    read = port.read

    def read_once(wait):
        if not port.coming:
            raise PortError("gone")
        return read(wait)

    port.read = read_once
    frames = device.frames("column_1") + device.frames("column_1")
    assert values(frames, "column_1") == [1, 2] and isinstance(frames[-1].error, PortError)
    port.coming = [(0.0, b"4\n5\n")]
    assert values(device.frames("column_1"), "column_1") == [5]


def test_frames_that_were_held_up_are_not_dated_before_the_failure_that_marks_their_absence():
    steady = [(number / 100, gsv_frame(1.0)) for number in range(1, 20)]
    device, port = streaming(GSV, *steady, (0.9, gsv_frame(1.0) * 70), exchanges=[("AA 90 24 85",)])
    frames = []
    while port.coming:
        port.clock.sleep(0.01)
        frames += device.frames("channel_1")
    assert len(frames) == 19 + 1 + 70 and (np.diff([each.time for each in frames]) > 0).all()


def stamps(sent):
    """With a look every 10 ms."""
    clock, found = FrameClock(0.0), []
    for now in np.arange(1, sent[-1] * 100 + 2) / 100:
        found += clock.stamp(int(np.searchsorted(sent, now, "right")) - len(found), now).tolist()
    return np.array(found)


def test_a_steady_stream_is_timed_more_finely_than_it_is_looked_at():
    sent = np.arange(1, 1000) / 83
    assert np.abs(stamps(sent) - sent)[300:].max() < 0.003


def test_frames_after_a_pause_are_not_spread_over_it():
    sent = np.r_[np.arange(1, 1000), np.arange(4000, 5000)] / 1000
    assert np.abs(stamps(sent) - sent).max() < 0.003


def test_a_stream_with_no_beat_is_timed_by_its_arrivals():
    sent = np.cumsum(np.random.default_rng(1).uniform(0.02, 0.5, 200))
    assert np.abs(stamps(sent) - sent).max() <= 0.03
