"""From a quantity as people write it ("12 mm") to a plain SI float.

The number is parsed here and only the unit goes to pint, which would read "1,5 mm" as 15 mm and
"1 500 N" as 500 N. Units are compared with the radian kept, so rpm and Hz never pass for each other.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from analysis.quantities.durations import seconds_in_parts
from analysis.quantities.numbers import read_number, tidy
from analysis.quantities.recorded import Recorded
from analysis.quantities.spellings import as_weight, for_pint

STANDARD_GRAVITY = 9.80665
KGF_PER_CM2 = STANDARD_GRAVITY * 1e4
RPM = math.tau / 60


@dataclass(frozen=True)
class Kind:
    """Describes a kind of quantity by its SI unit and the unit in which people read it. Kinds that differ
    only in the latter are equal."""

    name: str
    si: str
    shown: str = field(compare=False)
    si_per_shown: float = field(default=1.0, compare=False)
    decimals: int = field(default=1, compare=False)
    """A live readout shows this many decimals."""
    zero: float = field(default=0.0, compare=False)
    """This value in SI is shown as 0. It differs from 0 only for a temperature."""

    @property
    def difference(self) -> "Kind":
        """Returns the kind of a change, a tolerance or an uncertainty in this kind of quantity."""
        return TEMPERATURE_DIFFERENCE if self.zero else self

    def to_shown(self, value: float) -> float:
        # Rounded, so that 32 degF is 0 °C and not 5.7e-14.
        return (round(value - self.zero, 9) if self.zero else value) / self.si_per_shown + 0.0

    def from_shown(self, number: float) -> float:
        return number * self.si_per_shown + self.zero

    def show(self, value: float, digits: int = 5) -> str:
        return f"{self.to_shown(value):.{digits}g} {self.shown}".strip()

    def digits(self, value: float) -> str:
        return f"{round(self.to_shown(value), self.decimals) + 0.0:.{self.decimals}f}"

    def reading(self, value: float) -> str:
        return f"{self.digits(value)} {self.shown}".strip()


NUMBER = Kind("a plain number", "1", "")
FRACTION = Kind("a fraction", "1", "%", 0.01, 2)
FORCE = Kind("a force", "N", "N")
MASS = Kind("a mass", "kg", "kg")
LENGTH = Kind("a length", "m", "mm", 1e-3)
DEPTH = Kind("a depth", "m", "µm", 1e-6)
STRESS = Kind("a stress", "Pa", "MPa", 1e6)
MODULUS = Kind("a modulus", "Pa", "GPa", 1e9)
TIME = Kind("a time", "s", "s")
FREQUENCY = Kind("a rate", "Hz", "Hz")
ROTATION = Kind("a speed of rotation", "rad/s", "rpm", RPM)
ANGLE = Kind("an angle", "rad", "deg", math.pi / 180)
SPEED = Kind("a speed", "m/s", "mm/s", 1e-3)
FEED = Kind("a feed rate", "m/s", "mm/min", 1e-3 / 60, 2)
CURRENT = Kind("a current", "A", "A", decimals=3)
VOLTAGE = Kind("a voltage", "V", "V")
TEMPERATURE = Kind("a temperature", "K", "°C", zero=273.15)
TEMPERATURE_DIFFERENCE = Kind("a difference of temperatures", "delta_degC", "K")
TORQUE = Kind("a torque", "N*m", "N·m", decimals=3)
_DENSITY = Kind("a density", "kg/m^3", "g/cm³", 1e3)
_SOUND_LEVEL = Kind("a level", "dB", "dB")
_NAMED = (
    *(NUMBER, FORCE, MASS, LENGTH, STRESS, TIME, FREQUENCY, ROTATION, ANGLE, SPEED, CURRENT),
    *(TEMPERATURE, VOLTAGE, _SOUND_LEVEL),
)
_BY_SPELLING = (TORQUE, TEMPERATURE_DIFFERENCE)
"""These kinds are told by spelling, since an energy and a temperature have the same dimensions."""

_PER_MINUTE = ("1/min", "min^-1")
_FACTOR = r"(?:[^\W\d²³]|[%°])+(?:(?:\^|\*\*)-?\d|[²³])?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?: ?[*/·] ?{_FACTOR}){{0,4}}")


@dataclass(frozen=True)
class Conversion:
    """Converts from some unit to SI. Only temperatures have an offset."""

    factor: float
    offset: float = 0.0

    def __call__(self, value: float) -> float:
        return value * self.factor + self.offset


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("@alias revolutions_per_minute = RPM")
    registry.define("@alias turn = rev")
    registry.define("sound_level = [sound_level]")  # pint's own decibel is a ratio, and not linear.
    return registry


@cache
def _root(unit: str) -> tuple[Conversion, Any]:
    """Returns a unit's conversion to pint's root units, and those units."""
    text = for_pint(unit)
    if text not in ("", "1") and not _UNIT.fullmatch(text):
        raise ValueError(f"{unit} is not a known unit")
    registry = _registry()
    try:
        zero, one = (registry.Quantity(number, text or "1").to_root_units() for number in (0.0, 1.0))
    except Exception as error:  # pint's parser raises errors of many types
        raise ValueError(f"{unit} is not a known unit") from error
    return Conversion(one.magnitude - zero.magnitude, zero.magnitude), one.units


def _between(unit: str, target: str) -> Conversion | None:
    (source, root), (wanted, wanted_root) = _root(unit), _root(target)
    if root != wanted_root:
        return None
    return Conversion(source.factor / wanted.factor, (source.offset - wanted.offset) / wanted.factor)


def _is_difference(unit: str) -> bool:
    return unit.startswith(("delta_", "Δ")) and _between(unit, TEMPERATURE.si) is not None


def _is_torque(unit: str) -> bool:
    """Says whether the unit is a force times a length. A joule is not a torque."""
    factors = re.split(" ?[*·] ?", for_pint(unit))
    return (
        len(factors) == 2
        and _between(unit, TORQUE.si) is not None
        and any(_between(factor, FORCE.si) for factor in factors)
    )


def _as_meant(unit: str, kind: Kind) -> str:
    """Returns what a unit of another kind can only mean here. Hz and 1/s may count turns or radians."""
    if kind == ROTATION and for_pint(unit) in _PER_MINUTE:
        return "rpm"
    return as_weight(unit) if kind in (FORCE, STRESS, MODULUS, TORQUE) else unit


def _from_kinematic(unit: str) -> Conversion | None:
    """Returns the conversion from a unit such as "cSt at 0.87 g/cm3" to a dynamic viscosity."""
    kinematic, *density = re.split(" (?:at|@|при) ", unit, maxsplit=1)
    try:
        found = _between(kinematic, "m^2/s")
    except ValueError:
        return None
    if found and not density:
        raise ValueError(
            f"{unit} is not a unit of a dynamic viscosity until the density is known. Add it after the unit, "
            f'like "32 {unit} at 0.87 g/cm3" for a mineral oil.'
        )
    return found and Conversion(found.factor * parse(density[0], _DENSITY))


def conversion(unit: str, kind: Kind) -> Conversion:
    """Returns the conversion to SI. Raises ValueError, with the fix, if `unit` is not of `kind`."""
    if kind.si == "Pa*s" and (dynamic := _from_kinematic(unit)):
        return dynamic
    try:
        found = _between(unit, kind.si) or _between(_as_meant(unit, kind), kind.si)
        if found and not (kind.zero and _is_difference(unit)):
            return Conversion(found.factor) if kind == TEMPERATURE_DIFFERENCE else found
        problem = f"{unit} is not a unit of {kind.name}"
    except ValueError as error:
        problem = str(error)
    raise ValueError(f"{problem}. Use {kind.shown or 'no unit'}, for example.")


def reading_conversion(unit: str, kind: Kind) -> Conversion:
    """Works like `conversion`, but a weighing instrument's kg on a force channel mean their weight."""
    if kind == FORCE and kind_of(unit) == MASS:
        return Conversion(conversion(unit, MASS).factor * STANDARD_GRAVITY)
    return conversion(unit, kind)


def kind_of(unit: str) -> Kind:
    """Returns the kind that a unit measures, for channels that no rig defines."""
    try:
        if _is_difference(unit):
            return TEMPERATURE_DIFFERENCE
        if _is_torque(unit):
            return TORQUE
        for kind in _NAMED:
            if _between(unit, kind.si):
                return kind
    except ValueError as error:
        raise ValueError(f"{error}. Write a symbol such as N, rpm or degC.") from None
    return kind_with_si(f"{_registry().Quantity(1.0, _root(unit)[1]).to_base_units().units:~C}")


def kind_shown_in(unit: str) -> Kind:
    """Returns the kind that a unit measures, to be shown in that very unit. Kelvins are shown as °C."""
    kind = kind_of(unit)
    if named := [each for each in (FRACTION, DEPTH, FEED) if each.shown == unit]:
        return named[0]
    if kind == NUMBER and unit in ("", "1"):
        return replace(NUMBER, decimals=4)
    step = conversion(unit, kind)
    if kind not in (*_NAMED, *_BY_SPELLING):
        return Kind(f"a quantity in {unit}", kind.si, unit, step.factor, 3)
    if math.isclose(step.factor, kind.si_per_shown):
        return kind
    decimals = kind.decimals + round(math.log10(step.factor / kind.si_per_shown))
    return replace(
        kind, shown=unit, si_per_shown=step.factor, decimals=min(max(decimals, 1), 4), zero=step.offset
    )


def is_product(kind: Kind, factors: Sequence[Kind], divisors: Sequence[Kind]) -> bool:
    """Says whether `factors` over `divisors` have the dimension of `kind`. An angle counts as a plain number
    only if `kind` has a length in it, so rpm × mm is a speed, but rpm is not a frequency."""
    rest = _registry().Quantity(1.0, _root(kind.si)[1])
    has_length = "meter" in dict(rest.unit_items())
    for each, power in (*((each, -1) for each in factors), *((each, 1) for each in divisors)):
        rest = rest * _root(each.si)[1] ** power
    return all(unit == "radian" and has_length for unit, _ in rest.unit_items())


def product_factor(unit: str, factors: Sequence[Kind], divisors: Sequence[Kind]) -> float | None:
    """Returns the unit's size in the SI unit of `factors` over `divisors`, or None if it has another."""
    step, root = _root(unit)
    rest, factor = _registry().Quantity(1.0, root), step.factor
    for kind, power in (*((each, -1) for each in factors), *((each, 1) for each in divisors)):
        step, root = _root(kind.si)
        rest, factor = rest * root**power, factor * step.factor**power
    return None if dict(rest.unit_items()) else factor


def kind_with_si(si: str) -> Kind:
    known = (kind for kind in (*_NAMED, *_BY_SPELLING) if kind.si == si)
    return next(known, Kind(f"a quantity in {si}", si, si))


def split(written: object, example: str = "12 mm") -> tuple[float, str]:
    """Splits a quantity into its number and its unit text, which may be empty."""
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise ValueError(f'write a number with its unit, in quotes, such as "{example}".')
    seconds = seconds_in_parts(tidy(str(written)))
    if seconds is None:
        return read_number(str(written), example)
    if not math.isfinite(seconds):
        raise ValueError("this number is too large.")
    return seconds, "s"


def parse(written: object, kind: Kind, *, difference: bool = False) -> float:
    """Parses a quantity into SI. A `difference` of temperatures takes no offset."""
    kind = kind.difference if difference else kind
    number, unit = split(written, f"12 {kind.shown}" if kind.shown else "0.12")
    if not unit and kind.si != "1":
        raise ValueError(f'{kind.name} needs a unit, such as "{number:g} {kind.shown}".')
    if unit:
        number = conversion(unit, kind)(number)
    if not math.isfinite(number):
        raise ValueError("this number is too large.")
    return number


def parse_scale(written: object, per: str | None) -> tuple[float, str]:
    """Parses a scale such as "30 rpm/Hz" into the number and unit for one `per`, the instrument's unit."""
    number, unit = split(written)
    if number == 0:
        raise ValueError("a scale must not be zero.")
    if per is None:
        return number, unit
    top, _, bottom = unit.rpartition("/")
    try:
        step = _between(per, bottom) if top else None
    except ValueError:
        step = None
    # A scale has no offset, so it cannot be per kelvin for an instrument that counts in degC.
    if step is None or (step.offset and not isinstance(written, Recorded)):
        raise ValueError(f'the instrument counts in {per}, so end the scale in /{per}, like "30 rpm/{per}".')
    return number * step.factor, top
