"""The I-7080 and the RD60xx, frame by frame. Frames that the manuals print are marked."""

import pytest

from drivers.errors import BadReply, NoReply, Rejected
from tests.drivers.wire import expect_wire, instrument, with_crc

COUNTING = (b"$122\r", b"!12500600\r")


def test_a_frequency_is_read_once_the_mode_is_known():
    exchanges = [(b"$022\r", b"!02510600\r"), (b"#021\r", b">0000001E\r")]  # both from the I-7080 manual
    with expect_wire(*exchanges, (b"#020\r", b">00000e42\r")) as line:
        readings = instrument(line, "icpdas-7080", 2).read("frequency_1", "frequency_0")
    assert [(each.value, each.unit, each.resolution) for each in readings.values()] == [
        (30, "Hz", 10),
        (3650, "Hz", 10),
    ]


def test_the_long_gate_resolves_one_hertz():
    with expect_wire((b"$012\r", b"!01510604\r"), (b"#010\r", b">0000016D\r")) as line:
        assert instrument(line, "icpdas-7080").read("frequency_0")["frequency_0"].resolution == 1


def test_the_address_is_in_hex():
    with expect_wire(COUNTING, (b"#120\r", b">000002FE\r")) as line:  # from the ADAM-4000 manual
        assert instrument(line, "icpdas-7080", 0x12).read("count_0")["count_0"].value == 766


def test_a_count_is_never_taken_for_a_frequency():
    with expect_wire(COUNTING) as line, pytest.raises(Rejected, match=r"not in frequency mode.*type 51"):
        instrument(line, "icpdas-7080", 0x12).read("frequency_0")


def test_the_mode_is_read_again_after_a_failure():
    exchanges = [COUNTING, (b"#120\r",), (b"$122\r", b"!12510600\r")]
    with expect_wire(*exchanges) as line:
        counter = instrument(line, "icpdas-7080", 0x12)
        with pytest.raises(NoReply, match="`checksum`"):
            counter.read("count_0")
        with pytest.raises(Rejected, match="not in counter mode"):
            counter.read("count_0")


def test_the_last_count_before_the_wrap_is_a_count():
    with expect_wire(COUNTING, (b"#120\r", b">FFFFFFFF\r")) as line:
        assert instrument(line, "icpdas-7080", 0x12).read("count_0")["count_0"].value == 2**32 - 1


def test_the_checksum_goes_both_ways():
    mode = (b"$012B7\r", b"!01500640B1\r")  # The request is the M-7084 manual's example.
    with expect_wire(mode, (b"#010B4\r", b">000002FEEB\r"), (b"#010B4\r", b">000003FEEB\r")) as line:
        counter = instrument(line, "icpdas-7080", checksum=True)
        assert counter.read("count_0")["count_0"].value == 766
        with pytest.raises(BadReply, match="checksum is wrong"):
            counter.read("count_0")


def register(number, value):
    if number == 0:  # The model, the serial number and the firmware.
        return "01 03 00 00 00 04 44 09", with_crc(f"01 03 08 {value:04X} 0000 0001 0088")
    return with_crc(f"01 03 {number:04X} 00 01"), with_crc(f"01 03 02 {value:04X}")


def write(number, value):
    return with_crc(f"01 10 {number:04X} 00 01 02 {value:04X}"), with_crc(f"01 10 {number:04X} 00 01")


@pytest.mark.parametrize(
    ("identity", "counts"),
    [
        ([register(0, 60062)], 1500),
        ([register(0, 60065)], 15000),
        ([register(0, 60121)], 150),
        ([register(0, 60125), register(20, 0)], 15000),
        ([register(0, 60125), register(20, 1), register(20, 1)], 1500),
        ([register(0, 60181)], 150),
        ([register(0, 60241)], 150),
    ],
)
def test_the_model_is_read_before_a_write_and_gives_the_scale(identity, counts):
    setting = [write(9, counts), register(9, counts), write(18, 1), register(18, 1)]
    with expect_wire(*identity, *setting, register(11, counts - counts // 150)) as line:
        supply = instrument(line, "riden-rd60xx")
        supply.write("current", 1.5)
        assert supply.read("current")["current"].value == pytest.approx(1.49)


@pytest.mark.parametrize("amperes", [1.5, 0.0])
def test_nothing_is_written_to_an_unknown_model(amperes):
    with expect_wire(register(0, 60301)) as line, pytest.raises(Rejected, match=r"model 60301.*RD6006, "):
        instrument(line, "riden-rd60xx").write("current", amperes)


def test_a_supply_that_was_swapped_gets_its_own_scale():
    first = [register(0, 60062), register(11, 500)]
    second = [register(0, 60121), write(9, 50), register(9, 50), write(18, 1), register(18, 1)]
    with expect_wire(*first, *second) as line:
        supply = instrument(line, "riden-rd60xx")
        supply.read("current")
        supply.write("current", 0.5)


def test_zero_switches_the_output_off_and_checks_that():
    exchanges = [register(0, 60062), write(18, 0), *[register(18, 1)] * 3]
    with expect_wire(*exchanges) as line, pytest.raises(Rejected, match="did not switch off"):
        instrument(line, "riden-rd60xx").write("current", 0.0)


def test_a_very_late_reply_with_the_model_is_never_taken_for_a_current():
    identify, model = register(0, 60062)
    exchanges = [(identify, (0.402, model)), (identify, (0.01, model))]
    with expect_wire(*exchanges, baud=115200) as line:
        supply = instrument(line, "riden-rd60xx")
        for error in (NoReply, BadReply):
            with pytest.raises(error):
                supply.read("current")
