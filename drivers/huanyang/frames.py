"""A Huanyang frame: address, function, length, data, and the CRC of Modbus."""

from drivers.modbus.checksums import crc

READ_PARAMETER, CONTROL, READ_STATUS, SET_FREQUENCY = 1, 3, 4, 5
"""To a Modbus device, the function that starts this motor is a read."""
TOP_FREQUENCY = 5
"""This parameter is never zero."""
LONGEST_DATA = 3

_OVERHEAD = 5


def frame(address: int, function: int, data: bytes) -> bytes:
    body = bytes([address, function, len(data)]) + data
    return body + crc(body)


def find_frames(address: int, received: bytes) -> list[bytes]:
    """Returns the function, length and data of each whole frame with this address. It skips stray bytes."""
    found, end = [], 0
    for start in range(len(received) - _OVERHEAD + 1):
        length = received[start + 2]
        if start < end or received[start] != address or not 1 <= length <= LONGEST_DATA:
            continue
        whole = received[start : start + _OVERHEAD + length]
        if len(whole) == _OVERHEAD + length and crc(whole[:-2]) == whole[-2:]:
            found.append(whole[1:-2])
            end = start + len(whole)
    return found
