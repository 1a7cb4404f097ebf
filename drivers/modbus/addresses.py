"""From the numbers that manuals give their registers to the addresses on the wire."""

from typing import Any, Literal

Numbering = Literal["0-based", "1-based", "4xxxx"]

_READ_WITH = {0: 1, 1: 2, 3: 4, 4: 3}
"""This gives the read function by first digit: coils, discrete inputs, input and holding registers."""
_WRITTEN_WITH = {1: (5,), 3: (6, 16)}


def manual_number(function: int, register: int) -> str:
    """Returns the manual's number, such as 40001, for what `function` reads at this address."""
    digit = next(digit for digit, reads in _READ_WITH.items() if reads == function)
    return f"{digit}{register + 1:04d}"


def renumbered(node: Any, numbering: Numbering, place: tuple[str, ...] = ()) -> Any:
    """Converts each `register` in a profile to its address on the wire, and adds an implied `function`."""
    if isinstance(node, list):
        return [renumbered(each, numbering, place) for each in node]
    if not isinstance(node, dict):
        return node
    table = {key: renumbered(each, numbering, (*place, key)) for key, each in node.items()}
    if type(number := table.get("register")) is not int or not place:
        return table
    try:
        if numbering == "4xxxx":
            return table | _located(number, table.get("function"), written=_is_written(place))
        if number < 1:
            raise ValueError('with addresses = "1-based", the first register is 1.')
        return table | {"register": number - 1}
    except ValueError as error:
        raise ValueError(f"[{'.'.join(place)}] register = {number}: {error}") from None


def _is_written(place: tuple[str, ...]) -> bool:
    return place[0] in ("output", "command", "setup", "heartbeat") or "setup" in place[2:]


def _located(number: int, function: object, written: bool) -> dict[str, int]:
    digit, index = divmod(number, 10_000 if number < 100_000 else 100_000)
    # A small number is more often a mistake than a coil, so a coil has to be asked for.
    if digit not in _READ_WITH or not 1 <= index <= 0x10000 or (digit == 0 and function is None):
        raise ValueError(
            'with addresses = "4xxxx", holding registers count from 40001, input registers from 30001 and '
            f"discrete inputs from 10001. For a coil, add function = {5 if written else 1}."
        )
    reads = _READ_WITH[digit]
    allowed = _WRITTEN_WITH.get(reads, ()) if written else (reads,)
    if not allowed:
        raise ValueError("this is an input, which cannot be written. Check the number.")
    if function is not None and function not in allowed:
        raise ValueError(f"this is not reached with function {function}. Remove `function`.")
    return {"register": index - 1} | ({} if written else {"function": reads})
