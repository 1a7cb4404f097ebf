"""Which simulated machines there are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sim.cam_plant import CamSettings
from sim.drive_plant import DriveSettings


@dataclass(frozen=True)
class MachineType:
    settings: type[Any]
    """A dataclass whose fields are the `--plant` names."""
    build: Callable[..., Any]
    buses: tuple[str, ...]

    def buses_with(self, plant: Mapping[str, object]) -> list[str]:
        """What is absent, or worked by hand, has none. A bus and its setting share their name."""
        settings = self.settings(**plant)
        return [bus for bus in self.buses if getattr(settings, bus, None) not in ("manual", "absent")]


def _cam(*arguments: Any, **options: Any) -> Any:
    from sim.cam import CamMachine  # The command line's help needs only the settings.

    return CamMachine(*arguments, **options)


def _drive(*arguments: Any, **options: Any) -> Any:
    from sim.drive import DriveMachine

    return DriveMachine(*arguments, **options)


MACHINES = {
    "cam": MachineType(CamSettings, _cam, ("gauges", "tachometer", "inverter", "screw", "heater", "board")),
    "drive": MachineType(
        DriveSettings, _drive, ("gauges", "tachometer", "inverter", "supply", "feed", "heater")
    ),
}
