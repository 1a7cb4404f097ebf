"""A stand's derived signals: those of its machine that it has the channels for, with its own limits."""

import math
from collections.abc import Mapping
from dataclasses import replace

from analysis.documents.schema import ANY, errors_at
from analysis.errors import nearest
from analysis.machines.derivation import trigger_of
from analysis.machines.description import Machine, Signal
from protocols.interface import Range
from rig.controller.wiring import ChannelSpec, SignalSpec
from rig.stand.tables import SignalLimits, StandTables

_CLEAR_OF_ZERO = 0.25
"""A gauge reads clearly above zero from this share of its `tare_max` on."""


def available_signals(tables: StandTables, machine: Machine, source: str) -> dict[str, tuple[Signal, Range]]:
    """Returns the usable signals. One named like a further channel is left out, with all that need it."""
    found: dict[str, tuple[Signal, Range]] = {}
    for name, signal in machine.on_stand(tables.channel, [*tables.output, *tables.loop]).signals.items():
        limits = _limits(name, signal, tables.signal.get(name, SignalLimits()), source)
        # A limit sees every sample.
        found[name] = replace(signal, least_period=0.0) if limits.is_limited else signal, limits
    for name in tables.signal.keys() - found.keys():
        with errors_at(source, ("signal", name, "")):
            if name in machine.signals:
                channels = " and ".join(machine.signals[name].channels)
                raise ValueError(f"this needs the channels {channels}, and no channel of its own name.")
            raise ValueError(f"the machine has no such signal. {nearest(name, machine.signals)}")
    return found


def limited_channels(signals: Mapping[str, tuple[Signal, Range]]) -> set[str]:
    """Returns the channels that are needed to check the signals' limits."""
    return {name for signal, limits in signals.values() if limits.is_limited for name in signal.channels}


def signal_specs(
    signals: Mapping[str, tuple[Signal, Range]],
    tables: StandTables,
    channels: Mapping[str, ChannelSpec],
    source: str,
) -> dict[str, SignalSpec]:
    signals = {name: (_gated(signal, channels), limits) for name, (signal, limits) in signals.items()}
    for name, (signal, limits) in signals.items():
        for key, least in signal.only_above.items():
            if (
                limits.is_limited
                and key in channels
                and least >= max(channels[key].range.high, -channels[key].range.low)
            ):
                with errors_at(source, ("channel", key, "max"), tables.channel[key].max):
                    shown = channels[key].range.kind.show(least)
                    raise ValueError(
                        f"the limit of {name} acts only above {shown}, so it never would. Match the two."
                    )
    periods = {name: each.period for name, each in channels.items() if each.known_to_rig}
    counts = {name: table.trip_samples for name, table in tables.signal.items()}
    return {
        name: SignalSpec(signal, limits, trigger_of(signal, periods), counts.get(name) or signal.trip_samples)
        for name, (signal, limits) in signals.items()
        if periods
    }


def _gated(signal: Signal, channels: Mapping[str, ChannelSpec]) -> Signal:
    """Sets the thresholds that depend on a gauge. A set point has no noise, so it needs none."""
    own = {
        name: _CLEAR_OF_ZERO * (channels[name].range.unloaded or 0.0) if name in channels else 0.0
        for name in signal.above_zero
    }
    return replace(signal, only_above={**signal.only_above, **own})


def _limits(name: str, signal: Signal, table: SignalLimits, source: str) -> Range:
    """Returns a signal's range. `min` defaults to −`max`, so that a gauge wired backwards still trips."""
    with errors_at(source, ("signal", name, "max"), table.max):
        high = signal.high if table.max is None else ANY.check(table.max, signal.kind).value
    with errors_at(source, ("signal", name, "min"), table.min):
        low = signal.low if table.min is None else ANY.check(table.min, signal.kind).value
        low = low if low is not None else -high if high > 0 else -math.inf
        if low >= high:
            raise ValueError("this must be below `max`.")
    return Range(signal.kind, low, high)
