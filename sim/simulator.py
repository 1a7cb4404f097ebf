"""What a machine's description names as its simulator."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sim.faults import KINDS


@dataclass(frozen=True)
class Simulator:
    settings: type[Any]
    """This is a dataclass whose fields are the `--plant` names."""
    machine: str
    """This names the class, as "module:name". It is imported late, since `--help` needs only the settings."""
    buses: tuple[str, ...]
    own_faults: tuple[str, ...]

    @property
    def faults(self) -> list[str]:
        return [name for name, about in KINDS.items() if about.is_common or name in self.own_faults]

    def build(self, *arguments: Any, **options: Any) -> Any:
        return pkgutil.resolve_name(self.machine)(*arguments, **options)

    def buses_with(self, plant: Mapping[str, object]) -> list[str]:
        """Lists the buses, except those of absent or manual parts. A bus and its setting share their name."""
        settings = self.settings(**plant)
        return [bus for bus in self.buses if getattr(settings, bus, None) not in ("manual", "absent")]
