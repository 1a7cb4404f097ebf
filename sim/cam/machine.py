"""The simulated cam stand: its mechanics wired to two weight transmitters, a rate meter and an inverter."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from drivers.clock import Clock
from sim.cam.board import Board
from sim.cam.plant import BACKED_OFF, SPRING_RATE, CamPlant, CamSettings
from sim.faults import UNPLUGGING, Fault
from sim.machine_faults import apply_common_fault
from sim.parts.bridge import Bridge
from sim.parts.instruments import Inverter, RateMeter, WeightTransmitter
from sim.parts.noise import StrainGauge
from sim.parts.oven import Oven
from sim.parts.screw import ScrewMotor
from sim.wire import Stream, Wire, modbus_wire

_STEP = 0.005
_SPINDLE_PER_HERTZ = 30 * math.tau / 60
_GAIN_U = 0.0005


class CamMachine:
    """The physics is advanced to the clock's time whenever an instrument or the operator needs it."""

    def __init__(
        self, settings: CamSettings, seed: int, clock: Clock, *, tcp: bool = False, serial_number: int = 1000
    ) -> None:
        def stream(name: str) -> Random:
            return Random(f"{seed} {name}")

        def gauge(name: str, offset: float, noise: float) -> StrainGauge:
            random = stream(name)
            gain = random.gauss(1, _GAIN_U * settings.errors)
            return StrainGauge(random, gain, random.uniform(-offset, offset), noise)

        self._clock, self._seed, self._tcp = clock, seed, tcp
        self._time = clock.now()
        self._returning = False
        self._fastest = 0.0
        """This is the highest speed, which a hand tachometer holds until it is read."""
        self.plant = CamPlant(settings, stream("plant"))
        self._load_gauge = gauge("load", 3.0, 5 * settings.noise)
        self._tape_gauge = gauge("tape", 1.0, settings.noise)
        self._bridges = {
            "normal_force": Bridge(settings.load_gain, settings.load_curvature, settings.hysteresis),
            "tape_tension": Bridge(settings.tape_gain, settings.tape_curvature),
        }
        self.load_cell = WeightTransmitter(self._load, 300, serial_number + 1)
        self.tape_cell = WeightTransmitter(self._tension, 200, serial_number + 2)
        self.gauges = {1: self.load_cell, 2: self.tape_cell}
        self.inverter = Inverter(self.update, clock, settings.link_timeout)
        self.tachometer = RateMeter(5, self.update, update_time=0.5)
        self.motor, self.oven = ScrewMotor(self.update, self.plant, SPRING_RATE, BACKED_OFF), Oven(clock)
        self.board = Board(lambda: self.tape_cell.force(), clock)
        wires = {
            "gauges": modbus_wire(self.gauges, 115200, tcp),
            "tachometer": Wire(self.tachometer, 9600, modbus=False),
            "inverter": modbus_wire({1: self.inverter}, 38400, tcp),
        }
        if settings.screw != "manual":
            wires["screw"] = modbus_wire({1: self.motor}, 115200, tcp)
        if settings.heater == "fitted":
            wires["heater"] = modbus_wire({1: self.oven}, 19200, tcp)
        if settings.board == "fitted":
            wires["board"] = Wire(self.board, 115200, False, stream=Stream(Board.period, self.board.line))
        self.wires: Mapping[str, Wire] = wires

    def twin(self) -> "CamMachine":
        return CamMachine(self.plant.settings, self._seed + 1, self._clock, tcp=self._tcp, serial_number=2000)

    def update(self) -> None:
        now, plant = self._clock.now(), self.plant
        while self._time < now:
            still = not (self.inverter.running or self.inverter.motor_hertz or plant.spindle_speed)
            seconds = now - self._time
            if not still or plant.screw != plant.screw_goal or self.motor.speed:
                seconds = min(seconds, _STEP)
            self._time = self._time + seconds if seconds < now - self._time else now
            self.inverter.advance(seconds)
            self.motor.advance(seconds)
            plant.advance(seconds, self.inverter.motor_hertz * _SPINDLE_PER_HERTZ)
            self.tachometer.advance(self._time, seconds, plant.spindle_speed * plant.settings.tachometer_gain)
            self._fastest = max(self._fastest, plant.spindle_speed)
            if self._returning and plant.screw == plant.screw_goal:
                plant.return_arm()
                self._returning = False

    def act(self, action: str, value: Any) -> Any:
        self.update()
        plant = self.plant
        match action:
            case "turn":
                plant.screw_goal = max(plant.screw + value, BACKED_OFF)
            case "nudge":  # By so many newtons, with no lost motion when it tightens.
                start = max(plant.screw_goal, 0.0) if value > 0 else plant.screw_goal
                plant.screw_goal = max(start + value / SPRING_RATE, BACKED_OFF)
            case "rewind":
                plant.screw_goal, self._returning = BACKED_OFF, True
            case "weight" if value["on"] in self._bridges:
                self._bridges[value["on"]].weight = value["force"]
                plant.screw_goal = BACKED_OFF
            case "weight" if value["on"] == "bearing_drag":
                plant.hub_weight = value["force"]
            case "hand_tachometer":
                held, self._fastest = self._fastest, 0.0
                return held
            case "wear_depth":
                plant.wear_depth = float(value)
            case "busy":
                return self._returning or plant.screw != plant.screw_goal
            case "truth":
                slopes = {
                    "sliding_speed": plant.settings.speed_slope,
                    "wear_depth": plant.settings.wear_slope,
                }
                return {"coefficients": plant.settings.coefficients, "slopes": slopes}
        return None

    def apply_fault(self, fault: Fault) -> None:
        apply_common_fault(self, fault)
        self.plant.tape_broken |= fault.kind == "broken-tape"
        self.motor.apply_fault(fault)
        self.board.loses_a_column |= fault.kind == "lost-column"
        if fault.on == "board" and fault.kind in ("restart", *UNPLUGGING):  # It is powered through its port.
            self.board.restart()

    def _load(self) -> float:
        self.update()
        strain = self._bridges["normal_force"].strain(self.plant.normal_force)
        return self._load_gauge.indicate(strain, self._time)

    def _tension(self) -> float:
        self.update()
        strain = self._bridges["tape_tension"].strain(self.plant.tape_tension)
        return self._tape_gauge.indicate(strain, self._time)
