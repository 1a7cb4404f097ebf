"""How a channel's readings become SI where a calibration has a part in it."""

from collections.abc import Sequence

from analysis.calibration.file import COUNTS, PULSE_RATE, Calibration
from analysis.machines.description import MachineChannel
from analysis.quantities import units
from analysis.quantities.units import Conversion, Kind
from analysis.runs.runlog import Counter
from rig.stand.tables import ChannelTable

_BRIDGE_UNITS = (*COUNTS, "mV/V", "uV/V", "µV/V", "V/V", "V", "mV", "uV", "µV", "mA")


def is_raw(table: ChannelTable, own_units: Sequence[str | None], role: MachineChannel) -> bool:
    """Returns whether this is a bridge's reading, which only a calibration can convert to a force."""
    bridge = all((own or table.unit) in _BRIDGE_UNITS for own in own_units)
    agreed = table.unit is None or all(own in (None, table.unit) for own in own_units)
    return role.kind == units.FORCE and table.scale is None and bridge and agreed


def calibrated(
    calibration: Calibration,
    table: ChannelTable,
    own_units: Sequence[str | None],
    role: MachineChannel | None,
    counter: Counter | None,
) -> tuple[Kind, dict[str | None, Conversion], Counter | None]:
    """Returns the calibration's conversion, which replaces `scale` or `pulses_per_revolution`."""
    kind = role.kind if role else units.ROTATION if counter else calibration.kind
    if calibration.unit != kind.si:
        raise ValueError(f"this calibration gives {calibration.kind.name}, not {kind.name}. Name another.")
    if counter:
        return kind, {}, counter._replace(pulse_angle=calibration.curve(PULSE_RATE).factor)
    curves = {own: calibration.curve(own or table.unit or "1", reported=bool(own)) for own in own_units}
    return kind, dict(curves), None
