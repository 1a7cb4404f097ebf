"""The simulators that the tribometers' descriptions name."""

from dataclasses import replace

from sim.simulator import Simulator
from sim.tribometer.settings import ReciprocatingSettings, TribometerSettings

PIN_ON_DISK = Simulator(
    TribometerSettings,
    "sim.tribometer.machine:TribometerMachine",
    ("gauges", "tachometer", "inverter", "screw", "heater", "dial"),
    ("overshoot", "stuck-screw", "reversed-screw", "cut-gauge", "loose-sensor"),
)
RECIPROCATING = replace(PIN_ON_DISK, settings=ReciprocatingSettings)
