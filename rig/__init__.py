"""The live side: stand file, controller, safety and the command line; and the library for scripts.

>>> with rig.open_stand("stand.toml", "run.h5") as stand:
...     stand.load(stress="300 MPa")
...     stand.set(spindle_speed="600 rpm")
...     point = stand.measure("5 s")
>>> point.mu, point.mu_u
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drivers.errors import DeviceError
    from protocols.interface import Aborted, Failed, Tripped
    from protocols.script.stand import Stand
    from rig.controller.guard import Guard
    from rig.library import open_stand

__all__ = ["Aborted", "DeviceError", "Failed", "Guard", "Stand", "Tripped", "open_stand"]

_MODULES = {
    **dict.fromkeys(("Aborted", "Failed", "Tripped"), "protocols.interface"),
    "DeviceError": "drivers.errors",
    "Stand": "protocols.script.stand",
    "Guard": "rig.controller.guard",
    "open_stand": "rig.library",
}


def __getattr__(name: str) -> object:
    """Imports a name on first use, so that each command loads only the libraries that it needs."""
    if name not in _MODULES:
        raise AttributeError(f"module 'rig' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def _refuse_shadowed_packages() -> None:
    """Raises if a user's file hides one of our packages, since Python searches a script's folder first."""
    home = Path(__file__).parents[1]
    for name in ("analysis", "drivers", "protocols", "sim"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).parent.resolve() != (home / name).resolve():
            raise ImportError(f"{spec.origin} hides triborig's package {name}. Rename it, or use python -P.")


_refuse_shadowed_packages()
