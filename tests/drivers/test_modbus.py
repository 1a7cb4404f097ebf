"""The transaction layer, on the faults that real lines have."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import BadReply, DeviceError, NoReply
from drivers.modbus.transactions import ModbusMaster
from tests.drivers.wire import expect_wire, instrument, with_crc

ASK = "01 03 21 02 00 02 6F F7"
ANSWER = "01 03 04 17 70 00 00 FE 5C"
STOP = "01 06 20 00 00 01 43 CA"


def read(line):
    return list(ModbusMaster(line, 1).read(0x2102, 2))


@pytest.mark.parametrize(
    "replies",
    [
        [f"00 {ANSWER} 00"],
        [f"01 03 {ANSWER}"],
        [(0.005, "01 03 04 17"), (0.03, "70 00 00 FE 5C")],
        [with_crc("02 03 04 00 01 00 02"), ANSWER],
    ],
    ids=["zero bytes around it", "a false start", "split by the adapter", "another address first"],
)
def test_the_reply_is_found(replies):
    with expect_wire((ASK, *replies)) as line:
        assert read(line) == [6000, 0]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("01 03 04 17 71 00 00 FE 5C", "no valid reply"),
        (with_crc("02 03 04 17 70 00 00"), "no valid reply"),
        (with_crc("01 04 04 17 70 00 00"), "no valid reply"),
        (with_crc("01 03 02 17 70"), "1 registers when asked for 2"),
        (f"{ASK} {ANSWER}", "echo = true"),
        (ASK, "echo = true"),
    ],
    ids=["checksum", "address", "function", "count", "echo", "echo alone"],
)
def test_a_wrong_reply_is_refused(reply, message):
    with expect_wire((ASK, reply)) as line, pytest.raises(BadReply, match=message):
        read(line)


def test_a_late_reply_is_not_the_next_answer():
    with expect_wire((ASK, (0.3, with_crc("01 03 04 00 01 00 01"))), (ASK, (0.15, ANSWER))) as line:
        with pytest.raises(NoReply, match="200 ms"):
            read(line)
        assert read(line) == [6000, 0]


def test_an_unanswered_write_is_not_sent_again():
    with expect_wire((STOP,)) as line, pytest.raises(NoReply):
        ModbusMaster(line, 1).write(0x2000, [1], function=6)


def test_a_write_confirmed_with_another_value_fails():
    with (
        expect_wire((STOP, "01 06 20 00 00 12 02 07")) as line,
        pytest.raises(BadReply, match="another write"),
    ):
        ModbusMaster(line, 1).write(0x2000, [1], function=6)


def test_a_declared_echo_is_passed_over():
    with expect_wire((ASK, ASK, (0.01, ANSWER)), (STOP, STOP, (0.01, STOP)), echo=True) as line:
        assert read(line) == [6000, 0]
        ModbusMaster(line, 1).write(0x2000, [1], function=6)


def test_a_declared_echo_that_is_not_there_is_named():
    with expect_wire((ASK, ANSWER), echo=True) as line, pytest.raises(BadReply, match="Remove `echo"):
        read(line)


def test_a_stop_to_a_dead_drive_behind_an_echoing_adapter_never_succeeds():
    with expect_wire((STOP, STOP), echo=True) as line, pytest.raises(NoReply):
        instrument(line, "delta-vfd").write("frequency", 0)
    check = with_crc("01 03 21 03 00 01")
    with expect_wire((STOP, STOP), (check, check)) as line, pytest.raises(BadReply, match="echo"):
        instrument(line, "delta-vfd").write("frequency", 0)


@pytest.mark.parametrize(
    ("baud", "framing", "gap"),
    [(9600, "8E1", 4.01e-3), (9600, "8N1", 4.01e-3), (19200, "8N2", 2.005e-3), (115200, "8N1", 1.75e-3)],
)
def test_the_silent_gap_is_kept(baud, framing, gap):
    with expect_wire((ASK, (0.02, ANSWER)), (ASK, ANSWER), baud=baud, framing=framing) as line:
        read(line), read(line)
        first, second = line.open().sent_at
    assert second - (first + 0.02) == pytest.approx(gap, rel=1e-3)


def test_a_delta_drive_gets_its_ten_milliseconds_after_its_frame_too():
    with expect_wire((ASK, (0.02, ANSWER)), (ASK, ANSWER), baud=38400) as line:
        instrument(line, "delta-vfd").read("frequency_command", "output_frequency")
        read(line)
        first, second = line.open().sent_at
    assert second - (first + 0.02) > 0.010


def test_a_profiles_silence_is_kept_over_tcp_too():
    exchanges = [
        (f"00 0{n} 00 00 00 06 01 03 21 02 00 02", (0.02, f"00 0{n} 00 00 00 07 01 03 04 17 70 00 00"))
        for n in (1, 2)
    ]
    with expect_wire(*exchanges, port="tcp://gateway") as line:
        drive = instrument(line, "delta-vfd")
        for _ in exchanges:
            drive.read("frequency_command", "output_frequency")
        first, second = line.open().sent_at
    assert second - (first + 0.02) == pytest.approx(0.0105)


def test_modbus_tcp_tells_a_late_reply_by_its_transaction_number():
    with expect_wire(
        ("00 01 00 00 00 06 01 03 21 02 00 02", (0.25, "00 01 00 00 00 07 01 03 04 00 01 00 01")),
        ("00 02 00 00 00 06 01 03 21 02 00 02", (0.1, "00 02 00 00 00 07 01 03 04 17 70 00 00")),
        port="tcp://gateway",
    ) as line:
        with pytest.raises(NoReply):
            read(line)
        assert read(line) == [6000, 0]


@given(st.binary(max_size=60), st.sampled_from([b"", b"\x01\x03", b"\x01\x83"]))
def test_noise_is_never_a_reading(noise, start):
    with expect_wire((ASK, start + noise)) as line, pytest.raises(DeviceError):
        read(line)


@given(st.binary(max_size=20))
def test_noise_behind_a_tcp_header_is_a_device_error_or_the_right_count(noise):
    exchange = ("00 01 00 00 00 06 01 03 21 02 00 02", b"\0\1\0\0\0" + bytes([len(noise) + 1, 1]) + noise)
    with expect_wire(exchange, port="tcp://gateway") as line, contextlib.suppress(DeviceError):
        assert len(read(line)) == 2


@given(st.integers(0, 8), st.integers(1, 255))
def test_any_damaged_byte_voids_the_reply(position, flip):
    frame = bytearray.fromhex(ANSWER)
    frame[position] ^= flip
    with expect_wire((ASK, bytes(frame))) as line, pytest.raises(BadReply):
        read(line)
