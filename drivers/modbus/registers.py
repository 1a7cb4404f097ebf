"""Numbers in 16-bit registers, and the fewest requests that fetch them."""

import struct
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, get_args

NumberType = Literal["uint16", "int16", "uint32", "int32", "float32", "uint64", "int64", "float64"]
Order = Literal["high-first", "low-first"]

_FORMATS = dict(zip(get_args(NumberType), (">H", ">h", ">I", ">i", ">f", ">Q", ">q", ">d"), strict=True))
_WORDS = {"high-first": ">", "low-first": "<"}


def width(kind: NumberType) -> int:
    """Returns how many registers a number of this type takes."""
    return struct.calcsize(_FORMATS[kind]) // 2


def decode(words: Sequence[int], kind: NumberType, order: Order, byte_order: Order = "high-first") -> float:
    """Decodes a number. `order` is that of the registers, and `byte_order` that of the bytes in each."""
    ordered = words if order == "high-first" else words[::-1]
    packed = struct.pack(f"{_WORDS[byte_order]}{len(words)}H", *ordered)
    return float(struct.unpack(_FORMATS[kind], packed)[0])


def encode(number: float, kind: NumberType, order: Order, byte_order: Order = "high-first") -> list[int]:
    """Raises ValueError if the number does not fit, since a set point must never wrap around."""
    try:
        packed = struct.pack(_FORMATS[kind], number if kind.startswith("float") else round(number))
    except (struct.error, OverflowError, ValueError) as error:
        raise ValueError(f"{number:g} does not fit a {kind} register") from error
    words = list(struct.unpack(f"{_WORDS[byte_order]}{width(kind)}H", packed))
    return words if order == "high-first" else words[::-1]


def plan_requests(groups: Iterable[Collection[int]], readable: Collection[int], most: int) -> list[range]:
    """Returns ranges of at most `most` registers that cover every group.

    A group (a number with its status word) stays in one request where it can, so that its parts belong
    to one moment. A request spans only `readable` registers, since devices refuse addresses they lack.
    """

    def fits(run: range) -> bool:
        return len(run) <= most and all(register in readable for register in run)

    def merge(runs: Iterable[range]) -> list[range]:
        merged: list[range] = []
        for run in sorted(runs, key=lambda run: run.start):
            if merged and fits(joined := range(merged[-1].start, max(merged[-1].stop, run.stop))):
                merged[-1] = joined
            else:
                merged.append(run)
        return merged

    return merge(run for group in groups for run in merge(range(each, each + 1) for each in group))
