"""The cam stand's verbs, in SI: load the roller, and return the arm."""

from analysis.cam.stand import CamStand
from analysis.contact import load_for_stress, peak_stress
from analysis.documents.schema import Allowed
from analysis.quantities import units
from analysis.runs.runlog import Setpoint
from protocols.bench import Bench
from protocols.interface import HOME, STRESS, Question, Refused, StandFacts
from protocols.steps.load import LOAD_TIMEOUT, TOLERANCE
from protocols.steps.load import load as load_to_force

LOAD, SPINDLE = "normal_force", "spindle_speed"
CONTACT_STRESS = Allowed(lambda value: value == 0 or value >= 1e3, "zero, or 1 kPa or more")

_REWIND = "Back off the load screw, return the arm to its home position, and leave the tape just slack."


def physical(facts: StandFacts) -> CamStand:
    assert isinstance(facts.physical, CamStand)
    return facts.physical


def force_for(stress: float, facts: StandFacts) -> float:
    return float(load_for_stress(stress, physical(facts).mechanics()[1]))


def load_label(force: float, facts: StandFacts) -> str:
    return f"Load to {force:.1f} N ({peak_stress(force, physical(facts).mechanics()[1]) / 1e6:.1f} MPa)"


def load(bench: Bench, force: float, tolerance: float = TOLERANCE, timeout: float = LOAD_TIMEOUT) -> None:
    bench.setpoints[STRESS] = Setpoint(
        peak_stress(force, physical(bench.facts).mechanics()[1]), units.STRESS.si
    )
    load_to_force(bench, force, tolerance, timeout)


def rewind(bench: Bench) -> None:
    """Has the operator return the arm, since a tape cannot push. It asks only once nothing can move."""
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
    for name in (LOAD, STRESS):
        bench.setpoints.pop(name, None)


def _still_loaded(bench: Bench) -> str | None:
    unloaded, reading = bench.facts.channels[LOAD].unloaded or 0.0, None
    for snapshot in bench.watch(2.0):
        reading = None if LOAD in snapshot.stale else snapshot.samples[LOAD].value
        if reading is not None and abs(reading) <= unloaded:
            return None
    return "The load cannot be read." if reading is None else f"The load still reads {reading:.0f} N."
