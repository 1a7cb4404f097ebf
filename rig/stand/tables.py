"""The keys of a stand file's wiring half. docs/stand-file.md describes them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from analysis.documents.schema import Table, between, quantity
from analysis.machines.tables import OutputRole, Rate, TripSamples
from analysis.quantities import units
from drivers.transport.ports import GATEWAY_TIMEOUT, network_address
from drivers.transport.usb import PREFIX
from rig.stand.recording import RecordingTable


def checked_port(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("name a port, such as /dev/ttyUSB0 or COM3. In double quotes, a backslash is \\\\.")
    if name.strip() == PREFIX:
        raise ValueError("add the adapter's serial number, which `triborig scan` lists.")
    network_address(name.strip())
    return name.strip()


def checked_framing(framing: str) -> str:
    if not re.fullmatch("[78][NEO][12]", framing.upper()):
        raise ValueError('write data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), like "8N1".')
    return framing.upper()


class BusTable(Table):
    port: Annotated[str, AfterValidator(checked_port)]
    baud: Annotated[int, Field(ge=50, le=12_000_000)] = 9600
    framing: Annotated[str, AfterValidator(checked_framing)] = "8N1"
    timeout: Annotated[float, quantity(units.TIME, between(1e-3, 5, "1 ms to 5 s"))] = 0.2
    gateway_timeout: Annotated[float, quantity(units.TIME, between(1e-3, 30, "1 ms to 30 s"))] = (
        GATEWAY_TIMEOUT
    )
    echo: bool = False
    modbus: Literal["rtu", "ascii"] = "rtu"
    boot_time: Annotated[float, quantity(units.TIME, between(0, 30, "0 s to 30 s"))] | None = None
    dtr: bool | None = None
    rts: bool | None = None


class InstrumentTable(Table):
    profile: str
    bus: str
    address: Annotated[int, Field(ge=0, le=255)] | None = None
    checksum: bool = False
    identity: Annotated[str, Field(min_length=1)] | None = None
    options: dict[str, str] = Field(default_factory=dict)


class _Connected(Table):
    """These keys are parsed later, once the kind of quantity is known."""

    unit: str | None = None
    scale: Any = None
    min: Any = None
    max: Any = None


class ChannelTable(_Connected):
    source: str = Field(alias="from")
    rate: Rate | None = None
    trip_samples: TripSamples = 1
    stale_after: Annotated[float, quantity(units.TIME)] | None = None
    frozen_after: Annotated[float, quantity(units.TIME)] | None = None
    tare_max: Any = None
    pulses_per_revolution: Annotated[float, Field(gt=0, le=1e6)] | None = None
    calibration: str | None = None


class OutputTable(_Connected):
    to: str
    role: OutputRole | None = None
    safe: Any = None
    witness: str | None = None
    speed_band: Annotated[float, quantity(units.FRACTION, between(0.01, 10, "1 to 1000 %"))] = 0.25
    coast_down: Annotated[float, quantity(units.TIME, between(0, 600, "0 to 600 s"))] | None = None
    back_off: Any = None
    stop_timeout: Annotated[float, quantity(units.TIME, between(0.5, 600, "0.5 to 600 s"))] = 15.0


class SignalLimits(Table):
    min: Any = None
    max: Any = None
    trip_samples: TripSamples | None = None


class LoopTable(Table):
    """Most keys are parsed later, once the kinds of the channel and of the output are known."""

    output: str
    gain: Any = None
    integral_time: Annotated[float, quantity(units.TIME, between(0.01, 1e5, "0.01 s to 100000 s"))] | None = (
        None
    )
    slew: Any = None
    max: Any = None
    tolerance: Any = None
    timeout: Annotated[float, quantity(units.TIME, between(0.5, 1e5, "0.5 s to 100000 s"))] | None = None
    stiffness: Any = None
    approach: Any = None
    highest_output: Any = None
    gap: Any = None


class SimulatorTable(Table):
    """The simulator writes this table. It gives the port of the simulator's link, and its time's speed."""

    hands: Annotated[int, Field(ge=1, le=65535)]
    identity: str
    speed: Annotated[float, Field(gt=0, le=1000)] = 1.0
    seed: int = 0


class StandTables(Table):
    format_version: Literal[1] = 1
    rig: str
    lease: Annotated[float, quantity(units.TIME, between(0.5, 600, "0.5 to 600 s"))] = 10.0
    allow_slip_tests: bool = False
    bus: dict[str, BusTable] = Field(default_factory=dict)
    instrument: dict[str, InstrumentTable] = Field(default_factory=dict)
    channel: dict[str, ChannelTable] = Field(default_factory=dict)
    output: dict[str, OutputTable] = Field(default_factory=dict)
    signal: dict[str, SignalLimits] = Field(default_factory=dict)
    loop: dict[str, LoopTable] = Field(default_factory=dict)
    recording: RecordingTable | None = None
    simulator: SimulatorTable | None = None
