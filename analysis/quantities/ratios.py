"""Quantities whose dimension is made from those of others, such as a loop's gain."""

import math
from collections.abc import Sequence

from analysis.quantities import units
from analysis.quantities.units import Kind


def ratio_unit(factors: Sequence[Kind], divisors: Sequence[Kind]) -> str:
    """Spells the unit of `factors` over `divisors`, such as mm/s/N. Temperatures count as differences."""
    above, below = ([each.difference.shown or "1" for each in kinds] for kinds in (factors, divisors))
    if len(above) == 2 and above[1] == "s" and above[0].endswith("/s"):
        above = [above[0].removesuffix("/s")]
    if len(below) == 2 and below[1] == "s" and below[0].endswith("/s"):
        below = [below[0].removesuffix("/s")]
    inverted = (each.translate(str.maketrans("/*·", "*//")) for each in below)
    return "/".join(["*".join(above), *inverted])


def parse_ratio(written: object, factors: Sequence[Kind], divisors: Sequence[Kind]) -> float:
    """Parses a quantity whose dimension is that of `factors` over `divisors`, such as a loop's gain."""
    example = f"0.1 {ratio_unit(factors, divisors)}"
    number, unit = units.split(written, example)
    try:
        factor = units.product_factor(unit, factors, divisors)
    except ValueError as error:
        raise ValueError(f'{error}. Write it like "{example}".') from None
    if factor is None or not math.isfinite(number := number * factor):
        raise ValueError(f'this has the wrong dimension. Write it like "{example}".')
    return number


def show_ratio(value: float, factors: Sequence[Kind], divisors: Sequence[Kind]) -> str:
    unit = ratio_unit(factors, divisors)
    return f"{value / parse_ratio(f'1 {unit}', factors, divisors):.3g} {unit}"
