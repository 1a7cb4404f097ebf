"""One loop on its own thread. It waits only for its output's bus, and a stop never waits for it."""

import math
from collections import deque
from collections.abc import Callable

from drivers.clock import Clock
from drivers.errors import DeviceError
from rig.controller.hardware.output import OutputState
from rig.controller.loops.drop import DropWatch
from rig.controller.loops.law import PiLaw
from rig.controller.loops.watch import LoopWatch
from rig.controller.wiring import ChannelSpec, LoopSpec

_BLIND_PERIODS, _LEAST_BLIND = 3, 0.15
"""Without a reading for this many of its periods, and seconds, the output goes to its safe value."""
_UNLOADED_CONTACTS, _CLEAR_CONTACTS = 4, 8
"""Once its gauge shows no more than a tare may remove, a screw goes back by twice that, to leave a gap."""
_USUAL_TIME_CONSTANT = 2.0  # s
_CONTACT_SHARE = 0.2
_LEAST_HEADROOM = 0.02


class _Job:
    """Holds what lasts from a loop's first set point until it lets go."""

    def __init__(self, law: PiLaw, watch: LoopWatch, now: float) -> None:
        self.law, self.watch = law, watch
        self.set_point = 0.0
        self.reference: float | None = None
        """This follows the set point as fast as the slew limit allows."""
        self.stepped_at = now
        self.clear_since = math.inf


class Loop:
    def __init__(
        self, name: str, spec: LoopSpec, gauge: ChannelSpec, output: OutputState, clock: Clock
    ) -> None:
        self.name, self.spec = name, spec
        self.may_run: Callable[[], bool] = lambda: False
        self.on_danger: Callable[[str], None] = lambda cause: None
        self.on_output: Callable[[float, float], None] = lambda time, value: None
        self._gauge, self._output, self._clock = gauge, output, clock
        self._readings: deque[float] = deque(maxlen=10_000)
        self._heard = (-math.inf, math.inf)
        self._job: _Job | None = None
        self._drop = DropWatch(spec, clock.speed)
        self._clearing = (
            1 / (spec.gain * spec.stiffness) if spec.gain and spec.stiffness else _USUAL_TIME_CONSTANT
        )
        self._wake = clock.signal()
        self._closing = False

    @property
    def holds(self) -> bool:
        return self._job is not None

    @property
    def gauge_has_dropped(self) -> bool:
        return self._drop.has_dropped

    def hear(self, time: float, value: float) -> None:
        self._drop.hear(time, value, self._output.commanded, in_loop=self.holds)
        self._heard = time, value
        if self._job:
            self._readings.append(value)

    def set(self, set_point: float) -> None:
        """Takes a set point. Zero takes a load off, or switches a heater off, and then lets go."""
        output = self._output
        if (job := self._job) is None:
            if not (set_point or self.spec.is_screw):
                return
            limits, rest = output.spec.range, output.spec.safe
            law = PiLaw(self.spec, limits.low if self.spec.is_screw else rest, self.spec.highest_output, rest)
            watch = LoopWatch(self.name, self.spec, self._gauge.range, self._clock.speed)
            job = _Job(law, watch, self._clock.now())
            self._readings.clear()
            self._drop.begin()
        if abs(set_point - job.set_point) > self.spec.tolerance(set_point):  # A ramp's steps hide no fault.
            job.watch.begin()
        job.set_point, job.clear_since = set_point, math.inf
        self._job, output.in_loop, output.gauge_doubt = job, True, None
        self._wake.set()

    def let_go(self) -> None:
        """Leaves the output to a stop. Nothing that is still queued reaches its device."""
        self._job, self._output.in_loop = None, False

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    def run(self, crashed: Callable[[Exception], None]) -> None:
        clock = self._clock
        while not self._closing:
            self._wake.clear()
            if (job := self._job) is None:
                self._wake.wait(5.0)
                continue
            began = clock.now()
            try:
                self._step(job, began)
            except DeviceError as error:
                self.on_danger(f"The loop of {self.name} cannot set {self.spec.output}. {error}")
            except Exception as error:
                crashed(error)
            if not self.may_run():
                self.let_go()
            clock.sleep_until(began + self.spec.period)

    def _step(self, job: _Job, now: float) -> None:
        output, set_point = self._output, job.set_point
        seconds, job.stepped_at = now - job.stepped_at, now
        job.watch.moved(now, output.commanded * seconds)
        value = self._decide(job, now, seconds)
        over = not set_point and (not self.spec.is_screw or now - job.clear_since > self._clearing)
        value = output.spec.safe if over else value
        self.on_output(now, value)
        change = abs(output.spec.on_the_wire(value) - output.spec.on_the_wire(output.commanded))
        if change > output.spec.register.step / 2 or (change and value == output.spec.safe):
            halts = value == output.spec.safe
            output.set(value, lambda: halts or (self._job is job and self.may_run()), urgent=halts)
        if over and self._job is job and not job.set_point:
            output.refresh()
            if not job.set_point:
                self.let_go()

    def _decide(self, job: _Job, now: float, seconds: float) -> float:
        spec, law, gauge = self.spec, job.law, self._gauge.range
        fresh = [self._readings.popleft() for _ in range(len(self._readings))]
        blind_after = max(_BLIND_PERIODS * self._gauge.period, _LEAST_BLIND * self._clock.speed)
        if now - self._heard[0] > blind_after:  # The channel trips if it stays so.
            return law.halt()
        reading = math.fsum(fresh) / len(fresh) if fresh else self._heard[1]
        start, reach = reading if job.reference is None else job.reference, spec.slew * seconds
        wanted = (
            job.set_point if math.isinf(spec.slew) else min(max(job.set_point, start - reach), start + reach)
        )
        touches = not spec.is_screw or reading > min(spec.contact, _CONTACT_SHARE * job.set_point or math.inf)
        job.reference = wanted if touches else min(wanted, 2 * spec.contact)
        finding = job.watch.finding(
            now, reading, wanted, touches=touches, effort=law.effort, dropped=self._drop.has_dropped
        )
        if finding:
            if job.watch.distrusts_gauge:
                self._output.gauge_doubt = "its loop has found a fault in it or its gauge"
            self.on_danger(finding)
        if finding or job.watch.is_suspicious:
            return law.halt()
        if not spec.is_screw:
            unseen = spec.role == "load" and reading <= min(spec.contact, _CONTACT_SHARE * wanted)
            return law.next(wanted - reading, wanted, seconds, spec.approach if unseen else math.inf)
        if job.set_point and not touches:
            return law.creep(job.set_point - reading)
        if not job.set_point:
            loaded = reading > _UNLOADED_CONTACTS * spec.contact
            job.clear_since = math.inf if loaded else min(job.clear_since, now)
            wanted -= _CLEAR_CONTACTS * spec.contact
        # A screw that turns the wrong way must be found out before it has used up the room to the limit.
        headroom = max((gauge.high - reading) / 2, _LEAST_HEADROOM * gauge.high)
        return law.next(max(wanted - reading, -headroom), job.set_point, seconds)
