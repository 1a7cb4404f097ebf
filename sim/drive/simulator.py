"""The simulator that the grinder's description names."""

from sim.drive.plant import DriveSettings
from sim.simulator import Simulator

SIMULATOR = Simulator(
    DriveSettings,
    "sim.drive.machine:DriveMachine",
    ("gauges", "tachometer", "inverter", "supply", "feed", "heater"),
    ("cut-pickup",),
)
