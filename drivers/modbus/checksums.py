"""The checksums of Modbus. This is all that triborig takes from pymodbus, whose other classes change even
between patch releases."""

from pymodbus.framer import FramerAscii, FramerRTU


def crc(data: bytes) -> bytes:
    """Returns the two bytes that end an RTU frame, in their order on the wire."""
    return FramerRTU.compute_CRC(data).to_bytes(2)


def lrc(data: bytes) -> bytes:
    """Returns the byte that ends an ASCII frame, before it is written in hex."""
    return FramerAscii.compute_LRC(data).to_bytes(1)
