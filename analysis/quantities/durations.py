"""Times that are written in several parts, as 1h30min or 01:30:00."""

import re
from itertools import pairwise

from analysis.quantities.numbers import read_number
from analysis.quantities.spellings import for_pint

_SECONDS = {
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    "ms": 0.001,
}
_PART = r"([0-9]+(?:[.,][0-9]+)?) ?([^\W\d]+)\.? ?"
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))? ?([^\W\d]*)")


def seconds_in_parts(text: str) -> float | None:
    """Returns the seconds in a tidy text such as "1 h 30 min", or None if it is not written in parts."""
    sign, unsigned = -1 if text.startswith("-") else 1, re.sub("^[-+]", "", text)
    if re.match("[0-9]+:", unsigned):
        return sign * _clock(unsigned)
    if not re.fullmatch(f"(?:{_PART}){{2,5}}", unsigned):
        return None
    parts = re.findall(_PART, unsigned)
    sizes = [_SECONDS.get(for_pint(unit), 0) for _, unit in parts]
    if not all(larger > smaller > 0 for larger, smaller in pairwise(sizes)):
        return None
    return sign * sum(read_number(number)[0] * size for (number, _), size in zip(parts, sizes, strict=True))


def _clock(text: str) -> float:
    if found := _CLOCK.fullmatch(text):
        first, second, third, unit = float(found[1]), int(found[2]), found[3], found[4]
        size = _SECONDS.get(for_pint(unit))
        if third and (not unit or size == 3600):
            return first * 3600 + second * 60 + float(third.replace(",", "."))
        if not third and size in (3600, 60):
            return first * size + second * size / 60
        if not unit:
            raise ValueError(
                f'this is ambiguous. Write "{first:g} h {second} min" or "{first:g} min {second} s".'
            )
    raise ValueError('only a time has colons: hours, minutes and seconds, like "01:30:00".')
