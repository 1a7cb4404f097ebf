"""The cam stand's guard: the arm's travel, the tape, and the live μ and stress."""

from collections import deque
from collections.abc import Mapping
from statistics import median

from analysis.cam import model
from analysis.cam.stand import CamStand
from analysis.contact import peak_stress
from analysis.quantities import units
from protocols.cam import HOMED, TRAVEL_LEFT, USABLE_TRAVEL
from protocols.interface import HOME, STRESS
from rig.controller.guard import NOT_TURNING, STANDSTILL, MachineGuard, SpindleWatch
from rig.controller.wiring import Wiring

_SPINDLE = "spindle_speed"
_LOAD, _TAPE = "normal_force", "tape_tension"
_LEAST_LOAD, _LEAST_PULL = 20.0, 3.0  # N
_LEAST_LOAD_FOR_MU = 5.0  # N
_COLLAPSE, _COLLAPSE_TIME = 0.15, 0.2
_MEMORY = 1.0  # s
_SLACK_PULL, _MOST_SLACK = 0.003, 0.02
"""The tape is slack if it pulls less than this share of the load while this many metres are wound in."""


class ArmTravel:
    """Estimates the arm's angle, which nothing measures, from the spindle. To be safe it uses the higher of
    the commanded and the measured speed, and ignores reverse, which only slackens the tape."""

    def __init__(self, stand: CamStand) -> None:
        self._arm_per_spindle = model.arm_speed(1.0, stand.mechanics()[0])
        self._usable = USABLE_TRAVEL * stand.geometry.arm_travel
        self._travel = 0.0
        self._time: float | None = None
        self._commanded = 0.0
        self._measured: float | None = None
        self._reversing = False
        self._stopping = False

    def reading(self, time: float, value: float) -> None:
        self._advance(time)
        self._measured = abs(value)
        self._reversing &= self._commanded < 0 or not self.at_rest()
        self._stopping &= not self.at_rest()

    def command(self, time: float, value: float) -> None:
        self._advance(time)
        # A tachometer has no sign: after a reversal from forward motion, it may still show that.
        self._reversing = value <= 0 and (self._reversing or (value < 0 and self.at_rest()))
        self._commanded, self._stopping = value, value == 0

    def danger(self, now: float) -> str | None:
        self._advance(now)
        if self._travel < self._usable or self._stopping or self._forward_speed() < STANDSTILL:
            return None
        return (
            f"The arm has used all {units.ANGLE.show(self._usable, 3)} of its usable travel. "
            "Return it home, and shorten the stroke."
        )

    def at_rest(self) -> bool:
        return self._measured is not None and self._measured < STANDSTILL

    def left(self) -> float:
        return max(self._usable - self._travel, 0.0)

    def restore_state(self, left: float) -> None:
        self._travel = self._usable - left

    def home(self) -> None:
        self._travel = 0.0

    def _forward_speed(self) -> float:
        return 0.0 if self._reversing else max(self._commanded, self._measured or 0.0)

    def _advance(self, time: float) -> None:
        if self._time is None:
            self._time = time
        elif time > self._time:
            self._travel += self._forward_speed() * self._arm_per_spindle * (time - self._time)
            self._time = time


class TapeWatch:
    """A tape has broken if its pull collapses under a load that stays, or if winding it in brings no pull."""

    def __init__(self, stand: CamStand) -> None:
        geometry = stand.geometry
        self.speed = self.load = 0.0
        self.finding: str | None = None
        self._tape_per_radian = geometry.drum_radius.value / geometry.reducer_ratio.value
        self._recent: deque[tuple[float, float, float]] = deque()
        self._collapsed_at: float | None = None
        self._wound_slack = 0.0
        """This is the slack tape wound in over all strokes. Reverse lets tape out, and makes it negative."""
        self._time: float | None = None

    def forget(self) -> None:
        self.finding, self._wound_slack = None, min(self._wound_slack, 0.0)

    def reading(self, time: float, tension: float) -> None:
        wound = self.speed * self._tape_per_radian * (time - (time if self._time is None else self._time))
        self._time, pull, load, recent = time, abs(tension), abs(self.load), self._recent
        if self.speed <= 0 or load < _LEAST_LOAD:
            recent.clear()
            self._collapsed_at = None
            self._wound_slack += min(wound, max(-self._wound_slack, 0.0))
            return
        self._wound_slack = (
            self._wound_slack + wound if pull < _SLACK_PULL * load else min(self._wound_slack + wound, 0.0)
        )
        if self._wound_slack > _MOST_SLACK:
            self.finding = "The tape is wound in under load, and does not pull. Check the tape and its gauge."
        usual, share = (median(each[column] for each in recent) if recent else 0.0 for column in (1, 2))
        if usual >= _LEAST_PULL and pull < _COLLAPSE * min(usual, share * load):
            self._collapsed_at = time if self._collapsed_at is None else self._collapsed_at
            if time - self._collapsed_at >= _COLLAPSE_TIME:
                self.finding = (
                    f"The tape seems broken: its pull fell from {usual:.1f} N to {pull:.1f} N under the same "
                    "load. Check the tape and its gauge."
                )
            return
        self._collapsed_at = None
        if not recent or time - recent[-1][0] >= _MEMORY / 10:
            recent.append((time, pull, pull / load))
        while recent[0][0] < time - _MEMORY:
            recent.popleft()


class CamGuard(MachineGuard):
    def __init__(self, stand: CamStand, wiring: Wiring) -> None:
        self._travel, self._tape, self._spindle = ArmTravel(stand), TapeWatch(stand), SpindleWatch()
        self._arm, self._contact = stand.mechanics()
        self._homed, self._is_driven = False, _SPINDLE in wiring.outputs
        self._latest = dict.fromkeys((_SPINDLE, _LOAD, _TAPE), 0.0)

    def reading(self, channel: str, time: float, value: float) -> None:
        self._latest[channel] = value
        if channel == _SPINDLE:
            self._travel.reading(time, value)
            self._spindle.reading(time, value)
            told = self._spindle.commanded
            self._tape.speed = min(told, abs(value))  # A tachometer has no sign.
        elif channel == _LOAD:
            self._tape.load = value
        elif channel == _TAPE:
            self._tape.reading(time, value)

    def command(self, output: str, time: float, value: float) -> None:
        if output == _SPINDLE:
            self._travel.command(time, value)
            self._spindle.command(time, value)
            self._tape.speed = min(self._tape.speed, value)

    def declare(self, fact: str) -> None:
        if fact == HOME:
            self._travel.home()
            self._homed = True
            self._tape.forget()

    def restore_state(self, derived: Mapping[str, float]) -> None:
        self._travel.restore_state(derived[TRAVEL_LEFT])
        self._homed = bool(derived[HOMED])

    def reset(self) -> None:
        self._tape.forget()

    def danger(self, now: float) -> str | None:
        return (
            self._travel.danger(now)
            or self._tape.finding
            or (NOT_TURNING if self._spindle.is_standing() else None)
        )

    def refusal(self, output: str, value: float, now: float) -> str | None:
        if output == _SPINDLE and value > 0 and not self._travel.left():
            return "The arm has no travel left. Add a rewind step before this one."
        return None

    def at_rest(self) -> bool:
        return self._travel.at_rest()

    def signal(self, name: str, now: float) -> float | None:
        """Returns a signal, or None if it is unknown. At rest the tape's pull says nothing about friction.
        The travel is unknown until the arm has been returned home once."""
        if name == TRAVEL_LEFT:
            return self._travel.left() if self._homed else None
        if (load := self._latest[_LOAD]) < _LEAST_LOAD_FOR_MU:
            return None
        if name == STRESS:
            return float(peak_stress(load, self._contact))
        slides = (self._tape.speed if self._is_driven else self._latest[_SPINDLE]) > STANDSTILL
        return float(model.friction_coefficient(load, self._latest[_TAPE], self._arm)) if slides else None

    def derived(self, now: float) -> Mapping[str, float]:
        return {TRAVEL_LEFT: self._travel.left(), HOMED: float(self._homed)}
