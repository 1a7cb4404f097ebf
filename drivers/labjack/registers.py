"""The T7's registers that a stream needs, and its converter's calibration."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

SCAN_RATE, INPUTS, PACKET_SAMPLES, SETTLING, RESOLUTION, BUFFER = 4002, 4004, 4006, 4008, 4010, 4012
TARGET, DATA_TYPE, SCANS, SCAN_LIST, ENABLE = 4016, 4018, 4020, 4100, 4990
RANGE, NEGATIVE = 40000, 41000
PRODUCT, SERIAL = 60000, 60028
FLASH_POINTER, FLASH = 61810, 61812

CALIBRATION_IN_FLASH, CALIBRATION_WORDS = 0x3C4000, 82
SINGLE_ENDED, TO_ETHERNET, LARGEST_BUFFER, MOST_PACKET_SAMPLES = 199, 1, 32768, 512


class Scale(NamedTuple):
    """These are the volts of one count above and below the centre, and the centre's count."""

    positive: float
    negative: float
    centre: float

    def is_near(self, nominal: "Scale") -> bool:
        return all(abs(own / usual - 1) < 0.05 for own, usual in zip(self, nominal, strict=True))


NOMINAL = tuple(Scale(3.15805780e-4 / 10**step, -3.15805800e-4 / 10**step, 33523.0) for step in range(4))
"""There is one for each of the four ranges, from ±10 V down."""


def words_of(number: float) -> list[int]:
    """Encodes an int as a uint32, and a float as a float32."""
    return list(struct.unpack(">2H", struct.pack(">I" if isinstance(number, int) else ">f", number)))


def numbers_of(words: Sequence[int], form: str) -> list[float]:
    return list(struct.unpack(f">{len(words) // 2}{form}", struct.pack(f">{len(words)}H", *words)))
