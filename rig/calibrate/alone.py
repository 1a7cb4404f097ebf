"""One channel read by itself, so that a gauge can be calibrated on the bench, or on half a stand."""

import math
from dataclasses import replace

from analysis.quantities.units import Conversion, Kind
from drivers.clock import Clock
from drivers.transport.ports import PortOpener
from protocols.interface import Range
from rig.controller.core import Controller
from rig.controller.guard import MachineGuard
from rig.controller.wiring import Wiring


class _Still(MachineGuard):
    def at_rest(self) -> bool:
        return True


def only(wiring: Wiring, name: str) -> Wiring:
    """Returns one channel's wiring with no outputs and no limits, so that a wrong scale cannot trip it."""
    spec = wiring.channels[name]
    if not spec.is_raw:
        spec = replace(spec, range=replace(spec.range, low=-math.inf, high=math.inf))
    else:
        own = wiring.instruments[spec.instrument].profile.value[spec.value].units
        unit = own[0] or spec.raw_units
        as_read = Range(Kind("a reading", unit, unit, decimals=4))
        spec = replace(spec, to_si=dict.fromkeys(own, Conversion(1.0)), range=as_read)
    return replace(
        wiring,
        channels={name: replace(spec, stale_after=None, calibrated_on="")},
        outputs={},
        stops=(),
        holds=(),
        tachometers=(),
        signals={},
        loops={},
        by_hand={},
    )


def reader(wiring: Wiring, name: str, clock: Clock, opener: PortOpener) -> Controller:
    """Returns a controller for one channel. It has nothing to stop, so it needs no process of its own."""
    return Controller(only(wiring, name), _Still(), clock, opener)
