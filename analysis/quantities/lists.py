"""Lists of quantities as people type them, such as "150, 300, 400 MPa" or "1,5; 2,5 mm"."""

import re
from contextlib import suppress

from analysis.quantities import units
from analysis.quantities.numbers import read_number, starts_with_number, tidy

_SEPARATOR = re.compile(r"[;\n]|,(?!\d)|(?<!\d),|(?<=[m\u043c][23]),|(?<=[^\W\d]\^\d),")
"""A comma between digits is left alone, unless the first digit is the power of a unit, as in kgf/cm2."""
_JOINED = re.compile(r"([-+]?[0-9.]+(?:[, ](?!1/)[0-9.]+)+)(.*)")
_SEVERAL = re.compile(r"[-+]?(?:\d*\.\d+(?:,\d*\.\d+)+|[1-9]\d+(?:,[1-9]\d+){2,})")
"""This matches 0.5,1.5 and 150,300,400, where a comma can hardly be part of a number."""


def split_words(typed: str) -> list[str]:
    """Splits a list of texts at semicolons, and at commas that are not between two digits."""
    return [part.strip() for part in re.split(r";|,(?!\d)|(?<!\d),", typed) if part.strip()]


def split_list(typed: str) -> list[str]:
    """Splits a list into quantities. If only the last has a unit, all get it.

    Raises ValueError, with the fix, if the list has two readings."""
    parts = [part.strip() for part in _SEPARATOR.split(typed)]
    parts = _split_joined(parts[0]) if len(parts) == 1 else parts
    return _with_shared_unit([part for part in parts if part])


def _split_joined(typed: str) -> list[str]:
    """Decides whether digits with only commas or spaces between them are one number or several."""
    found = _JOINED.fullmatch(tidy(typed))
    if not found or _is_one_number(found[1].lstrip("+-")):
        return [typed]
    digits, unit = found[1], found[2]
    numbers = re.split("[, ]", digits)
    if _SEVERAL.fullmatch(digits):
        return [*numbers[:-1], numbers[-1] + unit]
    readings = ["; ".join(numbers)]
    if re.fullmatch(r"[-+]?\d+,\d+", digits):
        readings.append(digits.replace(",", "."))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([, ]\d{3})+", digits):
        readings.append("".join(numbers))
    offered = " or ".join(f'"{each}{unit}"' for each in readings)
    raise ValueError(f"this is ambiguous in a list. Write {offered}.")


def _is_one_number(digits: str) -> bool:
    """Says whether nobody would mean a list, as with 10 000, 1 500, 0,125 and 12,5. A short list rises."""
    if re.search(r"[, ]0\d", digits) or re.fullmatch(r"\d \d{3}([.,]\d+)?|0,\d*[1-9]", digits):
        return True
    found = re.fullmatch(r"(\d+),(\d)", digits)
    return found is not None and float(found[1]) >= float(found[2])


def _with_shared_unit(parts: list[str]) -> list[str]:
    *others, unit = [_unit(part) for part in parts] or [None]
    if not unit or any(each != "" for each in others):
        return parts
    if unit == "%" and any(0 < abs(units.split(part)[0]) <= 1 for part in parts[:-1]):
        raise ValueError("this is ambiguous, as a bare 0.5 is also 50 %. Write % after each value.")
    return [*(f"{part} {unit}" for part in parts[:-1]), parts[-1]]


def _unit(part: str) -> str | None:
    """Returns "" for a bare number, and None for anything but one number with a known unit."""
    if not starts_with_number(part):
        return None
    try:
        units.split(part)
    except ValueError as error:
        raise ValueError(f'"{part}": {error}') from None
    with suppress(ValueError):
        unit = read_number(part)[1]
        units.kind_of(unit)
        return unit
    return None
