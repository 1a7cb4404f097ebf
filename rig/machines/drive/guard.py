"""The grinder's guard: the current floor, stalls, and proof of standstill."""

import math
from collections import deque
from collections.abc import Mapping

from analysis.drive.slip import TURNING
from analysis.drive.stand import DriveStand
from analysis.quantities import units
from protocols.drive import verbs
from protocols.drive.verbs import COIL, FEED, RADIAL, RING, SPINDLE, TANGENTIAL
from protocols.interface import SURELY_TURNS, Notice
from rig.controller.guard import NOT_TURNING, STANDSTILL, MachineGuard, Reflex, SpindleWatch
from rig.controller.wiring import Wiring
from rig.machines.drive.watches import StallWatch, Standstill

_INVERTER = "the inverter"
_FLOOR_ALLOWANCE = 0.98
"""A current set at the floor may read a count or two below it."""
_CUT_MEMORY = 1.0  # s
_RECOVERY, _RECOVERY_BY_HAND = 5.0, 20.0  # s
_SLIP_OVER = 1.0  # s
_STEADY = 0.85
_CRAWL, _CRAWL_TIME = 0.5, 2.0
"""This much slip, for this many seconds of cutting, is as bad for the ring as a stall."""
_RETRACT_NOW = Notice("RETRACT THE WHEEL NOW.", "retract")


class DriveGuard(MachineGuard):
    def __init__(self, stand: DriveStand, wiring: Wiring) -> None:
        self._magnet = stand.magnet
        self.settling = stand.magnet.coast_down
        self._retract = wiring.outputs[FEED].retract if FEED in wiring.outputs else None
        objections = {
            _INVERTER: "the inverter does not report 0 Hz",
            **{
                name: f"{name} shows that the wheel is still cutting, or has an offset"
                for name in (RADIAL, TANGENTIAL)
            },
            **{name: f"{name} is not zero" for name in (SPINDLE, RING)},
        }
        self._standstill = Standstill(objections, self.settling)
        self._spindle, self._stall = SpindleWatch(), StallWatch()
        self._latest: dict[str, float] = {}
        self._speeds: deque[tuple[float, float, float]] = deque()
        self._cut_at = -math.inf
        self._crawl = (math.inf, 0.0)
        """These are the first and the latest time at which the ring was seen to crawl."""
        self._feed = 0.0
        self._coil: float | None = None
        self._holding = True
        self._driven = False
        """It is True from a start of the spindle until its drive and both tachometers read zero again."""
        self._coasting = False
        """It is True from a start of the spindle until a standstill is proved."""
        self._told_to_retract = False
        self._slip_test = False
        self._stalls_answered = self._stalls_cleared = 0

    def reading(self, channel: str, time: float, value: float) -> None:
        self._latest[channel] = value = abs(value)
        if channel in (RADIAL, TANGENTIAL):
            clear = value <= self._magnet.clear_below
            self._standstill.hear(channel, time, clear)
            self._cut_at = self._cut_at if clear else time
        elif channel in (SPINDLE, RING):
            self._standstill.hear(channel, time, value < STANDSTILL)
        if channel == SPINDLE:
            self._spindle.reading(time, value)
        elif channel == RING:
            spindle = self._latest.get(SPINDLE, 0.0)
            driving = spindle if self._spindle.commanded else 0.0
            self._stall.reading(time, value, driving, time - self._cut_at < _CUT_MEMORY)
            self._speeds.append((time, spindle, value))
            while self._speeds[0][0] < time - _SLIP_OVER:
                self._speeds.popleft()
            crawling = (self._slip() or 0.0) > _CRAWL and time - self._cut_at < _CUT_MEMORY
            self._crawl = (min(self._crawl[0], time), time) if crawling else (math.inf, time)

    def observed(self, output: str, time: float, on: bool) -> None:
        if output == SPINDLE:
            driving = on or self._spindle.commanded != 0
            self._standstill.hear(_INVERTER, time, not driving)
            self._driven = driving or (self._driven and not self.at_rest())
            self._coasting = self._coasting and self.why_not_at_rest(time) is not None
        elif output == COIL:
            self._holding = on or bool(self._coil)

    def unheard(self, output: str, time: float) -> None:
        if output == SPINDLE and self._holding:
            self._standstill.hear(_INVERTER, time, False)

    def command(self, output: str, time: float, value: float) -> None:
        if output == SPINDLE:
            if value * self._spindle.commanded <= 0:
                self._stall.started(time)
            self._spindle.command(time, value)
            if value:
                self._driven = self._coasting = True
                self._standstill.hear(_INVERTER, time, False)
        elif output == COIL:
            self._coil, self._holding = value, self._holding or value > 0
        elif output == FEED:
            self._feed = value

    def declare(self, fact: str) -> None:
        if fact in (verbs.SLIP_TEST, verbs.NO_SLIP_TEST) and self._stall.suspected is None:
            self._stall.confirmed &= not self._slip_test
            self._slip_test, self._stalls_cleared = fact == verbs.SLIP_TEST, self._stall.count

    def reset(self) -> None:
        self._stall.suspected, self._stall.confirmed = None, False
        self._slip_test, self._stalls_cleared = False, self._stall.count

    def danger(self, now: float) -> str | None:
        floor, current = self._magnet.minimum_current, self._latest.get(COIL, math.inf)
        if self._driven and current < _FLOOR_ALLOWANCE * floor:
            return (
                f"coil_current fell to {units.CURRENT.show(current, 3)}, below its floor of "
                f"{units.CURRENT.show(floor)}, while the ring turned. Check the supply and the coil."
            )
        if self._spindle.is_standing(under_load=self._feed > 0):
            if self._latest.get(RING, 0.0) > TURNING:
                return (
                    "spindle_speed reads zero while the ring turns. Check the spindle's pickup and its cable."
                )
            return NOT_TURNING
        return self._stall_danger(now)

    def _stall_danger(self, now: float) -> str | None:
        stall = self._stall
        if stall.confirmed and not self._slip_test:
            return "The ring stalled, and the wheel was retracted. Raise the current, or lower the feed."
        if stall.suspected is None:
            if self._crawl[1] - self._crawl[0] >= _CRAWL_TIME and not self._slip_test:
                return "The ring turns at less than half speed. Raise the current, or lower the feed."
            return None
        patience = _RECOVERY if self._retract else _RECOVERY_BY_HAND if self._slip_test else 0.0
        if stall.under_cut and now - stall.suspected < patience:
            return None
        return (
            "Stall or sensor fault: workpiece_speed reads zero while the spindle turns, and nothing confirms "
            "that the ring stands. Check the ring, its pickup and its cable."
        )

    def reflex(self) -> Reflex | None:
        if self._stall.count > self._stalls_answered:
            self._stalls_answered = self._stall.count
            cause = "workpiece_speed reads zero under a turning spindle."
            if self._retract is None:
                return Reflex(
                    "stall", cause, notice=Notice(f"{cause} {_RETRACT_NOW.text}", _RETRACT_NOW.topic)
                )
            return Reflex("stall", f"{cause} The feed is retracted.", {FEED: self._retract})
        if self._retract and self._feed > 0 and not self._spindle.commanded:
            return Reflex(
                "retract", "The spindle was stopped, so the feed is retracted.", {FEED: self._retract}
            )
        if self._retract is None:
            told, self._told_to_retract = (
                self._told_to_retract,
                self._coasting and not self._spindle.commanded,
            )
            self._told_to_retract &= told or self._is_cutting()
            if self._told_to_retract and not told:
                return Reflex(
                    "retract", "The wheel is cutting, and the spindle is stopped.", notice=_RETRACT_NOW
                )
        return None

    def refusal(self, output: str, value: float, now: float) -> str | None:
        floor = self._magnet.minimum_current
        shown = units.CURRENT.show(floor)
        if output == COIL and value < floor and self._holding and (doubt := self.why_not_at_rest(now)):
            return f"coil_current must stay at {shown} or more until the ring is at rest, and {doubt}."
        if output == SPINDLE and value:
            current = self._latest.get(COIL, 0.0)
            if current < _FLOOR_ALLOWANCE * floor or (self._coil is not None and self._coil < floor):
                return f"The spindle may not turn with less than {shown} in the coil. Hold the ring first."
            if self._feed > 0 and (abs(value) < SURELY_TURNS or value * self._spindle.commanded < 0):
                return "The spindle may not crawl or reverse while the wheel is fed in. Retract it first."
        if output == FEED and value >= 0:
            if self._stall.count > self._stalls_cleared and (value or self._is_cutting()):
                return "The feed stays retracted, since the ring has stalled."
            if value and not self._is_turning():
                return "The wheel may not be fed into a ring that does not turn. Start the spindle first."
        return None

    def at_rest(self) -> bool:
        return all(self._latest.get(name, math.inf) < STANDSTILL for name in (SPINDLE, RING))

    def why_not_at_rest(self, now: float) -> str | None:
        return self._standstill.doubt(now)

    def is_clear(self, now: float) -> bool:
        return self._standstill.doubt(now, RADIAL, TANGENTIAL) is None

    def _is_cutting(self) -> bool:
        return any(self._latest.get(name, 0.0) > self._magnet.clear_below for name in (RADIAL, TANGENTIAL))

    def _is_turning(self) -> bool:
        """Returns whether the ring turns. A dip in speed during a feed is left to the stall check."""
        seen = self._feed > 0 or all(self._latest.get(name, 0.0) > 2 * TURNING for name in (SPINDLE, RING))
        return seen and abs(self._spindle.commanded) >= SURELY_TURNS

    def at_stop(self) -> Notice | None:
        cutting = self._is_cutting()
        if self._retract is not None or not (self._spindle.commanded or cutting):
            return None
        return (
            _RETRACT_NOW
            if cutting
            else Notice("Retract the wheel, if it is not clear of the ring.", "retract")
        )

    def derived(self, now: float) -> Mapping[str, float]:
        return {
            verbs.STALLS: float(self._stall.count),
            verbs.STALL_IN_DOUBT: float(self._stall.suspected is not None),
            verbs.RING_TURNS: float(self._is_turning()),
            verbs.COASTING: float(self._coasting),
            verbs.MAY_RELEASE: float(not self._holding or self.why_not_at_rest(now) is None),
        }

    def signal(self, name: str, now: float) -> float | None:
        return self._slip()

    def _slip(self) -> float | None:
        """Returns the slip, at a steady speed only, since the two speeds are read at different times."""
        driven = [each[1] for each in self._speeds] or [0.0]
        if min(driven) <= max(TURNING, _STEADY * max(driven)):
            return None
        spindle, ring = (math.fsum(each[column] for each in self._speeds) for column in (1, 2))
        return 1 - ring / spindle
