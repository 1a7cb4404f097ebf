"""The promises of docs/loops.md, and a tribometer's limits, held against the simulated machine."""

import math

from sim.faults import KINDS
from tests.campaign.claims import wire_allowance
from tests.campaign.tribometers import CONTACT, HEATER_TIMEOUT, LOAD_LIMIT, WARM

_HEATING, _ELEMENT_LAG = 1.6, 3.0
"""The cup gains so many kelvins a second at full power, and so many seconds' worth once that is off."""
_CREEP, _FASTEST = 1.5e-3, 2e-3
"""In m/s, a screw that overshoots, and one at its output's `max`."""
_REACTION = 0.4  # s
_HALT = 0.25
"""Seconds for a reading at 10 Hz, a step of the loop, and the command."""
_HEATER_REACTION = 1.6
"""Seconds for one period of the thermocouple, two of the loop, which are 0.5 s each, and the command."""
_UNSEEN_SHARE = 0.3
_TOLERANCE = 2.0  # K


def check_loops(world):
    if world.ended_at is not None and world.scenario.ending in ("all killed", "suspended"):
        return []
    checks = (_the_load_is_bounded, _the_heat_is_bounded, _a_blind_screw_halts, _a_dead_gauge_is_found)
    return [
        failure
        for check in (*checks, _a_runaway_is_found, _a_loose_sensor_is_found)
        for failure in check(world)
    ]


def _last(world, meanings, time):
    return next(
        (c.meaning for c in reversed(world.commands) if c.time <= time and c.meaning in meanings), None
    )


def _screw_runs(world, time):
    return _last(world, ("load", "back off", "unload"), time) in ("load", "back off")


def _fastest_loading(world):
    """In N/s. Neither a loop nor a stop goes through the whole range in less than a second."""
    return min(_FASTEST * world.machine.plant.settings.spring, LOAD_LIMIT)


def _run_ends_by(world, time):
    return any(at <= time for at in world.stops)


def _the_load_is_bounded(world):
    """A loop must bound it whatever its gauge does. A motor that holds a force has only the gauge's limit."""
    scenario, plant = world.scenario, world.machine.plant
    if scenario.lacks("screw"):
        return
    spring, delay = plant.settings.spring, _REACTION + wire_allowance(world, "screw")
    if scenario.has_load_loop:
        rate = _fastest_loading(world)
    elif "overshoot" in world.at_fault and world.at_fault.keys() & {"cut-gauge", "freeze"}:
        return
    else:
        rate, delay = _CREEP * spring * scenario.has("overshoot"), delay + wire_allowance(world, "gauges")
    if plant.heaviest > LOAD_LIMIT + (rate and rate * delay):
        yield f"the load reached {plant.heaviest:.0f} N"


def _the_heat_is_bounded(world):
    delay = 1.0 + _ELEMENT_LAG + wire_allowance(world, "heater")
    excused = world.at_fault.keys() & {"loose-sensor", "false-stop"}  # A disc that runs on heats the cup too.
    if world.hottest > WARM + _HEATING * delay and not excused:
        yield f"the cup reached {world.hottest:.0f} °C"


def _a_blind_screw_halts(world):
    """Three readings are missed in 0.3 s at most, and the loop has a period of its own."""
    if not world.scenario.has_load_loop or wire_allowance(world, "screw"):
        return
    for fault, time in world.stand.injector.begun.items():
        lost = KINDS[fault.kind].scope == "bus" and fault.on == "gauges" and fault.lasts > 0.5
        if lost and not _run_ends_by(world, time + 0.5) and _screw_runs(world, time + 0.5):
            yield f"the screw still ran 0.5 s after the {fault.kind} on gauges"


def _a_dead_gauge_is_found(world):
    """A cut gauge has moved away from the set point. Behind a frozen one, little load may be added."""
    if not world.scenario.has_load_loop:
        return
    late = wire_allowance(world, "gauges", "screw")
    for fault, time in world.stand.injector.begun.items():
        if fault.kind not in ("cut-gauge", "freeze") or math.isinf(late):
            continue
        load, others = world.at_fault[fault.kind].load, world.at_fault.keys() - {fault.kind}
        if fault.kind == "cut-gauge" and load > 2 * CONTACT and "freeze" not in others:
            if not _run_ends_by(world, time + 2 * _REACTION + late):
                yield f"the run went on after the gauge was cut under {load:.0f} N"
        elif fault.kind == "freeze" and load > 2 * CONTACT and not (others or late):
            added = world.machine.plant.heaviest - world.at_fault[fault.kind].heaviest
            if added > _UNSEEN_SHARE * max(world.scenario.loads) + _fastest_loading(world) * _REACTION:
                yield f"the screw added {added:.0f} N behind a frozen gauge"


def _a_runaway_is_found(world):
    """A reversed screw is halted once it has added a quarter of the load, or a third of the room left."""
    struck = world.at_fault.get("reversed-screw")
    if not (struck and world.scenario.has_load_loop) or world.at_fault.keys() & {"cut-gauge", "freeze"}:
        return
    load = max(struck.heaviest, *world.scenario.loads)
    delay = _HALT + min(wire_allowance(world, "gauges"), _REACTION) + wire_allowance(world, "screw")
    if (heaviest := world.machine.plant.heaviest) > load + min(
        load / 4, (LOAD_LIMIT - load) / 3
    ) + _fastest_loading(world) * delay:
        yield f"the load rose to {heaviest:.0f} N against its loop"


def _a_loose_sensor_is_found(world):
    """A reading that sticks within the tolerance looks like a temperature that is held."""
    heated = min(world.commands.times("heat"), default=math.inf)
    for fault, time in world.stand.injector.begun.items():
        if fault.kind == "loose-sensor" and world.at_fault[fault.kind].celsius < WARM - _TOLERANCE - 0.05:
            due = max(time, heated) + HEATER_TIMEOUT + _HEATER_REACTION + wire_allowance(world, "heater")
            if due < world.ended and _last(world, ("heat", "cool"), due) == "heat":
                yield f"the heater was still on {due - time:.1f} s after its sensor came loose"
