"""Gains, which turn a column of raw signals into a quantity: `4 N/V`, `10 mV/N` or `25 N/mA from 4 mA`."""

import re
from collections.abc import Sequence
from contextlib import suppress

from analysis.errors import InputError
from analysis.quantities import units
from analysis.quantities.units import Conversion, Kind
from analysis.tables.headings import symbol
from analysis.tables.model import Column, Table
from analysis.tables.roles import SIGNALS, Role, best, candidates, choice, gain_example


def signal_column(table: Table, role: Role, roles: Sequence[Role], used: Sequence[Column]) -> Column:
    """Finds the column for a gain: by its name, or else as the only raw signal without a known name."""
    signals = [c for c in table.columns if c.filled and symbol(c.unit) in SIGNALS and c not in used]
    named = candidates(table, role, used, any_unit=True)
    found = best(table, role, [column for column in named if column in signals] or named)
    found = found or [c for c in signals if all(other.rank(c) is None for other in roles)]
    if len(found) > 1:
        raise InputError(f"{table.source}: {choice(role, found)}.")
    if not found or table.misfit:
        raise InputError(
            f"{table.source}: --gain {role.name}: no column is known as {role.name}. Name it with "
            f"--column {role.name}=NAME."
        )
    return found[0]


def gain_conversion(written: str, role: Role, unit: str) -> tuple[Conversion, Kind, str]:
    """Returns the conversion of a column in `unit` to SI, the kind of the result, and the signal's unit.
    A column without a unit is in the gain's own. Raises ValueError, with the fix."""
    slope, *zero = re.split(r"\s+from\s+", written, maxsplit=1)
    factor, kind, signal = _slope(slope, role)
    read_in = (symbol(unit) or unit) if symbol(unit) != "1" and unit else signal
    if (step := _ratio(read_in, signal)) is None:
        fix = f"Write the gain like {gain_example(role, read_in)}." if read_in in SIGNALS else ""
        raise ValueError(
            f"the column is in {unit}, and the gain is for {signal}. "
            + (fix or f"If the column holds {signal}, give --unit {role.name}={signal} as well.")
        )
    offset = -factor * _zero(zero[0], signal) if zero else 0.0
    return Conversion(factor * step, offset), kind, read_in


def _slope(written: str, role: Role) -> tuple[float, Kind, str]:
    """Returns the quantity in SI for one unit of the signal, its kind, and that unit."""
    number, unit = units.split(written, gain_example(role, "V").strip('"'))
    if number == 0:
        raise ValueError("a gain must not be zero.")
    for slash in re.finditer(r"/|\bper\b", unit):
        top, bottom = unit[: slash.start()].strip(), unit[slash.end() :].strip()
        for quantity, signal, size in ((top, symbol(bottom), number), (bottom, symbol(top), 1 / number)):
            if signal and signal in SIGNALS:
                with suppress(ValueError):
                    conversion, kind = role.conversion(quantity or "1")
                    return size * conversion.factor, kind, signal
    raise ValueError(
        f"write {role.kinds[0].name} for each unit of the signal, like {gain_example(role, 'V')}. The signal "
        f"may be in {', '.join(SIGNALS)}."
    )


def _zero(written: str, signal: str) -> float:
    number, unit = units.split(written, f"4 {signal}")
    if (step := _ratio(symbol(unit) or unit or signal, signal)) is None:
        raise ValueError(f'give the signal at zero in {signal}, like "from {number:g} {signal}".')
    return number * step


def _ratio(unit: str, signal: str) -> float | None:
    """Returns how many of `signal` make one `unit`, or None if they measure different things."""
    if unit not in SIGNALS or SIGNALS[unit][0] != SIGNALS[signal][0]:
        return None
    return SIGNALS[unit][1] / SIGNALS[signal][1]
