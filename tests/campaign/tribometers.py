"""A scenario's tribometer: its stand file and protocol, with limits that a fault can reach in seconds."""

from tests.rig.virtual import VirtualStand, measure, spin, steps

LOAD_LIMIT = 120.0  # N
WARM, HOTTEST = 28.0, 42.0  # °C
HEATER_TIMEOUT = 4.0  # s
CONTACT = 2.4
"""Newtons, below which a gauge shows no load."""


class PinOnDisk(VirtualStand):
    rig = "pin-on-disk"


class Reciprocating(VirtualStand):
    rig = "reciprocating"


STANDS = {each.rig: each for each in (PinOnDisk, Reciprocating)}


def plant(scenario):
    """A stiff spring gets a short gap and a true disk. Only a loop has to follow the full thermal growth."""
    spring = scenario.plant.get("spring", 2e4)
    fitted = {"gap": min(2e-4, 5 / spring), "run_out": min(2e-6, 0.2 / spring), "running_in": 1e-3}
    growth = {} if scenario.has_load_loop else {"growth": min(1e-6, 0.02 / spring)}
    return {"spring": spring, **fitted, **growth, **scenario.plant}


def adapted(text, scenario):
    """The heater is at full power whenever the temperature is below its tolerance."""
    text = text.replace('"160 degC"', f'"{HOTTEST} degC"').replace('"5 %/K"', '"50 %/K"')
    text = text.replace('\ntimeout = "30 s"', f'\ntimeout = "{HEATER_TIMEOUT} s"')
    slow = "full rates" not in scenario.traits and not scenario.has("freeze")
    return text.replace('"25 Hz"', '"10 Hz"') if slow else text


def protocol(scenario):
    first, second = scenario.loads
    heat = [] if scenario.lacks("heater") else [f'do = "set", temperature = "{WARM} degC"']
    load = f'do = "load", force = "{first} N", tolerance = "10 %", timeout = "20 s"'
    change = [] if scenario.lacks("screw") else [f'do = "set", normal_force = "{second} N"']
    ending = [] if "left turning" in scenario.traits else [spin(0)]
    tare = 'do = "tare", duration = "2 s"'
    return steps(tare, *heat, load, spin(240), measure(2), *change, measure(5), *ending, rig=scenario.rig)


def motor_is_hidden(world):
    """A stop from cold does not know that a motor was switched on by hand, and a cut pickup reads zero."""
    from_cold = world.outcome.status == "recovered"
    return from_cold and world.scenario.lacks("inverter") and "dead-pickups" in world.at_fault


def load_is_hidden(world):
    """Whether the only gauge has failed in a way that no software can tell from a load that is off."""
    scenario, struck = world.scenario, world.at_fault
    dead = [struck[kind].load for kind in ("cut-gauge", "freeze") if kind in struck]
    if not scenario.has_load_loop:  # The motor takes the load off by itself, unless it has failed as well.
        return bool(dead) and ("stuck-screw" in struck or scenario.has("restart", on="screw"))
    if "freeze" in struck:  # It repeats its last reading, in kg, which may be from before the contact.
        dead.append(abs(world.witness.said["normal_force"][-1][1]) * 9.81)
    # A gauge that is cut as the screw takes the last of the load off only seems to be a reading ahead.
    period = world.stand.stand.wiring.channels["normal_force"].period
    cut = struck.get("cut-gauge")
    ahead = 3 * period * cut.unloading if cut else 0.0
    return any(load <= CONTACT for load in dead) or (cut is not None and cut.load <= 2 * CONTACT + ahead)
