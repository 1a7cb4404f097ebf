"""The simulated grinder: its ring wired to two gauges, a counter, an inverter, a supply and a feed."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Mapping
from functools import partial
from itertools import count
from random import Random
from typing import Any

from drivers.clock import Clock
from sim.drive.instruments import FeedController, PowerSupply
from sim.drive.plant import BAND, STEP, TRIAL_FEED, DrivePlant, DriveSettings
from sim.faults import Fault
from sim.machine_faults import apply_common_fault
from sim.parts.instruments import Inverter, PulseCounter, WeightTransmitter
from sim.parts.noise import StrainGauge
from sim.parts.oven import Oven
from sim.wire import Wire, modbus_wire

_SPINDLE_PER_HERTZ = 10 * math.tau / 60
_GAIN_U = 0.002
_RETRACT = -6e-3 / 60
_REACTION = 0.7
"""The operator takes this many seconds to reach the machine's buttons."""
_PULL = 2.0  # s
_GAUGES = {"radial_force": "radial", "tangential_force": "tangential", "driving_force": "pull"}
_KEPT_STEPS = 300_000
_BEFORE_WRAP = 20_000
"""The counters begin this many counts before their end, so that they wrap around in every run."""


class DriveMachine:
    """The physics is advanced to the clock's time whenever an instrument or the operator needs it."""

    def __init__(
        self,
        settings: DriveSettings,
        seed: int,
        clock: Clock,
        *,
        tcp: bool = False,
        serial_number: int = 1000,
    ) -> None:
        numbers = count(serial_number + 1)

        def transmitter(name: str) -> WeightTransmitter:
            random = Random(f"{seed} {name}")
            gauge = StrainGauge(random, random.gauss(1, _GAIN_U), random.uniform(-2, 2), settings.noise)
            return WeightTransmitter(partial(self._indicate, gauge, name), 150, next(numbers))

        self._clock, self._seed, self._tcp = clock, seed, tcp
        self._time = clock.now()
        self._eye = Random(f"{seed} eye")
        self._program: deque[tuple[float, float]] = deque()
        """This lists when the machine's own cycle, or the operator, will set the feed, and to what."""
        self._own_feed = 0.0
        self._pull_from = -math.inf
        self._weights: dict[str, float] = {}
        self._fastest = (0.0, 0.0)
        """These are the top speeds of spindle and ring, which a hand tachometer holds until it is read."""
        self._history: deque[tuple[float, float, float]] = deque(maxlen=_KEPT_STEPS)
        self.plant = plant = DrivePlant(settings, Random(f"{seed} plant"))
        self.gauges = {1: transmitter("radial"), 2: transmitter("tangential")}
        if settings.force_gauge == "fitted":
            self.gauges[3] = transmitter("pull")
        self.inverter = Inverter(self.update, clock, settings.link_timeout)
        self.supply = PowerSupply(self.update, lambda: plant.current, next(numbers))
        self.oven = Oven(clock)
        self.plc = FeedController(self.update)
        self.tachometer = PulseCounter(
            self.update, settings.pulses, settings.tachometer == "frequency", (1 << 32) - _BEFORE_WRAP
        )

        modbus = partial(modbus_wire, tcp=tcp)
        self.wires: Mapping[str, Wire] = {
            "gauges": modbus(self.gauges, 115200),
            "tachometer": Wire(self.tachometer, 38400, modbus=False),
            "inverter": modbus({1: self.inverter}, 38400),
            "supply": modbus({1: self.supply}, 115200),
            **({"feed": modbus({1: self.plc}, 115200)} if settings.feed == "plc" else {}),
            **({"heater": modbus({1: self.oven}, 19200)} if settings.heater == "fitted" else {}),
        }

    def twin(self) -> "DriveMachine":
        return DriveMachine(
            self.plant.settings, self._seed + 1, self._clock, tcp=self._tcp, serial_number=2000
        )

    @property
    def feed(self) -> float:
        return self.plc.feed if self.plant.settings.feed == "plc" else self._own_feed

    def update(self) -> None:
        now, plant, inverter = self._clock.now(), self.plant, self.inverter
        while self._time < now:
            while self._program and self._program[0][0] <= self._time:
                self._own_feed = self._program.popleft()[1]
            speed, current, feed = inverter.motor_hertz * _SPINDLE_PER_HERTZ, self.supply.amperes, self.feed
            idle = not (inverter.running or self._program) and plant.is_idle(speed, current, feed)
            seconds = now - self._time if idle else min(now - self._time, STEP)
            self._time = self._time + seconds if seconds < now - self._time else now
            inverter.advance(seconds)
            plant.advance(seconds, speed, current, feed)
            self.tachometer.advance(self._time, (plant.spindle_speed * seconds, plant.ring_speed * seconds))
            if not idle:
                self._history.append((self._time, plant.spindle_angle, plant.ring_angle))
                self._fastest = max(self._fastest, (plant.spindle_speed, plant.ring_speed))

    def act(self, action: str, value: Any) -> Any:
        self.update()
        plant = self.plant
        match action:
            case "ring":
                self._new_ring(value or {})
            case "shim":
                plant.gap = plant.settings.gap + value["thickness"]
            case "driving_force":
                return self._grip() * self._eye.gauss(1, 0.005)
            case "weight":
                self._weights[_GAUGES.get(value["on"], "")] = value["force"]
            case "hand_tachometer":
                held, self._fastest = self._fastest, (0.0, 0.0)
                return held[value["on"] == "workpiece_speed"]
            case "pull":
                self._pull_from = self._time + _REACTION
            case "cycle":
                self._run([*value["phases"], (_RETRACT, 1.5), (0.0, 0.0)])
            case "feed":
                self._run([(value["feed_rate"], 0.0)])
            case "retract":
                self._run([(_RETRACT, 1.5), (0.0, 0.0)])
            case "busy":
                return bool(self._program) or self._time < self._pull_from + _PULL + _REACTION
            case "truth":
                return {"stable_band": BAND, "slips": [self.true_slip(*window) for window in value or ()]}
        return None

    def apply_fault(self, fault: Fault) -> None:
        match fault.kind, fault.on:
            case "restart", "supply":
                self.supply.set_points[18] = 0
            case "restart", "feed":
                self.plc.word = 0
            case "cut-pickup", _:
                self.tachometer.cut[1] = True
            case _:
                apply_common_fault(self, fault)

    def true_slip(self, start: float, end: float) -> float | None:
        """Returns the true slip between two times, which count from the spindle's first start."""
        history = self._history
        places = (
            bisect_left(history, ((self.inverter.first_started or 0.0) + time,)) for time in (start, end)
        )
        first, last = (history[min(place, len(history) - 1)] for place in places)
        return 1 - (last[2] - first[2]) / (last[1] - first[1]) if last[1] != first[1] else None

    def _new_ring(self, batch: Mapping[str, float]) -> None:
        """Puts in a new ring. What the batch does not give is taken from the settings."""
        plant, settings = self.plant, self.plant.settings
        radial = batch.get("radial_force", settings.radial_force)
        plant.peak_per_feed = radial / batch.get("feed_rate", TRIAL_FEED)
        plant.k = batch["tangential_force"] / radial if "tangential_force" in batch else settings.k
        plant.shoe_friction = batch.get("shoe_friction", settings.shoe_friction)

    def _run(self, feeds: list[tuple[float, float]]) -> None:
        """Schedules the feeds, each of which is given with its duration."""
        self._program.clear()
        time = self._time + _REACTION
        for feed, seconds in feeds:
            self._program.append((time, feed))
            time += seconds

    def _grip(self) -> float:
        return self.plant.settings.driving_force(self.plant.current, self.plant.gap)

    def _indicate(self, gauge: StrainGauge, name: str) -> float:
        self.update()
        if name == "pull":  # The pull rises until the ring gives way, and then stays at that.
            pulled = (self._time - self._pull_from) / _PULL
            force = self._grip() * min(3 * pulled, 1.0) if 0 < pulled < 1 else 0.0
        else:
            force = self.plant.radial_force if name == "radial" else self.plant.tangential_force
        return gauge.indicate(force + self._weights.get(name, 0.0), self._time)
