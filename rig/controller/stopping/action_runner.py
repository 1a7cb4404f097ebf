"""Running the safe actions of several outputs at once, until each has succeeded or been given up."""

from collections.abc import Callable, Sequence

from protocols.interface import Notice
from rig.controller.hardware.output import OutputState
from rig.controller.hardware.pauses import PAUSE
from rig.controller.live import LiveStand
from rig.controller.stopping.safe_actions import Doubt, SafeAction, Steps, Stop

Tell = Callable[[Notice], None]
"""This sends a notice to the operator. It never waits, and never raises."""

TICK = 0.05  # s

_HEAD_START = 0.1
"""A drive's stop waits up to this many seconds for the previous drive's stop to be acknowledged."""
_FIRST_WORD, _NEXT_WORD = 1.0, 5.0  # s
_MOST_LAPSES = 3
_LAST_LOOK = 1.0  # s


class SafeActionRunner:
    """Runs safe actions together, starting them in order. One that fails, or whose bus hangs, delays no
    other. One is repeated if its output comes back on while the others still run."""

    def __init__(self, stand: LiveStand, tell: Tell) -> None:
        self.results: dict[OutputState, Stop] = {}
        self.has_warned = False
        self._stand, self._clock, self._tell = stand, stand.clock, tell
        self._wake = stand.clock.signal()
        self._actions: list[SafeAction] = []
        self._running: dict[SafeAction, Steps] = {}
        self._lapses: dict[SafeAction, int] = {}
        self._start = self._clock.now()
        self._next_word = self._start + _FIRST_WORD * self._clock.speed

    def run(self, outputs: Sequence[OutputState] = (), sent: Callable[[], None] | None = None) -> None:
        """Runs the outputs' safe actions. `sent` is called once their first commands have been sent."""
        clock = self._clock
        waiting = [SafeAction(output, self._stand, self._wake) for output in outputs]
        new, start = waiting[:], clock.now()
        looked = start
        self._actions += new
        while True:
            self._wake.clear()
            if clock.now() - looked > PAUSE * clock.speed:  # No device has had the time that seems to be up.
                self._running = {action: action.steps() for action in self._running}
                self._start += clock.now() - looked
            looked = clock.now()
            self._restart_lapsed()
            doubts = self._advance(self._running)
            while waiting and _may_begin(waiting[0], new, (clock.now() - start) / clock.speed):
                action = waiting.pop(0)
                self._running[action] = action.steps()
                self._advance({action: self._running[action]})
            over = not (waiting or self._running)
            late = clock.now() - start > _FIRST_WORD * clock.speed
            if sent and (over or late or all(action.tried for action in new)):
                sent()
                sent = None
            if over:
                return
            self._warn(doubts)
            self._wake.wait(TICK / 5 if waiting else TICK)

    def look_again(self) -> None:
        """Reads the safe outputs again at the end, since some were confirmed long before. An output that can
        do harm by coming on, and that no longer answers, must be confirmed again."""
        clock, safe = self._clock, [output for output, result in self.results.items() if not result.alarms]
        deadline = clock.now() + _LAST_LOOK * clock.speed
        looks = {output: output.look(self._wake, last=True) for output in safe}
        while not all(look.done for look in looks.values()) and clock.now() < deadline:
            self._wake.wait(TICK)
            self._wake.clear()
        for action in self._actions:
            look, spec = looks.get(action.output), action.output.spec
            if look and (look.error or not look.done) and not (spec.retract or spec.comes_last):
                del self.results[action.output]
                self._running[action] = action.steps()
        self.run()

    def _restart_lapsed(self) -> None:
        for action in self._actions:
            result = self.results.get(output := action.output)
            if result is None or result.alarms or not action.has_lapsed():
                continue
            self._stand.on_danger(f"{output.name} was safe, and then no longer. Find out what set it.")
            self._lapses[action] = self._lapses.get(action, 0) + 1
            if output.spec.role == "hold":  # Only a new proof of standstill could let it go again.
                self.results[output] = Stop(held=[f"{output.name} STAYS ON, since it was switched on again."])
            elif self._lapses[action] > _MOST_LAPSES:
                self.results[output] = Stop([f"{output.name} keeps coming back on."])
            else:
                del self.results[output]
                self._running[action] = action.steps()

    def _advance(self, running: dict[SafeAction, Steps]) -> dict[SafeAction, Doubt]:
        doubts = {}
        for action, steps in list(running.items()):
            try:
                if doubt := next(steps):
                    doubts[action] = doubt
                continue
            except StopIteration as end:
                self.results[action.output] = end.value
            except Exception as error:  # A bug in one action must not cost the others.
                self.results[action.output] = Stop([f"{action.output.name}: {error!r}"])
            del self._running[action]
        return doubts

    def _warn(self, doubts: dict[SafeAction, Doubt]) -> None:
        now = self._clock.now()
        for action, doubt in doubts.items():
            output = action.output
            overdue = doubt.grave or now - self._start > output.stop_timeout / 2
            if overdue and now >= self._next_word and not output.spec.comes_last:
                self._tell(
                    Notice(f"THE STOP IS NOT CONFIRMED. Use the emergency stop. Still trying. {doubt.text}")
                )
                self.has_warned, self._next_word = True, now + _NEXT_WORD * self._clock.speed


def _may_begin(action: SafeAction, actions: Sequence[SafeAction], waited: float) -> bool:
    """Returns whether the action may start. Drives stop in order, unless an earlier one is out of reach."""
    if action.output.spec.role != "motion" or waited >= _HEAD_START:
        return True
    return all(each.delivered or each.output.problem for each in actions[: actions.index(action)])
