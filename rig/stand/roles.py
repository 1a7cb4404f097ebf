"""An output's role, and the safe action that follows from it. docs/safety.md has the rules."""

import difflib
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import get_args

from analysis.documents.schema import ANY, POSITIVE
from analysis.errors import nearest
from analysis.machines.description import Machine, MachineOutput
from analysis.machines.tables import OutputRole
from analysis.quantities import units
from rig.controller.wiring import ChannelSpec, OutputSpec
from rig.stand.tables import OutputTable

At = Callable[[str | None], AbstractContextManager[None]]
"""This turns a ValueError into an error at the given key of the output's table."""

_MISSPELT = 0.85
_LOAD_GAUGE = "normal_force"
_BACK_OFF = {"m/s": (units.LENGTH, 0.01), "rad/s": (units.ANGLE, 10 * math.tau), "Hz": (units.TIME, 5.0)}
"""This maps the unit of a screw's speed to the kind of its `back_off`, and to the default amount."""


def role_of(name: str, table: OutputTable, rig: Machine, at: At) -> OutputRole:
    if known := rig.outputs.get(name):
        with at("role"):
            if table.role not in (None, known.role):
                raise ValueError(f'on this rig, its role is "{known.role}". Remove this.')
        return known.role
    with at(None):
        # A misspelt one would go without the rig's interlocks.
        if meant := difflib.get_close_matches(name, rig.outputs, 1, _MISSPELT):
            raise ValueError(f"this rig has no such output. Did you mean {meant[0]}?")
        if table.role is None:
            raise ValueError(
                f"this rig has no such output. Its own are {', '.join(rig.outputs)}. For a further one, say "
                f"how it is made safe, with a `role`: {', '.join(get_args(OutputRole))}."
            )
    return table.role


def with_safe_action(
    spec: OutputSpec,
    name: str,
    table: OutputTable,
    known: MachineOutput | None,
    channels: Mapping[str, ChannelSpec],
    at: At,
) -> OutputSpec:
    limits = spec.range
    by_speed = spec.role == "load" and (
        limits.kind.si in _BACK_OFF or bool(spec.register.motion and not known)
    )
    with at("safe"):
        safe = _safe_value(spec, table, known, by_speed)
    with at("min"):
        if known and known.retracts and limits.low == 0:
            raise ValueError("the feed retracts at this rate, so it must be below zero.")
        if table.min is not None and safe < limits.low:
            reach = "zero" if table.safe is None else "its `safe` value"
            raise ValueError(f"an output must be able to go to {reach}. Remove this.")
    with at("witness"):
        witnesses = _witnesses(spec, name, table, known, channels, by_speed)
    with at("safe"):
        gauge = channels[witnesses[0]].range if spec.role == "load" and witnesses else None
        if gauge and gauge.kind.si == limits.kind.si and abs(safe) > (gauge.unloaded or 0.02 * gauge.high):
            raise ValueError("a stop releases a load, and this would leave one on. Remove it.")
    with at("back_off"):
        if table.back_off is not None and not by_speed:
            raise ValueError("this is for a load's screw that is driven by speed. Remove it.")
        back_off_time = _back_off_time(spec, table) if by_speed else None
    spec = replace(
        spec,
        safe=safe,
        witnesses=witnesses,
        speed_band=table.speed_band,
        coast_down=table.coast_down,
        back_off_time=back_off_time,
        back_off_speed=max(-limits.low, 0.0),
    )
    return replace(spec, range=replace(limits, low=min(limits.low, safe), rest=spec.rest))


def _safe_value(spec: OutputSpec, table: OutputTable, known: MachineOutput | None, by_speed: bool) -> float:
    limits, zero = spec.range, spec.to_si.offset
    if table.safe is None:
        if known and known.safe is not None:
            if known.safe > limits.high:
                raise ValueError("the machine's safe value lies above this `max`. Give a lower one here.")
            return known.safe
        if limits.kind.si == "K" and not spec.register.switch:
            raise ValueError(
                "this is missing, and its profile cannot switch it off. Add the set point that a stop "
                'leaves it at, such as safe = "20 degC".'
            )
        return limits.low if known and known.retracts else zero
    safe = ANY.check(table.safe, limits.kind).value
    if known and known.retracts:
        raise ValueError("the feed retracts at its `min`. Remove this.")
    if safe and (spec.role == "motion" or by_speed or (known and spec.role == "hold")):
        raise ValueError("a stop sets this output to zero. Remove this.")
    if safe > limits.high:
        raise ValueError("this must not be above `max`.")
    return safe


def _witnesses(
    spec: OutputSpec,
    name: str,
    table: OutputTable,
    known: MachineOutput | None,
    channels: Mapping[str, ChannelSpec],
    by_speed: bool,
) -> tuple[str, ...]:
    if spec.role not in ("motion", "load") or known:
        if table.witness is not None and table.witness not in (known.witnesses[:1] if known else ()):
            raise ValueError("this is for a further output that moves or loads the machine. Remove it.")
        return tuple(each for each in known.witnesses if each in channels) if known else ()
    usual = (_LOAD_GAUGE,) if by_speed else (name,) if spec.role == "motion" else (name, _LOAD_GAUGE)
    if (witness := table.witness or next((each for each in usual if each in channels), None)) is None:
        return ()
    if witness not in channels:
        raise ValueError(f"there is no [channel.{witness}]. {nearest(witness, channels)}")
    limits = channels[witness].range
    if spec.role == "motion" and limits.kind.si not in _BACK_OFF:
        raise ValueError(f"{witness} is {limits.kind.name}, and no speed. Name a tachometer.")
    if spec.role == "load" and limits.unloaded is None and not math.isfinite(limits.high):
        raise ValueError(f"nothing says when {witness} is unloaded. Give that channel a `max` or `tare_max`.")
    return (witness,)


def _back_off_time(spec: OutputSpec, table: OutputTable) -> float:
    kind, usual = _BACK_OFF.get(spec.range.kind.si, _BACK_OFF["Hz"])
    bound = usual if table.back_off is None else POSITIVE.check(table.back_off, kind).value
    if kind == units.TIME or spec.range.low >= 0:
        return bound
    return min(bound / -spec.range.low, spec.stop_timeout)
