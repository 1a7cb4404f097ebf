"""The simulator that the cam stand's description names."""

from sim.cam.plant import CamSettings
from sim.simulator import Simulator

SIMULATOR = Simulator(
    CamSettings,
    "sim.cam.machine:CamMachine",
    ("gauges", "tachometer", "inverter", "screw", "heater", "board"),
    ("broken-tape", "overshoot", "stuck-screw", "lost-column"),
)
