"""A stand file's control loops. docs/loops.md explains their keys."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

from analysis.documents.schema import ANY, POSITIVE, errors_at
from analysis.errors import nearest
from analysis.quantities import units
from analysis.quantities.ratios import parse_ratio
from analysis.quantities.units import Kind
from protocols.interface import Range
from rig.controller.wiring import ChannelSpec, LoopSpec, OutputSpec
from rig.stand.tables import LoopTable, StandTables

At = Callable[[str], AbstractContextManager[None]]

_PERIOD = {"load": 0.05, "heat": 0.25}
_TOLERANCE_SHARE, _TOLERANCE_KELVINS = 0.05, 2.0
_HIGHEST_SHARE, _BELOW_LIMIT = 0.9, 5.0
"""A set point stays below this share of its channel's limit, or by this many kelvins."""
_APPROACH_SHARE = 0.25
_CONTACT_SHARE = 0.005
SAFE_GAP = 0.8
"""By default, a screw looks for contact only as far as would give this share of the limit unseen."""
_BACKS_OFF_IN = 1.0
"""A stop backs a screw off no faster than would remove the highest load in this many seconds."""


def with_loops(
    tables: StandTables,
    channels: Mapping[str, ChannelSpec],
    outputs: Mapping[str, OutputSpec],
    source: str,
) -> tuple[dict[str, LoopSpec], dict[str, OutputSpec]]:
    """Returns the loops, and the outputs with what their loops say of them."""
    loops, changed = dict[str, LoopSpec](), dict(outputs)
    for name, table in tables.loop.items():

        def at(key: str, name: str = name, table: LoopTable = table) -> AbstractContextManager[None]:
            return errors_at(source, ("loop", name, key), getattr(table, key, None))

        _check_ends(name, table, channels, outputs, loops, at)
        gauge, output = channels[name].range, outputs[table.output]
        loops[name] = loop = _loop(table, channels[name], output, at)
        if loop.stiffness and output.back_off_time:
            speed = min(output.back_off_speed, gauge.high / loop.stiffness / _BACKS_OFF_IN)
            seconds = min(output.back_off_time * output.back_off_speed / speed, output.stop_timeout)
            clearing = min(4 * loop.contact / loop.stiffness / speed, _BACKS_OFF_IN)
            output = replace(output, back_off_speed=speed, back_off_time=seconds, clearing_time=clearing)
        changed[table.output] = replace(output, witnesses=(name,)) if output.role == "load" else output
    return loops, changed


def _check_ends(
    name: str,
    table: LoopTable,
    channels: Mapping[str, ChannelSpec],
    outputs: Mapping[str, OutputSpec],
    others: Mapping[str, LoopSpec],
    at: At,
) -> None:
    with at(""):
        if name not in channels:
            raise ValueError(f"a loop is named after the channel that it holds. {nearest(name, channels)}")
        if name in outputs:
            raise ValueError(f"[output.{name}] sets this already. Rename that output, or remove the loop.")
        if math.isinf(channels[name].range.high):
            raise ValueError(f"a loop needs a limit behind it. Give [channel.{name}] a `max`.")
    with at("output"):
        if (output := outputs.get(table.output)) is None:
            raise ValueError(f"there is no [output.{table.output}]. {nearest(table.output, outputs)}")
        if output.role not in _PERIOD:
            raise ValueError('a loop drives an output whose role is "load" or "heat". Choose such a one.')
        if (output.role == "heat") != bool(channels[name].range.kind.zero):
            raise ValueError("a heater holds a temperature, and a load's output a load. Match the two.")
        if twin := next((n for n, each in others.items() if each.output == table.output), None):
            raise ValueError(f"[loop.{twin}] drives this too. Give each its own.")
        if output.moves and output.range.low >= 0:
            raise ValueError("a screw must be able to go back. Give its output a `min` below zero.")


def _loop(table: LoopTable, channel: ChannelSpec, output: OutputSpec, at: At) -> LoopSpec:
    gauge, drive = channel.range, output.range.kind

    def ratio(key: str, factors: Sequence[Kind], divisors: Sequence[Kind], default: float = 0.0) -> float:
        with at(key):
            if (written := getattr(table, key)) is None:
                return default
            if key in ("stiffness", "gap") and not output.moves:
                raise ValueError("this is for a screw that is driven by speed. Remove it.")
            if (value := parse_ratio(written, factors, divisors)) <= 0:
                raise ValueError(
                    "this must be above zero." + " Reverse a direction at the drive." * (value < 0)
                )
            return value

    with at("max"):
        high = gauge.high - _BELOW_LIMIT if gauge.kind.zero else _HIGHEST_SHARE * gauge.high
        high = high if table.max is None else ANY.check(table.max, gauge.kind).value
        if not 0 < high < gauge.high:
            raise ValueError("this must be above zero, and below the channel's `max`, which trips.")
    share, amount = (0.0, _TOLERANCE_KELVINS) if gauge.kind.zero else (_TOLERANCE_SHARE, 0.0)
    with at("tolerance"):
        if table.tolerance is not None:
            if units.split(table.tolerance)[1] == "%" and not gauge.kind.zero:
                share = POSITIVE.check(table.tolerance, units.FRACTION).value
            else:
                share, amount = 0.0, POSITIVE.check(table.tolerance, gauge.kind.difference).value
    slews = [math.inf, math.inf]
    with suppress(ValueError):
        slews[0] = parse_ratio(table.slew, [gauge.kind], [units.TIME])
    if not 0 < slews[0] < math.inf:
        slews = [math.inf, ratio("slew", [drive], [units.TIME], math.inf)]
    with at("highest_output"):
        highest = math.inf if table.highest_output is None else ANY.check(table.highest_output, drive).value
        if highest <= output.safe:
            raise ValueError("this must be above the output's safe value.")
    stiffness = ratio("stiffness", [gauge.kind], [drive, units.TIME])
    usual_gap = (output.back_off_time or 0.0) * output.back_off_speed / 2
    contact = (
        0.0 if gauge.kind.zero else gauge.unloaded / 4 if gauge.unloaded else _CONTACT_SHARE * gauge.high
    )
    return LoopSpec(
        output=table.output,
        role=output.role,
        is_screw=output.moves,
        range=Range(gauge.kind, 0.0, high),
        period=max(channel.period, _PERIOD[output.role]),
        gain=ratio("gain", [drive], [gauge.kind]) or None,
        integral_time=table.integral_time or math.inf,
        slew=slews[0],
        output_slew=slews[1],
        tolerance_share=share,
        least_tolerance=max(amount, contact),
        timeout=table.timeout or _usual_timeout(output.role, table.integral_time or math.inf),
        contact=contact,
        stiffness=stiffness,
        highest_output=min(highest, output.range.high),
        approach=ratio("approach", [drive], [], _APPROACH_SHARE * output.range.high),
        gap=ratio(
            "gap", [drive, units.TIME], [], SAFE_GAP * gauge.high / stiffness if stiffness else usual_gap
        ),
    )


def _usual_timeout(role: str, integral_time: float) -> float:
    """A short integral time tells of a quick heater, which must not run unseen for long."""
    return 10.0 if role == "load" else min(max(integral_time / 3, 5.0), 120.0)
