"""The bundled profiles against frames from the makers' manuals, or computed from their tables."""

import pytest

from drivers.errors import BadReply, Rejected
from drivers.profile import bundled_profile
from tests.drivers.wire import expect_wire, instrument, with_crc

READ_WEIGHTS = "01 03 00 06 00 08 A4 0D"
WEIGHTS = "01 03 10 0D 00 00 00 0F A0 00 00 00 7D 00 00 00 00 00 0C 9B D8"
READ_COMMANDED = with_crc("01 03 21 02 00 01")
SET_50_HZ = "01 06 20 01 13 88 DE 9C"
COMMANDED_50_HZ = with_crc("01 03 02 13 88")


def laumas_gross(status="08 00", weight="00 00 0F A0", code="00 0C"):
    reply = with_crc(f"01 03 10 {status} {weight} 00 00 00 00 00 00 00 00 {code}")
    with expect_wire((READ_WEIGHTS, reply)) as line:
        return instrument(line, "laumas-tlb").read("gross")["gross"]


def test_laumas_weights_come_in_one_request_with_the_sign_from_the_status_word():
    with expect_wire((READ_WEIGHTS, WEIGHTS)) as line:
        readings = instrument(line, "laumas-tlb").read("gross", "net", "peak")
    assert {name: r.value for name, r in readings.items()} == {"gross": 40.0, "net": -1.25, "peak": 0.0}
    assert {(r.unit, r.resolution, r.fault) for r in readings.values()} == {("kg", 0.01, None)}


def test_laumas_negative_gross_is_bit_7_and_the_high_word_comes_first():
    assert laumas_gross(status="00 80", weight="00 01 86 A0").value == -1000.0


@pytest.mark.parametrize(
    ("code", "value", "unit"),
    [("00 06", 4000, "kg"), ("01 07", 400, "g"), ("02 0D", 4, "t"), ("00 12", 0.4, "kg")],
)
def test_laumas_unit_and_decimals_come_from_register_13(code, value, unit):
    reading = laumas_gross(code=code)
    assert (reading.value, reading.unit) == (pytest.approx(value), unit)


@pytest.mark.parametrize("bit", range(6))
def test_laumas_fault_bits_disown_the_reading(bit):
    assert laumas_gross(status=f"00 {1 << bit:02X}").fault


@pytest.mark.parametrize(("code", "word"), [("03 0C", "unit code 3"), ("00 13", "division code 19")])
def test_laumas_codes_outside_the_table_are_not_guessed(code, word):
    assert word in laumas_gross(code=code).fault


@pytest.mark.parametrize(
    ("command", "frame"),
    [
        ("tare", "01 10 00 05 00 01 02 00 07 E7 C7"),
        ("zero", "01 10 00 05 00 01 02 00 08 A7 C3"),
        ("gross", "01 10 00 05 00 01 02 00 09 66 03"),
    ],
)
def test_laumas_commands_use_function_16(command, frame):
    with expect_wire((frame, "01 10 00 05 00 01 11 C8")) as line:
        instrument(line, "laumas-tlb").command(command)


def test_delta_frequencies():
    with expect_wire(("01 03 21 02 00 02 6F F7", "01 03 04 17 70 00 00 FE 5C")) as line:
        readings = instrument(line, "delta-vfd").read("frequency_command", "output_frequency")
    assert [(r.value, r.unit) for r in readings.values()] == [(60.0, "Hz"), (0.0, "Hz")]


def test_delta_status_block_is_one_request():
    reply = with_crc("01 03 0A 00 07 00 00 13 88 09 C4 00 0F")
    with expect_wire(("01 03 21 00 00 05 8F F5", reply)) as line:
        readings = instrument(line, "delta-vfd").read("fault", "output_frequency", "current_counts")
    assert [r.value for r in readings.values()] == [7, 25.0, 15]


@pytest.mark.parametrize(
    ("hertz", "run"), [(50, "01 06 20 00 00 12 02 07"), (-50, "01 06 20 00 00 22 02 13")]
)
def test_delta_starts_after_its_frequency_is_read_back_and_the_sign_is_the_direction(hertz, run):
    with expect_wire((SET_50_HZ, SET_50_HZ), (READ_COMMANDED, COMMANDED_50_HZ), (run, run)) as line:
        instrument(line, "delta-vfd").write("frequency", hertz)


def test_delta_is_not_started_at_a_frequency_that_it_did_not_take():
    keypad = (READ_COMMANDED, with_crc("01 03 02 17 70"))
    with (
        expect_wire((SET_50_HZ, SET_50_HZ), keypad, keypad, keypad) as line,
        pytest.raises(Rejected, match="set to 50 Hz but reads back 60"),
    ):
        instrument(line, "delta-vfd").write("frequency", 50)


def test_delta_is_not_started_once_permission_is_withdrawn():
    with expect_wire((SET_50_HZ, SET_50_HZ), (READ_COMMANDED, COMMANDED_50_HZ)) as line:
        instrument(line, "delta-vfd").write("frequency", 50, may_start=lambda: False)


def test_delta_zero_stops():
    stop = "01 06 20 00 00 01 43 CA"
    with expect_wire((stop, stop), (with_crc("01 03 21 03 00 01"), with_crc("01 03 02 00 00"))) as line:
        instrument(line, "delta-vfd").write("frequency", 0)


def test_delta_reset():
    reset = "01 06 20 02 00 02 A2 0B"
    with expect_wire((reset, reset)) as line:
        instrument(line, "delta-vfd").command("reset")


def test_delta_exception_reply():
    with (
        expect_wire((SET_50_HZ, "01 86 02 C3 A1")) as line,
        pytest.raises(Rejected, match="exception 2: it does not have that register"),
    ):
        instrument(line, "delta-vfd").write("frequency", 50)


def test_a_cub5_is_asked_for_its_quick_reply():
    quick = bundled_profile("redlion-cub5").with_options({"end": "$"})
    with expect_wire((b"N5TC$", b"05 RTE      1450.5\r\n")) as line:
        assert instrument(line, quick, 5).read("rate")["rate"].value == 1450.5


def cub5_rate(*replies):
    with expect_wire((b"N5TC*", *replies)) as line:
        return instrument(line, "redlion-cub5", 5).read("rate")["rate"]


@pytest.mark.parametrize(
    "reply",
    [
        b"05 RTE      1450.5\r\n",
        b" 5 RTE      1450.5\r\n",
        b"      1450.5\r\n",
        b"\x0005 RTE      1450.5\r\n",
    ],
)
def test_cub5_rate_in_full_and_abbreviated_form(reply):
    reading = cub5_rate(reply)
    assert (reading.value, reading.resolution, reading.unit) == (1450.5, 0.1, None)


def test_cub5_counter_at_address_zero():
    with expect_wire((b"N0TA*", b"   CTA          25\r\n")) as line:
        assert instrument(line, "redlion-cub5", 0).read("count_a")["count_a"].value == 25


def test_cub5_negative_count():
    with expect_wire((b"N5TA*", b"05 CTA         -25\r\n")) as line:
        assert instrument(line, "redlion-cub5", 5).read("count_a")["count_a"].value == -25


def test_cub5_reply_in_pieces():
    assert cub5_rate((0.05, b"05 RTE    "), (0.07, b"  1450.5\r"), (0.08, b"\n")).value == 1450.5


def test_cub5_overflow_is_a_fault():
    assert cub5_rate(b"05 RTE*     999999\r\n").fault == "an overflow"


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"06 RTE      1450.5\r\n", "address 06"),
        (b"05 CTA      1450.5\r\n", "not the reply"),
        (b"05 RTE      150.5\r\n", "not the reply"),
        (b"05 RTE      14x0.5\r\n", "not the reply"),
        (b"N5TC*05 RTE      1450.5\r\n", "echo = true"),
        (
            bytes(b | (b.bit_count() + 1) % 2 << 7 for b in b"05 RTE      1450.5\r\n"),
            "7 data bits with parity",
        ),
    ],
)
def test_cub5_bad_replies_are_named(reply, message):
    with pytest.raises(BadReply, match=message):
        cub5_rate(reply)
