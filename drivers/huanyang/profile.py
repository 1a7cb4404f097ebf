"""The profile of a Huanyang HY inverter."""

from typing import Literal

from drivers.base.declared import BaseProfile, SetPoint, Value


class HuanyangProfile(BaseProfile):
    protocol: Literal["huanyang"]
    value: dict[str, Value]
    output: dict[str, SetPoint] = {}
