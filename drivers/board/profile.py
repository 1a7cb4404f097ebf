"""The profile of triborig's own board."""

from typing import Literal

from drivers.base.declared import BaseProfile, SetPoint, Value


class BoardProfile(BaseProfile):
    protocol: Literal["triborig-board"]
    value: dict[str, Value]
    output: dict[str, SetPoint] = {}
