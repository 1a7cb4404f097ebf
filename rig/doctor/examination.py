"""All the checks of one stand."""

from collections.abc import Callable
from datetime import UTC, datetime

from drivers.clock import Clock
from drivers.transport.ports import PortOpener
from rig.doctor.files import check_files
from rig.doctor.findings import Finding
from rig.doctor.listening import Listener
from rig.doctor.machine import check_machine
from rig.doctor.wire import check_bus
from rig.stand.file import StandFile


def examine(
    stand: StandFile,
    clock: Clock,
    opener: PortOpener,
    seconds: float,
    max_age: float,
    begins: Callable[[str], None] = lambda bus: None,
) -> list[Finding]:
    """Runs all checks, and reads each bus for `seconds`. A calibration may be `max_age` days old."""
    wiring, hearings = stand.wiring, []
    for bus in dict.fromkeys(spec.bus for spec in wiring.used_instruments.values()):
        begins(bus)
        hearings.append(Listener(wiring, bus, clock, opener).listen(seconds))
    return [
        *(finding for heard in hearings for finding in check_bus(heard, wiring)),
        *check_machine(hearings, wiring),
        *check_files(stand, datetime.now(UTC), max_age),
    ]
