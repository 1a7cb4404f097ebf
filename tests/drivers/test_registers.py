import pytest

from drivers.modbus.registers import decode, encode, plan_requests
from drivers.profile import ModbusProfile
from tests.drivers.wire import expect_wire, instrument, with_crc


def read_one(value, request, reply):
    profile = ModbusProfile.model_validate({"protocol": "modbus", "value": {"x": value}})
    with expect_wire((with_crc(request), with_crc(reply))) as line:
        return instrument(line, profile).read("x")["x"]


def test_a_signed_register():
    value = {"register": 0, "type": "int16", "scale": 0.1}
    assert read_one(value, "01 03 00 00 00 01", f"01 03 02 {65286:04X}").value == -25.0


def test_a_float_with_the_low_word_first_in_input_registers():
    value = {"register": 16, "type": "float32", "word_order": "low-first", "function": 4}
    assert read_one(value, "01 04 00 10 00 02", "01 04 04 00 00 42 48").value == 50.0


def test_a_float_that_is_not_a_number_is_a_fault():
    assert read_one({"register": 0, "type": "float32"}, "01 03 00 00 00 02", "01 03 04 7F C0 00 00").fault


def test_encoding():
    assert encode(50.0, "float32", "low-first") == [0x0000, 0x4248]
    assert encode(-2, "int32", "high-first") == [0xFFFF, 0xFFFE]
    assert decode([0xFFFE, 0xFFFF], "int32", "low-first") == -2


@pytest.mark.parametrize("number", [65536, -1])
def test_a_set_point_never_wraps(number):
    with pytest.raises(ValueError, match="does not fit"):
        encode(number, "uint16", "high-first")


def test_neighbours_share_a_request_but_holes_are_not_read():
    assert plan_requests([{0}, {3}, {10, 11}], {0, 1, 2, 3, 10, 11}, 125) == [range(4), range(10, 12)]


def test_a_number_is_not_split_at_the_request_limit():
    assert plan_requests([{0, 1}, {2, 3}, {4, 5}], set(range(6)), 5) == [range(4), range(4, 6)]
