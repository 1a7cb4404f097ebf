"""Values that have the right kind of unit but are implausible, and what was probably meant.

A value beyond the `greatest` of its kind is always refused. One that is only unusual is refused if its unit
is an easy typing error for another that makes it usual, as mPa is for MPa. A user who means such a value
writes it in the `sure` unit, which is never taken for a typing error.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from analysis.quantities import units
from analysis.quantities.spellings import in_latin
from analysis.quantities.units import Kind


@dataclass(frozen=True)
class Usual:
    """Holds the usual sizes in SI of a kind of quantity, or of one key. Zero is always usual."""

    low: float
    high: float
    sure: str
    greatest: float = math.inf

    def holds(self, value: float) -> bool:
        return value == 0 or self.low <= abs(value) <= self.high


_ANY_SIZE = Usual(0.0, math.inf, "")
_BY_SI = {
    units.FORCE.si: Usual(0.0, 5e5, "kN", 1e9),
    units.TORQUE.si: Usual(0.0, 5e5, "kNm", 1e9),
    units.STRESS.si: Usual(1e3, 2e12, "Pa", 1e13),
    units.LENGTH.si: Usual(0.0, 5e5, "m"),
    units.TIME.si: Usual(0.0, 5e5, "h"),
    units.CURRENT.si: Usual(0.0, 1e5, "A", 1e5),
    units.VOLTAGE.si: Usual(0.0, 1e5, "V", 1e5),
    units.SPEED.si: Usual(0.0, 1e4, "m/s", 1e4),
    units.ROTATION.si: Usual(0.0, 2e6 * units.RPM, "rpm", 2e6 * units.RPM),
    units.TEMPERATURE.si: Usual(210.0, 4273.15, "degC", 4273.15),
}
_UNIT_TYPOS = {
    "K": ["degC"],
    "degK": ["degC"],
    "kelvin": ["degC"],
    "m": ["mm"],
    "mm": ["um"],
    "Pa": ["MPa", "GPa"],
    "mPa": ["MPa", "GPa"],
    "GPa": ["MPa"],
    "MN": ["N", "mN"],
}
"""This maps a mistyped unit to the units that may be meant. Any other in mega may be meant in milli."""


def refuse_absurd(written: object, kind: Kind, fits: Callable[[float], bool], usual: Usual | None) -> None:
    """Raises ValueError with the likely meaning if a value is implausible. `fits` is the key's own test."""
    value, usual = units.parse(written, kind), usual or _BY_SI.get(kind.si, _ANY_SIZE)
    if kind.zero and value < 0:
        raise ValueError(f"this is below absolute zero. {_guess(written, kind, fits, usual) or 'Check it.'}")
    if usual.holds(value):
        return
    guess = _guess(written, kind, fits, usual)
    if abs(value) > usual.greatest:
        raise ValueError(f"this is far too large for {kind.name}. {guess or 'Check its unit.'}")
    if guess and in_latin(units.split(written)[1]) != usual.sure:
        sure = units.conversion(usual.sure, kind)
        cure = f'If it is right, write it as "{(value - sure.offset) / sure.factor:.10g} {usual.sure}"'
        cure += ", or a difference in delta_degC." if kind.zero else "."
        size = "large" if abs(value) > usual.high else "cold" if kind.zero else "small"
        raise ValueError(f"this is unusually {size} for its place. {guess} {cure}")


def likely_meaning(written: object, kind: Kind, fits: Callable[[float], bool], usual: Usual | None) -> str:
    """Returns a question such as 'Did you mean "150 MPa"?', or "" if no other unit makes the value fit."""
    return _guess(written, kind, fits, usual or _BY_SI.get(kind.si, _ANY_SIZE))


def _guess(written: object, kind: Kind, fits: Callable[[float], bool], usual: Usual) -> str:
    number, unit = units.split(written)
    unit = in_latin(unit)
    milli = ["m" + unit[1:]] if unit.startswith("M") else []
    found = []
    for meant in (f"{number:.10g} {other}" for other in _UNIT_TYPOS.get(unit, milli)):
        with suppress(ValueError):
            value = units.parse(meant, kind)
            if fits(value) and (value > 0 if kind.zero else usual.holds(value)) and value <= usual.greatest:
                found.append(f'"{meant}"')
    return f"Did you mean {' or '.join(found)}?" if found else ""
