"""The fields of a simulated machine's settings, as `--plant` and its help need them."""

import math
from dataclasses import field
from typing import Any


def setting(default: Any, unit: str, meaning: str, low: float = -math.inf, high: float = math.inf) -> Any:
    return field(default=default, metadata={"unit": unit, "meaning": meaning, "range": (low, high)})


def link_timeout() -> Any:
    return setting(5.0, "s", "of the inverter, in real time; 0 is off, as from the factory", 0, 120)


def heater() -> Any:
    return choice("absent, or fitted: an oven with a temperature channel", "absent", "fitted")


def choice(meaning: str, *choices: str) -> Any:
    """Makes a field with these choices. The first is the default."""
    return field(default=choices[0], metadata={"choices": choices, "meaning": meaning})
