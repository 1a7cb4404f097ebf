"""A script's verbs. Each is made from the step of its name, so the two cannot differ."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from inspect import Parameter, Signature
from itertools import count, islice
from typing import Any

from analysis.documents.nesting import DEEPEST, TOO_DEEP
from analysis.errors import InputError
from protocols.planning.expand import MOST_TURNS, Written
from protocols.planning.sweep import MOST_STEPS, TOO_MANY
from protocols.script.lines import placed, running_line
from protocols.script.performer import Performer
from protocols.script.unknown import Unknown
from protocols.steps.base import Step


def verb(name: str, step: type[Step]) -> Callable[..., Any]:
    """Returns a method for `Stand`."""
    signature = _signature(step)

    def method(*arguments: Any, **keys: Any) -> Any:
        try:
            given = signature.bind(*arguments, **keys).arguments
        except TypeError as error:
            raise TypeError(f"stand.{name}(): {error}") from None
        performer: Performer = given.pop("self")._performer
        keys = given.pop("keys", {}) | given
        if "value" in keys and keys["value"] is None:  # A point that has no μ gives None.
            keys["value"] = math.nan
        if step.returns == "turns":
            return _turns(performer, name, keys, step.yields)
        performer.do(written(name, keys))
        match step.returns:
            case "point":
                return performer.point()
            case "verdict":
                return performer.passed()
            case "answer" if keys.get("record"):
                return performer.setpoint(keys["record"])
        return None

    method.__name__, method.__qualname__, method.__doc__ = name, f"Stand.{name}", step.__doc__
    vars(method)["__signature__"] = signature
    return method


def _signature(step: type[Step]) -> Signature:
    """Builds a verb's signature. A key that is left out, or is None, has the step's own default."""
    fields = {name: field for name, field in step.model_fields.items() if name != "do"}
    parameters = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)]
    for name in dict.fromkeys([*(each.lstrip("*") for each in step.positional), *fields]):
        if f"*{name}" in step.positional:
            parameters.append(Parameter(name, Parameter.VAR_POSITIONAL))
            continue
        kind = Parameter.POSITIONAL_OR_KEYWORD if name in step.positional else Parameter.KEYWORD_ONLY
        default = fields[name].default if type(fields[name].default) is int else None
        parameters.append(
            Parameter(name, kind, default=Parameter.empty if fields[name].is_required() else default)
        )
    return Signature([*parameters, Parameter("keys", Parameter.VAR_KEYWORD)])


def _turns(performer: Performer, name: str, keys: Mapping[str, Any], yields: str) -> Iterator[float]:
    for turn in count(1):
        if not performer.do(written(name, keys, turn)) or turn > (keys.get("most") or MOST_TURNS):
            return
        yield performer.setpoint(yields)


def written(do: str, keys: Mapping[str, Any], turn: int = 0) -> Written:
    """Returns the step as a protocol file would have it, placed at the script's running line."""
    line = running_line()
    table = {key: as_toml(value) for key, value in keys.items() if value is not None}
    return Written(line.file, str(line.number), {**table, "do": do}, turn=turn, called="line")


def as_toml(value: Any, depth: int = 0) -> Any:
    """Turns pint's quantities, numpy's numbers and any sequence into what TOML would have."""
    if depth > DEEPEST:
        raise InputError(placed(running_line(), TOO_DEEP))
    if isinstance(value, str | int | Unknown | None) or type(value) is float:
        return value
    if isinstance(value, Mapping):
        return {key: as_toml(each, depth + 1) for key, each in value.items()}
    if getattr(value, "ndim", 0) == 0 and hasattr(value, "magnitude"):
        return f"{float(value.magnitude)!r} {value.units:~C}".strip()
    if getattr(value, "ndim", None) == 0:
        return value.item()
    if not isinstance(value, Iterable):
        return value
    if len(items := list(islice(value, MOST_STEPS + 1))) > MOST_STEPS:
        raise InputError(placed(running_line(), f"so many values make {TOO_MANY}"))
    return [as_toml(each, depth + 1) for each in items]
