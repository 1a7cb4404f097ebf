"""The keys of a machine description. docs/machines.md explains them."""

from typing import Annotated, Any, Literal

from pydantic import Field

from analysis.documents.schema import Table, between, quantity
from analysis.quantities import units

OutputRole = Literal["motion", "load", "heat", "hold", "other"]
"""The role decides what an output's safe action is, and when it is taken."""
Rate = Annotated[float, quantity(units.FREQUENCY, between(0.01, 2e5, "0.01 Hz to 200 kHz"))]
TripSamples = Annotated[int, Field(ge=1, le=1000)]
Span = Annotated[float, quantity(units.TIME, between(0.01, 3600, "0.01 s to 1 h"))]
CodeName = Annotated[str, Field(pattern=r"^[\w.]+:[\w.]+$")]


class QuantityTable(Table):
    unit: str
    label: str | None = None
    decimals: Annotated[int, Field(ge=0, le=9)] | None = None


class LimitedTable(QuantityTable):
    min: Any = None
    max: Any = None


class GeometryTable(LimitedTable):
    settable: bool = False


class ChannelTable(LimitedTable):
    rate: Rate = 5.0
    tare: bool = False
    optional: bool = False


class OutputTable(LimitedTable):
    role: OutputRole | None = None
    safe: Any = None
    witnesses: list[str] | None = None
    optional: bool = False
    by_hand: bool = False


class ProductTable(Table):
    of: Annotated[list[str | float], Field(min_length=1)]
    per: list[str | float] = Field(default_factory=list)


class FormulaTable(ProductTable):
    operator: str
    minus: list[str | float] = Field(default_factory=list)
    over: Span | None = None
    swing: str | None = None
    unsigned: bool = False
    only_above: dict[str, Any] = Field(default_factory=dict)


class SignalTable(FormulaTable, LimitedTable):
    rate: Rate | None = None
    trip_samples: TripSamples = 1
    otherwise: list[FormulaTable] = Field(default_factory=list)


class ChartTable(Table):
    lines: Annotated[list[str], Field(min_length=1, max_length=2)]
    least_span: Any = None
    against: str | None = None
    last: Span | None = None


class CurveTable(Table):
    of: str
    against: str


class CalibrationTable(Table):
    extra: list[Literal["bearing_drag"]] = Field(default_factory=list)
    """This lists what can be calibrated besides the channels."""
    before_turning: list[dict[str, Any]] = Field(default_factory=list)
    after_turning: list[dict[str, Any]] = Field(default_factory=list)


class CycleTable(Table):
    """This says how a thinned recording tells the machine's cycles apart."""

    force: str
    position: str = ""
    pace: str
    """With a `position`, this is the stroke's geometry key. Otherwise it is the signal of cycles a second."""


class CodeTable(Table):
    guard: CodeName | None = None
    results: CodeName | None = None


class BundledCodeTable(CodeTable):
    """Names the further parts of a bundled machine. Their interfaces are internal, and may change."""

    physical: CodeName | None = None
    """This names the model of the stand file's physical half, which has a class method `read`."""
    analysis: CodeName | None = None
    rules: CodeName | None = None
    panel: CodeName | None = None
    starter: CodeName | None = None
    simulator: CodeName | None = None
    truth: CodeName | None = None


class MachineFile(Table):
    format_version: Literal[1] = 1
    title: str = ""
    stop_order: list[str] = Field(default_factory=list)
    load: str | None = None
    readouts: list[str] = Field(default_factory=list)
    hidden: list[str] = Field(default_factory=list)
    needs_one_of: list[str] = Field(default_factory=list)
    geometry: dict[str, GeometryTable] = Field(default_factory=dict)
    channel: dict[str, ChannelTable] = Field(default_factory=dict)
    output: dict[str, OutputTable] = Field(default_factory=dict)
    signal: dict[str, SignalTable] = Field(default_factory=dict)
    setting: list[dict[str, Annotated[list[ProductTable], Field(min_length=1)]]] = Field(default_factory=list)
    curve: list[CurveTable] = Field(default_factory=list)
    result: dict[str, QuantityTable] = Field(default_factory=dict)
    chart: list[ChartTable] = Field(default_factory=list)
    code: CodeTable = CodeTable()


class BundledMachineFile(MachineFile):
    protocols: list[str] = Field(default_factory=list)
    """The first protocol is the demonstration."""
    measures_ramps: bool = False
    cycle: CycleTable | None = None
    demo_speed: float = 1.0
    demo_parameters: dict[str, str] = Field(default_factory=dict)
    calibrate: CalibrationTable = CalibrationTable()
    code: BundledCodeTable = BundledCodeTable()
