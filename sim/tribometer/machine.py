"""A simulated tribometer: its mechanics wired to its gauges, a pulse counter, an inverter and accessories."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from drivers.clock import Clock
from sim.faults import Fault
from sim.machine_faults import apply_common_fault
from sim.parts.instruments import Inverter, PulseCounter, WeightTransmitter
from sim.parts.noise import StrainGauge
from sim.parts.screw import HAND_SPRING, ScrewMotor
from sim.tribometer.instruments import Amplifier, Dial, Heater
from sim.tribometer.plant import TribometerPlant
from sim.tribometer.settings import TribometerSettings
from sim.wire import Stream, Wire, modbus_wire

PULSES = 1000
_STEP = 0.01  # s
_SPINDLE_PER_HERTZ = 30 * math.tau / 60
_GAIN_U = 0.001
_POSITION_NOISE = 1e-3  # mm
_BY_HAND_U = 0.01
"""A speed that is set by hand is off by about this share."""
_FRICTION, _LOAD = "friction_force", "normal_force"


class TribometerMachine:
    """The physics is advanced to the clock's time whenever an instrument or the operator needs it."""

    def __init__(
        self,
        settings: TribometerSettings,
        seed: int,
        clock: Clock,
        *,
        tcp: bool = False,
        serial_number: int = 1000,
    ) -> None:
        def gauge(name: str, noise: float) -> StrainGauge:
            random = Random(f"{seed} {name}")
            return StrainGauge(
                random, random.gauss(1, _GAIN_U * settings.errors), random.uniform(-0.2, 0.2), noise
            )

        self._clock, self._seed, self._tcp, self._time = clock, seed, tcp, clock.now()
        self._random = Random(f"{seed} machine")
        self.plant = plant = TribometerPlant(settings, Random(f"{seed} plant"))
        self._step = Amplifier.period if plant.reciprocates else _STEP
        self._strain = {
            _FRICTION: gauge("friction", settings.noise),
            _LOAD: gauge("load", 2 * settings.noise),
        }
        self._hung = dict.fromkeys(self._strain, 0.0)
        self.cut_gauge = False
        self.hand_speed = self._fastest = 0.0
        self.inverter = Inverter(self.update, clock, settings.link_timeout)
        self.tachometer = PulseCounter(self.update, PULSES, frequency_mode=False, start=0)
        self.motor = ScrewMotor(self.update, plant, settings.spring, -settings.gap)
        self.oven, self.amplifier = Heater(self.update, plant), Amplifier(self.update)
        cells = {
            number: WeightTransmitter(lambda name=name: self._read(name), 30, serial_number + number)  # type: ignore[misc]
            for number, name in enumerate((_LOAD, _FRICTION), 1)
        }
        streamed = {1: self.amplifier.inputs[1], 2: self.amplifier.inputs[0]}
        self.gauges: Mapping[int, Any] = streamed if plant.reciprocates else cells
        stream = Stream(Amplifier.period, bytes, self.amplifier.frame)
        wires = {
            "gauges": Wire(self.amplifier, 230400, False, stream=stream)
            if plant.reciprocates
            else modbus_wire(cells, 115200, tcp),
            "tachometer": Wire(self.tachometer, 38400, modbus=False),
            "inverter": modbus_wire({1: self.inverter}, 38400, tcp),
            "screw": modbus_wire({1: self.motor}, 115200, tcp),
            "heater": modbus_wire({1: self.oven}, 19200, tcp),
            "dial": modbus_wire({1: Dial(self._sinkage)}, 115200, tcp),
        }
        self.wires = {
            name: wire
            for name, wire in wires.items()
            if getattr(settings, name, "") not in ("manual", "absent")
        }

    def twin(self) -> "TribometerMachine":
        return TribometerMachine(
            self.plant.settings, self._seed + 1, self._clock, tcp=self._tcp, serial_number=2000
        )

    def update(self) -> None:
        now, plant = self._clock.now(), self.plant
        # A stream's frames are made between whole steps, so that asking often changes nothing.
        while self._time + (self._step if plant.reciprocates else 1e-9) <= now:
            seconds = min(self._step, now - self._time) if not plant.reciprocates else self._step
            self._time += seconds
            self.inverter.advance(seconds)
            self.motor.advance(seconds)
            plant.power = self.oven.power
            plant.advance(seconds, self.inverter.motor_hertz * _SPINDLE_PER_HERTZ + self.hand_speed)
            self.tachometer.advance(self._time, (plant.spindle_speed * seconds, 0.0))
            self._fastest = max(self._fastest, plant.spindle_speed)
            if plant.reciprocates:
                position = plant.position * 1e3 + self._random.gauss(0, _POSITION_NOISE)
                self.amplifier.sense(
                    self._time + self._step, (*map(self._indicated, (_FRICTION, _LOAD)), position)
                )

    def act(self, action: str, value: Any) -> Any:
        self.update()
        plant, settings = self.plant, self.plant.settings
        match action:
            case "turn":
                self.act("nudge", value * HAND_SPRING)
            case "nudge" if settings.screw == "absent":
                plant.weight = max(plant.weight + value, 0.0)
            case "nudge":
                start = max(plant.screw_goal, plant.sinkage) if value > 0 else plant.screw_goal
                plant.screw_goal = max(start + value / settings.spring, -settings.gap)
            case "rewind":
                plant.screw_goal, plant.weight, self.hand_speed = (
                    min(plant.screw, plant.sinkage - settings.gap),
                    0.0,
                    0.0,
                )
            case "dead_weight":
                plant.weight = value["force"]
            case "motor":
                self.hand_speed = value["speed"] * self._random.gauss(1, _BY_HAND_U * settings.errors)
                self._note_switching()
            case "geometry":
                (plant.size,) = value.values()
            case "oil_volume":
                plant.contact.is_oiled = True
            case "weight" if value["on"] in self._hung:
                self._hung[value["on"]] = value["force"]
            case "hand_tachometer":
                held, self._fastest = self._fastest, 0.0
                return held
            case "busy":
                by_motor = self.motor.speed or settings.screw in ("loop", "speed")
                slowing = "inverter" not in self.wires and abs(plant.spindle_speed - self.hand_speed) > 0.1
                return bool(slowing or (plant.screw != plant.screw_goal and not by_motor))
            case "truth":
                return self._truth(value or [])
        return None

    def apply_fault(self, fault: Fault) -> None:
        apply_common_fault(self, fault)
        self.motor.apply_fault(fault)
        self.cut_gauge |= fault.kind == "cut-gauge"
        if fault.kind == "loose-sensor":
            self.oven.stuck_at = self.plant.celsius

    def _note_switching(self) -> None:
        """Faults are timed from the inverter's first start and stop, so a hand's switch counts as well."""
        inverter = self.inverter
        if self.hand_speed and inverter.first_started is None:
            inverter.first_started = self._clock.now()
        if not self.hand_speed and inverter.first_started is not None and inverter.first_stopped is None:
            inverter.first_stopped = self._clock.now()

    def _truth(self, points: list[list[float]]) -> dict[str, Any]:
        """`points` are pairs of a sliding speed and a load, whose settled μ is asked for."""
        plant = self.plant
        mu = [plant.contact.steady_mu(speed, load, plant.celsius) for speed, load in points]
        return {"mu": mu, "distance": plant.travel, "wear_volume": plant.contact.volume}

    def _sinkage(self) -> float:
        self.update()
        return self.plant.sinkage

    def _read(self, name: str) -> float:
        self.update()
        return self._indicated(name)

    def _indicated(self, name: str) -> float:
        plant = self.plant
        if name == _LOAD:
            force = 0.0 if self.cut_gauge else plant.normal_force
        else:
            force = plant.contact.friction + plant.settings.misalignment * plant.normal_force
        return self._strain[name].indicate(force + self._hung[name], self._time)
