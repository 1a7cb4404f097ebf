"""The cam stand's verbs, in SI: load the roller, and return the arm."""

from typing import Annotated

from analysis import units
from analysis.cam import model
from analysis.cam.stand import CamStand
from analysis.runlog import Setpoint
from analysis.schema import Allowed, between, quantity
from protocols.bench import Bench
from protocols.interface import HOME, Goal, Question, Refused, StandFacts

LOAD, SPINDLE = "normal_force", "spindle_speed"
TOLERANCE = 0.02
LOAD_TIMEOUT = 600.0
Tolerance = Annotated[float, quantity(units.FRACTION, between(1e-4, 0.5, "0.01 to 50 %"))]
CONTACT_STRESS = Allowed(lambda value: value == 0 or value >= 1e3, "zero, or 1 kPa or more")

_LEAST_TOLERANCE = 1.0  # N
_REWIND = "Back off the load screw, return the arm to its home position, and leave the tape just slack."


def physical(facts: StandFacts) -> CamStand:
    assert isinstance(facts.physical, CamStand)
    return facts.physical


def force_for(stress: float, facts: StandFacts) -> float:
    return float(model.load_for_stress(stress, physical(facts).mechanics()[1]))


def check_load(force: float, facts: StandFacts) -> None:
    if LOAD in facts.outputs:
        facts.outputs[LOAD].check(LOAD, force)
    facts.channels[LOAD].check(LOAD, force)


def load_label(force: float, facts: StandFacts) -> str:
    return f"Load to {force:.1f} N ({model.peak_stress(force, physical(facts).mechanics()[1]) / 1e6:.1f} MPa)"


def load(bench: Bench, force: float, tolerance: float = TOLERANCE, timeout: float = LOAD_TIMEOUT) -> None:
    motorised = LOAD in bench.facts.outputs
    if motorised:
        bench.set(LOAD, force)
    _, contact = physical(bench.facts).mechanics()
    bench.setpoints[LOAD] = Setpoint(force, units.FORCE.si)
    bench.setpoints["stress"] = Setpoint(model.peak_stress(force, contact), units.STRESS.si)
    # The band of a small load must not reach down to no load at all.
    least = min(_LEAST_TOLERANCE, force / 2) if force else _LEAST_TOLERANCE
    bench.reach(Goal(LOAD, units.FORCE, force, max(tolerance * force, least), not motorised), timeout)


def rewind(bench: Bench) -> None:
    """A tape cannot push, so the operator returns the arm. Nobody is asked to touch it while it may move."""
    if SPINDLE in bench.facts.outputs:
        bench.set(SPINDLE, 0.0)
    if not bench.await_rest():
        raise Refused("The arm cannot be returned while the tachometer shows the spindle turning. Stop it.")
    if LOAD in bench.facts.outputs:
        bench.set(LOAD, 0.0)
    bench.confirm(Question(_REWIND, "rewind"))
    while still := _still_loaded(bench):
        bench.confirm(Question(f"{still} {_REWIND}", "rewind"))
    bench.stand.declare(HOME)
    for name in (LOAD, "stress"):
        bench.setpoints.pop(name, None)


def _still_loaded(bench: Bench) -> str | None:
    unloaded, reading = bench.facts.channels[LOAD].unloaded or 0.0, None
    for snapshot in bench.watch(2.0):
        reading = None if LOAD in snapshot.stale else snapshot.samples[LOAD].value
        if reading is not None and abs(reading) <= unloaded:
            return None
    return "The load cannot be read." if reading is None else f"The load still reads {reading:.0f} N."
