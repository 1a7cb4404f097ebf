"""The controller of a replay. One thread plays the log's samples, commands and tares, each at its time."""

import heapq
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from analysis.machines.description import ASSUME
from analysis.results.checks import EXPECT
from analysis.results.endings import WINDOW, WINDOW_END
from analysis.runs.logreader import open_log
from analysis.runs.runlog import Event, Run, Step
from drivers.base.instrument import Reading
from drivers.clock import WallClock
from drivers.transport.ports import open_port
from protocols.interface import HOME, Aborted, Notice, Refused, Snapshot
from rig.controller.core import Controller, ControllerState
from rig.controller.guard import MachineGuard
from rig.controller.hardware.channel import ChannelState
from rig.controller.live import GRACE_AT_REST, LiveStand
from rig.controller.recording.recorder import RunHeader
from rig.controller.stopping.safe import Stop, Tell
from rig.replay import ENDED
from rig.replay.readings import ReplayWiring, first_reading, samples

Cue = tuple[float, Callable[[], object]]

_TICK = 0.05  # s
_OVERDUE = 1.0
"""The clock runs this many seconds past the log's end, so the console shows the last values as stale."""
_BEHIND = 0.05
"""A host that falls behind by more than this, in real seconds, does not catch up, so time never jumps."""
_COPIED = (
    "command",
    "instrument_command",
    "home",
    "declare",
    "question",
    "answer",
    "note",
    "choice",
    "adaptive",
    "late",
    "redo",
    EXPECT,
    ASSUME,
    WINDOW,
    WINDOW_END,
)
_DRIVEN = "A replay cannot be driven: the machine does what it did in the log."


class _Clock(WallClock):
    """This clock shows the time up to which the log has been played."""

    def __init__(self, speed: float) -> None:
        super().__init__(speed)
        self.position = 0.0
        self._due = 0.0

    def now(self) -> float:
        return self.position

    def advance(self, position: float) -> None:
        now = time.monotonic()
        self._due = max(self._due, now - _BEHIND) if self._due else now
        self._due += max(position - self.position, 0.0) / self.speed
        if self._due > now:
            time.sleep(self._due - now)
        self.position = max(position, self.position)


class _Stand(LiveStand):
    def __init__(self, wiring: ReplayWiring, guard: MachineGuard, clock: _Clock) -> None:
        super().__init__(wiring, guard, clock, open_port)
        self.channels = {
            name: ChannelState(name, spec, wiring.instruments[spec.instrument].label, wiring.recorded_speed)
            for name, spec in wiring.channels.items()
        }
        self.recorded, self.commanded = wiring.recorded, dict.fromkeys(wiring.recorded.outputs, 0.0)
        self.first: dict[str, Reading] = {}

    def hear_from_all(self) -> dict[str, Reading]:
        return self.first

    def is_driven(self) -> bool:
        outputs = self.recorded.outputs
        return any(
            self.commanded[name] > 0 if outputs[name].retract else self.commanded[name] != 0
            for name in self.recorded.stops
        )

    def at_rest(self) -> bool:
        return not self.is_driven() and self.guard.at_rest

    def dangers(self, *, patient: bool = True) -> list[str]:
        """Returns no dangers. `tick` checks at fixed log times, so a trip does not depend on the host."""
        return []

    def tick(self) -> None:
        def observe(guard: MachineGuard) -> None:
            for name, value in self.commanded.items():
                guard.observed(name, self.clock.now(), value != 0)

        with self.lock:
            self.guard.post(observe)
            for cause in super().dangers():
                self.on_danger(cause)

    def command(self, output: str, value: float) -> None:
        with self.lock:
            self.commanded[output] = value
            self.assume(output, value)
            self.guard.post(lambda guard: guard.command(output, self.clock.now(), value))

    def _grace(self) -> float:
        return GRACE_AT_REST if self.at_rest() else 0.0


class ReplayController(Controller):
    """With a log open, the first trip ends the replay. In the console, it plays on."""

    def __init__(self, wiring: ReplayWiring, guard: MachineGuard, speed: float) -> None:
        self._player = _Clock(speed)
        self._stand = _Stand(wiring, guard, self._player)
        super().__init__(wiring, guard, self._player, live=self._stand)
        self._reenacts, self._path = wiring.reenacts, wiring.log
        self._going_stale = _OVERDUE * wiring.recorded_speed
        self._files = ExitStack()
        self._ended = self._closing = False
        self._played = self._player.signal()
        self._played.set()

    def start(self, header: RunHeader | None, tell: Tell = lambda notice: None) -> None:
        stand, run = self._stand, self._files.enter_context(open_log(self._path))
        stand.first = {
            name: first_reading(run.channels[name], each.spec) for name, each in stand.channels.items()
        }
        super().start(header)  # Nobody is to be told to retract a wheel that turned years ago.
        self._recorder.event("replay", f"This is a replay of {self._path}, and no new measurement.")
        self._tell, latch = tell, stand.on_danger
        stand.on_danger = lambda cause: latch(cause and f"At {self._player.now():.2f} s of the log: {cause}")
        self._played = self._player.spawn("player", partial(self._play, run, header is not None))

    def halt(self) -> Stop:
        self._closing = True
        self._played.wait()
        self._files.close()
        return super().halt()

    def peek(self, renews_lease: bool = True) -> ControllerState:
        state = super().peek(renews_lease)
        derived, moving = {**state.snapshot.derived, ENDED: float(self._ended)}, self._stand.is_driven()
        return replace(
            state, snapshot=replace(state.snapshot, moving=moving and not self._ended, derived=derived)
        )

    def snapshot(self) -> Snapshot:
        snapshot = super().snapshot()
        if self._ended and not self._reenacts:
            raise Aborted("The log that is replayed has ended.")
        return snapshot

    def set(self, output: str, value: float) -> None:
        raise Refused(_DRIVEN)

    def command(self, name: str) -> None:
        raise Refused(_DRIVEN)

    def begin_tare(self, channels: Sequence[str]) -> None:
        raise Refused(_DRIVEN)

    def assume(self, name: str, value: float) -> None:
        raise Refused(_DRIVEN)

    def _begin_polling(self, first: object) -> None:
        """Does nothing, since the first samples come from the log, like all the others."""

    def _play(self, run: Run, until_tripped: bool) -> None:
        breaks = [event.data.get("break_from", event.time) for event in run.events if event.kind == "resume"]
        end = breaks[0] if breaks else max([run.duration, *(step.end for step in run.steps)])
        try:
            for due, play in heapq.merge(*self._cues(run, end), key=lambda cue: cue[0]):
                if self._closing or (until_tripped and self.tripped()):
                    return
                if due > end:
                    break
                self._player.advance(due)
                play()
        except Exception as error:
            return self._stand.crashed(error)
        played = f"up to the run's first break, at {end:.1f} s" if breaks else f"to its end, at {end:.1f} s"
        self._say(f"The log has been played {played}. The run's own status was {run.status}.")
        self._ended = True
        while not (self._closing or until_tripped) and self._player.now() < end + self._going_stale:
            self._player.advance(self._player.now() + _TICK * self._player.speed)

    def _cues(self, run: Run, end: float) -> list[Iterator[Cue]]:
        stand = self._stand
        # A tare holds from the sample after its window, which may be a moment before its event.
        events = [
            (e.data["end"] if e.kind == "tare" else e.time, partial(self._enact, e)) for e in run.events
        ]
        return [
            (
                (s.time, partial(stand.take, stand.channels[s.channel], s.heard))
                for s in samples(run, stand.wiring)
            ),
            (cue for step in run.steps if self._reenacts for cue in self._marks(step)),
            iter(sorted(events, key=lambda cue: cue[0])),
            ((number * _TICK, stand.tick) for number in range(1, math.ceil(end / _TICK))),
        ]

    def _marks(self, step: Step) -> Iterator[Cue]:
        yield step.start, lambda: self._recorder.begin_step(step.kind, step.label, step.setpoints)
        if step.complete:
            yield step.end, lambda: self._recorder.end_step(step.setpoints)

    def _enact(self, event: Event) -> None:
        stand, data, wiring = self._stand, event.data, self._stand.recorded
        with stand.lock:
            if event.kind == "command":
                stand.command(data["output"], data["value"])
            elif event.kind == ASSUME:
                stand.assume(data["name"], math.nan if data["value"] is None else data["value"])
            elif event.kind == "stop":
                for name in wiring.stops:
                    stand.command(name, wiring.outputs[name].safe)
            elif event.kind == "safe":
                for name in wiring.holds:
                    stand.command(name, wiring.outputs[name].safe)
            elif event.kind in ("home", "declare"):
                stand.guard.post(lambda guard: guard.declare(data.get("fact", HOME)))
            elif event.kind == "reset":
                stand.guard.post(lambda guard: guard.reset())
            elif event.kind == "tare":
                stand.channels[data["channel"]].offset = data["offset"]
                since = self._recorder.elapsed(0.0)
                window = (data["start"] + since, data["end"] + since)
                self._logbook.tared(data["channel"], data["offset"], data["change"], *window, u=data.get("u"))
        if event.kind == "trip":
            self._say(f"The run itself tripped at {event.time:.2f} s: {event.text}")
        elif self._reenacts and event.kind in _COPIED:
            self._recorder.event(event.kind, event.text, **data)

    def _say(self, text: str) -> None:
        self._recorder.event("replay", text)
        self._tell(Notice(text))
