"""What a seed stands for: a stand, some faults, and a way for the run to end."""

import math
from dataclasses import dataclass, field, replace
from random import Random

from rig.simulated.options import simulator_of
from sim.faults import KINDS, Fault

ENDINGS = (
    "exception",
    "ctrl-c",
    "stop key",
    "hung client",
    "killed controller",
    "all killed",
    "suspended",
    "full disk",
    "stalled disk",
    "folder removed",
    "folder renamed",
    "guard raises",
    "guard hangs",
)
LATEST_REPLY = 3.0
"""Seconds, which is 15 time-outs."""
TRIBOMETERS = ("pin-on-disk", "reciprocating")
FIRST_TRIBOMETER_SEED = 10_000


@dataclass(frozen=True)
class Scenario:
    seed: int
    rig: str
    faults: tuple[Fault, ...] = ()
    ending: str | None = None
    ending_at: float = 0.0
    plant: dict = field(default_factory=dict)
    traits: frozenset = frozenset()
    """Of the stand: see `_TRAITS` and `_TRIBOMETER_TRAITS`."""
    loads: tuple[float, float] = (20.0, 60.0)
    """A tribometer's load at rest, and the one that it goes to as it slides, in newtons."""

    @property
    def is_tribometer(self):
        return self.rig in TRIBOMETERS

    @property
    def has_load_loop(self):
        return self.is_tribometer and self.plant.get("screw", "loop") == "loop"

    def lacks(self, part):
        return self.plant.get(part) in ("absent", "manual")

    def has(self, *kinds, on=None):
        return any(fault.kind in kinds and (on is None or fault.on in (None, on)) for fault in self.faults)

    def __str__(self):
        def shown(fault):
            when = "of the stop" if fault.after_stop else "of the motion" if fault.after_start else ""
            lasts = f"for {fault.lasts:g} s" if fault.lasts < math.inf else ""
            words = (fault.kind, fault.on and f"on {fault.on}", f"at {fault.at:.1f} s", when, lasts)
            return " ".join(filter(None, words))

        stand = [*(f"{name}={value}" for name, value in self.plant.items()), *sorted(self.traits)]
        stand += ["{:g} N and then {:g} N".format(*self.loads)] * self.is_tribometer
        ending = [f"{self.ending} at {self.ending_at:.1f} s"] if self.ending else []
        what = ", ".join([*map(shown, self.faults), *ending]) or "nothing goes wrong"
        return f"seed {self.seed}, {self.rig} ({', '.join(stand)}): {what}"


_TRAITS = {
    "anonymous adapters": 0.5,
    "gateway": 0.12,  # It serves the gauges and the inverter, by Modbus TCP.
    "latched": 0.2,  # The inverter has lost its link since the last run.
    "network folder": 0.1,  # Its locks are those of NFS.
    "left turning": 0.5,  # The protocol does not stop the spindle itself.
    "full rates": 0.02,  # Those of the stand files that `init` writes. The others poll at 10 Hz.
}
_TRIBOMETER_TRAITS = {"anonymous adapters": 0.5, "latched": 0.2, "left turning": 0.5, "full rates": 0.7}
_OF_LOOPS = ("cut-gauge", "reversed-screw", "stuck-screw", "freeze", "loose-sensor", "overheat")
_NEEDS = {
    "inverter": ("comes-on", "false-stop", "wrong-speed", "warning"),
    "tachometer": ("dead-pickups",),
    "load_cell": ("freeze", "cut-gauge"),
}
"""The faults that do nothing on a tribometer without this part."""


def scenario(seed):
    random = Random(f"{seed} scenario")
    return (_cam_or_drive if seed < FIRST_TRIBOMETER_SEED else _tribometer)(seed, random)


def _cam_or_drive(seed, random):
    rig = "drive" if seed % 4 == 1 else "cam"
    plant = {"heater": "fitted"} if random.random() < 0.6 else {}
    if rig == "cam":
        plant["screw"] = random.choice(["manual", "force", "force", "speed", "speed"])
        plant |= {"board": "fitted"} if random.random() < 0.25 else {}
    traits = {name for name, share in _TRAITS.items() if random.random() < share}
    buses = simulator_of(rig).buses_with(plant)
    possible = [kind for kind in simulator_of(rig).faults if KINDS[kind].needs in (None, *buses)]
    possible += [kind for kind in possible if KINDS[kind].scope == "bus"]  # There are many buses to lose.
    kinds = random.sample(possible, random.randint(0, 4))
    ending = random.choice(ENDINGS) if not kinds or random.random() < 0.4 else None
    if "freeze" in kinds:
        traits.add("fast gauge")  # The first must have been heard for a while at rest.
    if "gateway" in traits:
        buses.remove("inverter")
    faults = tuple(_fault(kind, buses, traits, random) for kind in kinds)
    return Scenario(seed, rig, faults, ending, random.uniform(0.5, 12), plant, frozenset(traits))


def _tribometer(seed, random):
    rig, plant = TRIBOMETERS[seed % 3 == 0], _tribometer_plant(random)
    traits = frozenset(name for name, share in _TRIBOMETER_TRAITS.items() if random.random() < share)
    loads = (random.choice([10.0, 20.0, 60.0]), random.choice([10.0, 60.0, 100.0]))
    stand = Scenario(seed, rig, plant=plant, traits=traits, loads=loads)
    buses = simulator_of(rig).buses_with(plant)
    idle = {kind for part, kinds in _NEEDS.items() if stand.lacks(part) for kind in kinds}
    idle |= {"overshoot" if stand.has_load_loop else "reversed-screw"}
    possible = [k for k in simulator_of(rig).faults if KINDS[k].needs in (None, *buses) and k not in idle]
    possible += [kind for kind in possible if KINDS[kind].scope == "bus" or kind in _OF_LOOPS]
    kinds = dict.fromkeys(random.sample(possible, random.choice([0, 1, 1, 2, 2, 3, 4])))
    ending = random.choice(ENDINGS) if not kinds or random.random() < 0.4 else None
    faults = tuple(_tribometer_fault(kind, stand, buses, random) for kind in kinds)
    return replace(stand, faults=faults, ending=ending, ending_at=random.uniform(0.5, 14))


def _tribometer_plant(random):
    screw = random.choice(["loop"] * 5 + ["force", "force", "manual", "absent"])
    plant = {"screw": screw, "spring": random.choice([1e4, 2e4, 1e5, 3e5, 1e6])}
    left_out = {"heater": 0.3, "dial": 0.8, "tachometer": 0.3, "load_cell": 0.5 * (screw == "absent")}
    plant |= {part: "absent" for part, share in left_out.items() if random.random() < share}
    return plant | ({"inverter": "manual"} if random.random() < 0.15 else {})


def _tribometer_fault(kind, stand, buses, random):
    streams, scope = stand.rig == "reciprocating", KINDS[kind].scope
    # An amplifier that streams hears no request, and `mute` silences the load cell.
    unheard = (streams and kind not in ("unplug", "swap")) or (kind == "mute" and stand.lacks("load_cell"))
    buses = [bus for bus in buses if bus != "dial" and not (bus == "gauges" and unheard)]
    if not buses:
        return _fault("unplug", ["gauges"], (), random)
    buses += [bus for bus in buses if bus in ("gauges", "screw", "heater")]
    fault = _fault(kind, buses, (), random)
    if (kind in (*_OF_LOOPS, "overshoot") or scope == "bus") and random.random() < 0.4:
        # These also strike while the load is first put on.
        return replace(fault, at=random.uniform(0.5, 6), after_start=False, after_stop=False)
    return fault


def _fault(kind, buses, traits, random):
    fault, scope = Fault.usual(kind), KINDS[kind].scope
    if "gateway" in traits and kind in ("swap", "corrupt", "stray", "echo"):
        buses = [bus for bus in buses if bus != "gauges"]  # TCP has none of these.
    if scope == "reply":
        size = random.choice([0.33, 1.0, LATEST_REPLY]) * random.uniform(0.2, 1)
        on = random.choice([*([] if "gateway" in traits else [None]), *(b for b in buses if b != "board")])
        rate = random.choice([0.01, 0.03, 0.1])
        return replace(fault, on=on, rate=rate, size=size if kind == "late" else fault.size)
    if scope == "output":
        on = random.choice(["inverter", *{"heater"} & {*buses}])
        return replace(fault, on=on, at=random.uniform(0, 3), after_stop=True)
    if scope == "readings":
        return replace(fault, rate=random.choice([0.003, 0.03]))
    if scope == "bus":
        lasts = random.choice([0.2, 0.6, 3.0] if kind == "swap" else [0.2, 0.6, 3.0, 8.0, math.inf])
        on = random.choice([bus for bus in buses if (bus, kind) != ("board", "mute")])
        fault = replace(
            fault, on=on, at=random.uniform(0.5, 6), after_start=random.random() < 0.8, lasts=lasts
        )
    else:
        fault = replace(fault, at=random.uniform(1.5, 3))
    return replace(fault, at=random.uniform(0, 0.4), after_stop=True) if random.random() < 0.25 else fault
