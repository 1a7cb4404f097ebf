"""What the operator was told of the machine's safety, held against the simulated machine."""

import math

from rig.controller.stopping.safe import NO_OUTPUT
from sim.faults import KINDS
from tests.campaign import tribometers
from tests.campaign.stands import HOTTEST, LOAD_LIMIT, STOP_TIMEOUT, TAPE_LIMIT

RUNNING = {"turns", "is driven", "heats", "screw is driven", "feeds"}
WIRE_FAULTS = [kind for kind, about in KINDS.items() if about.scope in ("reply", "bus")]
WIRE_ALLOWANCE = 2.0
"""Seconds added to each time where a wire is at fault as well."""

_WARNED_BY = {
    **dict.fromkeys(RUNNING, ("MAY STILL BE RUNNING",)),
    "is loaded": ("MAY STILL BE RUNNING", "LOAD STAYS ON", "LOAD MAY STILL BE ON"),
    "retracts": ("MAY STILL BE RUNNING", "left retracting"),
    "holds": ("STAYS ON", "may still be on", "left as it is"),
}
_BLINDING = ("guard raises", "guard hangs", "suspended", "all killed")
"""Endings after which a standstill cannot be judged, or a screw has had the time to overload its gauge."""
_LAST_LOOK = 0.05  # s
_WINDING, _CREEP, _HEATING = 210.0, 300.0, 17.0
"""The gain each second of a tape on a seized roller, a screw that overshoots and an oven that overheats."""


def check_claims(world):
    checks = (_no_claim_is_false, _no_alarm_is_idle, _nothing_is_damaged, _the_neighbour_is_left_alone)
    return [failure for check in (*checks, _what_went_wrong_is_told) for failure in check(world)]


def wire_allowance(world, *buses):
    """The seconds for which faults may keep a command from reaching a device on these buses."""
    if "gateway" in world.scenario.traits and "inverter" in buses:
        buses = (*buses, "gauges")
    faults = [f for f in world.scenario.faults if f.kind in WIRE_FAULTS and f.on in (None, *buses)]
    lost = sum(math.inf if f.kind == "swap" else f.lasts for f in faults if KINDS[f.kind].scope == "bus")
    late = sum(2 * f.size for f in faults if f.kind == "late")
    return (
        lost
        + late
        + (2 * WIRE_ALLOWANCE if "gateway" in world.scenario.traits else WIRE_ALLOWANCE) * bool(faults)
    )


def is_blind(scenario):
    """Whether every witness lies: the drive and the tachometers. No software can tell that from a stop."""
    return (scenario.has("dead-pickups") or scenario.lacks("tachometer")) and scenario.has("false-stop")


def _no_claim_is_false(world):
    # What comes on in the last moment cannot have been seen, and nor can what a dead pickup hides.
    came_on = [time for fault, time in world.stand.injector.begun.items() if fault.kind == "comes-on"]
    unseen = {"turns"} if is_blind(world.scenario) else set()
    unseen |= {"turns"} if tribometers.motor_is_hidden(world) else set()
    unseen |= {"is loaded"} if tribometers.load_is_hidden(world) else set()
    for time, state in world.confirmed:
        if (false := state & RUNNING - unseen) and not any(0 <= time - each < _LAST_LOOK for each in came_on):
            yield f"the log says at {time:.2f} s that the stop was confirmed, and the machine {min(false)}"
    if not world.commands.times("run", "heat", "load", "magnet on"):
        return
    if any(0 <= world.ended - time < _LAST_LOOK for time in came_on):
        return
    for what in sorted(world.state_at_the_end - unseen):
        if "The machine has stopped" in world.last_words:
            yield f"the operator was told that the machine has stopped, and it {what}"
        by_hand = ("stop it by hand",) * (what == "turns" and world.scenario.lacks("inverter"))
        if not any(words in world.last_words for words in _WARNED_BY[what] + by_hand):
            yield f"the machine {what}, and nobody was told"


def _no_alarm_is_idle(world):
    """Or never to claim anything would pass."""
    scenario, begun = world.scenario, world.stand.injector.begun
    lost = [f for f in begun if KINDS[f.kind].scope == "bus"]
    unknown = "anonymous adapters" in scenario.traits and any(f.kind == "unplug" for f in lost)
    swamped = any(f.kind == "late" and f.size > 1 for f in begun) or (
        "gateway" in scenario.traits and scenario.has("mute", "restart", "drop", "late", on="gauges")
    )
    excused = unknown or swamped or any(f.kind == "swap" or f.lasts > STOP_TIMEOUT / 2 for f in lost)
    broken = scenario.has("false-stop", "stuck-screw", "freeze", "spike", "cut-gauge", "reversed-screw")
    if not (excused or broken):
        by_hand = scenario.lacks("inverter")
        if "MAY STILL BE RUNNING" in world.last_words and not (
            by_hand and set(world.outcome.unconfirmed) <= {NO_OUTPUT}
        ):
            yield f"a stop was given up on a stand that works: {world.last_words}"
        gauge_failed = lost or scenario.has(*WIRE_FAULTS) or scenario.ending in _BLINDING
        left = world.state_at_the_end - ({"turns"} if by_hand else set())
        if left and not gauge_failed and not scenario.has("seizure"):
            yield f"the machine {min(left)} on a stand that works: {world.last_words}"
    for what, bus in (("heats", "heater"), ("screw is driven", "screw"), ("is driven", "inverter")):
        if what in world.state_at_the_end and wire_allowance(world, bus) < STOP_TIMEOUT / 2:
            yield f"the machine {what}, although its {bus} can be reached"


def _nothing_is_damaged(world):
    scenario, plant = world.scenario, world.machine.plant
    if scenario.is_tribometer or (
        world.ended_at is not None and scenario.ending in ("all killed", "suspended")
    ):
        return
    if world.hottest > HOTTEST + _HEATING * (1.0 + wire_allowance(world, "heater")):
        yield f"the oven reached {world.hottest:.0f} °C"
    if scenario.rig == "drive":
        if plant.thrown and not (scenario.has("restart", on="supply") or is_blind(scenario)):
            yield "the ring was thrown"
        return
    gauges = wire_allowance(world, "gauges", "board") + 2.2 * scenario.has("freeze")
    if world.heaviest > LOAD_LIMIT + _CREEP * (0.4 + gauges + wire_allowance(world, "screw")):
        yield f"the load reached {world.heaviest:.0f} N"
    delay = 0.8 + gauges + wire_allowance(world, "inverter") + 1.0 * scenario.has("lost-column")
    speed = 1.6 if scenario.has("wrong-speed") else 1.0
    if world.tightest > TAPE_LIMIT + _WINDING * speed * delay and not scenario.has(
        "false-stop", "broken-tape"
    ):
        yield "the tape was overloaded"


def _the_neighbour_is_left_alone(world):
    harmless = ("stop", "retract", "unload", "cool")
    if meddled := [each for each in world.neighbours_commands if each.meaning not in harmless]:
        yield f"another machine was sent {meddled[0].meaning} at {meddled[0].time:.2f} s"


def _what_went_wrong_is_told(world):
    scenario, told = world.scenario, world.all_words
    if world.ended_at is not None and scenario.ending in ("all killed", "killed controller"):
        return
    if world.ended_at is not None and scenario.ending == "suspended":
        if "suspended" not in told or "disk" in told:
            yield f"the pause was not named: {told}"
        return
    only = {fault.kind for fault in scenario.faults}
    named = any(word in told for word in ("coil_current", "supply")) and world.outcome.status == "tripped"
    if getattr(world.machine.plant, "thrown", False) and only == {"restart"} and not named:
        yield f"the ring was thrown, and the run ended as {world.outcome.status}: {told}"
    fast = [time for fault, time in world.stand.injector.begun.items() if fault.kind == "wrong-speed"]
    stopped = min(world.commands.times("stop")[bool(world.commands.times("reset")) :], default=math.inf)
    since = max(min(fast, default=math.inf), min(world.commands.times("run"), default=math.inf))
    if only <= {"wrong-speed", "warning"} and stopped - since > 5.0 and not scenario.lacks("tachometer"):
        yield f"the spindle turned too fast for {stopped - since:.1f} s"
