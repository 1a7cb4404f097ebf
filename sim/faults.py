"""What can go wrong with a simulated stand: the kinds of fault that `--fault` takes."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class FaultKind(NamedTuple):
    meaning: str
    scope: str
    """A fault hits a `reply` or the `readings` by chance, or a `bus`, an `output` or the `machine` once."""
    lasts: float = math.inf
    size: float | None = None
    unit: str = "1"
    is_common: bool = True
    """It is False for a fault that affects only the machines which list it as their own."""
    needs: str | None = None
    """This is the bus of the accessory that the fault affects."""


KINDS = {
    "drop": FaultKind("a request or its reply is lost", "reply"),
    "late": FaultKind("a reply comes `size` late", "reply", size=0.3, unit="s"),
    "corrupt": FaultKind("a byte of a reply is changed", "reply"),
    "split": FaultKind("a reply comes in pieces, over `size`", "reply", size=0.03, unit="s"),
    "echo": FaultKind("the request comes back before the reply", "reply"),
    "stray": FaultKind("stray bytes come before and after a reply", "reply"),
    "exception": FaultKind("a Modbus device answers that it is busy", "reply"),
    "unplug": FaultKind("the port goes away, and comes back", "bus", lasts=0.5),
    "restart": FaultKind("a bus's devices lose their state, and are silent for a while", "bus", lasts=0.5),
    "swap": FaultKind("the port goes away, and comes back as another machine's", "bus", lasts=0.3),
    "mute": FaultKind("a bus's first device stops answering", "bus"),
    "comes-on": FaultKind("the inverter or the heater goes back to its last set point by itself", "output"),
    "dead-pickups": FaultKind("no tachometer gets pulses", "machine"),
    "freeze": FaultKind("the first gauge repeats its last value", "machine"),
    "spike": FaultKind("a share of the gauges' readings is off by `size`", "readings", size=150.0, unit="N"),
    "broken-tape": FaultKind("the tape breaks", "machine", is_common=False),
    "seizure": FaultKind("the contact seizes, or the ring on its shoes", "machine"),
    "jam": FaultKind("the spindle stops, although the inverter runs", "machine"),
    "cut-pickup": FaultKind("the ring's tachometer gets no pulses", "machine", is_common=False),
    "false-stop": FaultKind("the spindle turns on, whatever the inverter is told and reports", "machine"),
    "wrong-speed": FaultKind("the spindle turns `size` times as fast as it is told", "machine", size=1.6),
    "warning": FaultKind("the inverter shows a warning", "machine"),
    "overshoot": FaultKind(
        "the screw goes on tightening while a force is set", "machine", is_common=False, needs="screw"
    ),
    "stuck-screw": FaultKind(
        "the screw's motor answers, and no longer turns", "machine", is_common=False, needs="screw"
    ),
    "reversed-screw": FaultKind(
        "the screw's motor turns the wrong way", "machine", is_common=False, needs="screw"
    ),
    "cut-gauge": FaultKind("the load's gauge reads no load", "machine", is_common=False, needs="screw"),
    "loose-sensor": FaultKind(
        "the thermocouple no longer follows the heater", "machine", is_common=False, needs="heater"
    ),
    "overheat": FaultKind("the heater runs at full power while it is on", "machine", needs="heater"),
    "lost-column": FaultKind(
        "the board's lines lose their first column", "machine", is_common=False, needs="board"
    ),
}
UNPLUGGING = ("unplug", "swap")
OFTEN = ("reply", "readings")
"""Faults of these scopes have a rate, and begin at once by default."""


@dataclass(frozen=True)
class Fault:
    kind: str
    on: str | None = None
    """This is the bus. None means every bus for a spoilt reply, and otherwise the gauges' bus."""
    at: float = 0.0
    after_start: bool = False
    """If this is True, `at` counts from the spindle's first start, and not from the first request."""
    lasts: float = math.inf
    """This is in the host's seconds, as time-outs are. So is the `size` of a late or split reply."""
    rate: float = 0.01
    size: float = 0.0
    after_stop: bool = False
    """If this is True, `at` counts from the first stop that the running spindle is sent."""

    @classmethod
    def usual(cls, kind: str) -> "Fault":
        about = KINDS[kind]
        once = about.scope not in OFTEN
        return cls(kind, None, 3.0 if once else 0.0, once, about.lasts, size=about.size or 0.0)
