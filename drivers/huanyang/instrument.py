"""A Huanyang HY inverter, whose protocol has only its checksum in common with Modbus."""

from drivers.base.instrument import Instrument
from drivers.huanyang.profile import HuanyangProfile
from drivers.transport.line import Line


def HuanyangInstrument(label: str, profile: HuanyangProfile, line: Line, address: int) -> Instrument:  # noqa: N802
    raise NotImplementedError
