"""Options of the form NAME=VALUE."""

from collections.abc import Iterable

from analysis.errors import InputError


def named_values(option: str, typed: Iterable[str] | None) -> dict[str, str]:
    values = {}
    for pair in typed or ():
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f'{option} {pair}: write NAME=VALUE, with quotes around a blank: NAME="12 mm".')
        # Some shells, and programs that call us without one, pass the quotes on.
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" and value.count(value[0]) == 2
        values[name] = value[1:-1] if quoted else value
    return values
