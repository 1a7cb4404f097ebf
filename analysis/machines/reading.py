"""From a description's text to a machine. Whatever is wrong gets one message that names its place."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

from analysis.documents.schema import ANY, POSITIVE, Table, errors_at, parse_toml, validate
from analysis.errors import InputError, nearest
from analysis.files.textfile import read_text
from analysis.machines import tables
from analysis.machines.description import (
    Chart,
    CurveSpec,
    Machine,
    MachineChannel,
    MachineOutput,
    Quantity,
    Signal,
)
from analysis.machines.registry import (
    Registration,
    bundled_machines,
    find_registration,
    installed_names,
    machines_with,
)
from analysis.machines.setting_reading import read_settings
from analysis.machines.signal_reading import SignalReader
from analysis.quantities import units
from analysis.quantities.recorded import Recorded
from analysis.runs.runlog import POINT, TRIAL

_SUFFIX = ".toml"
_USUAL_LOAD = "normal_force"
_SPEEDS = (units.ROTATION.si, units.SPEED.si, units.FREQUENCY.si)
_RESERVED = {
    "do",
    "duration",
    "start",
    "end",
    "time",
    "message",
    "excluded",
    "means",
    "ended_by",
    POINT,
    TRIAL,
}
"""A step or a point has these keys already. The attributes of a `Table` cannot be used either."""


def find_machine(name: object, folder: Path | None = None) -> Machine:
    """Finds a registered machine, or a description's file in `folder`. Raises ValueError if there is none."""
    if folder is not None and isinstance(name, str) and name.lower().endswith(_SUFFIX):
        if not (path := folder / name).is_file():
            raise ValueError(f"there is no machine description {path}. Put it beside the stand file.")
        return read_machine(read_text(path), str(path), f"{path.stem}{_SUFFIX}")
    registration = find_registration(name) if isinstance(name, str) else None
    if registration and (machine := registered_machine(registration)).channels:
        return machine
    known = list(machines_with("starter"))
    beside = folder is not None and (folder / f"{name}{_SUFFIX}").is_file()
    hint = f'Did you mean "{name}{_SUFFIX}"?' if beside else nearest(str(name), [*known, *installed_names()])
    raise ValueError(f"there is no such rig. {hint}")


def machine_of_log(rig: str, provenance: Mapping[str, str], log: str) -> Machine:
    """Returns the machine that a run was made on. Its code, if any, is that of the machine which is
    installed under its name here, and never what the log names."""
    if rig in bundled_machines():
        return registered_machine(bundled_machines()[rig])
    if not (text := provenance.get("machine")):
        raise InputError(f"{log}: is from the rig {rig}, which needs a newer triborig. Upgrade it.")
    machine = read_machine(Recorded(text), f"{log} (its machine description)", rig)
    if registration := None if rig.endswith(_SUFFIX) else find_registration(rig):
        installed = registered_machine(registration)
        return replace(machine, registration=registration, results=installed.results)
    return machine


@lru_cache(maxsize=16)
def registered_machine(registration: Registration) -> Machine:
    return read_machine(registration.text, registration.source, registration.name, registration)


def read_machine(text: str, source: str, name: str, registration: Registration | None = None) -> Machine:
    document = parse_toml(text, source)
    if "code" in document and not (registration or isinstance(text, Recorded)):
        raise InputError(
            f"{source}: [code]: only the description in an installed package may name code. Remove this, or "
            "register the machine under the entry point triborig.machines."
        )
    if "rig" in document:
        raise InputError(f"{source}: is a stand file or a protocol, and no machine description. Check `rig`.")
    model = tables.BundledMachineFile if registration and registration.is_bundled else tables.MachineFile
    file = validate(model, document, source)
    machine = replace(_Reader(file, source).machine(name, text), registration=registration)
    if isinstance(file, tables.BundledMachineFile):
        own = tables.BundledMachineFile.model_fields.keys() - tables.MachineFile.model_fields.keys()
        return replace(machine, **{key: getattr(file, key) for key in own})
    if not machine.channels:
        raise InputError(f'{source}: a machine needs a channel. Add one, as [channel.NAME] with unit = "N".')
    return machine


class _Reader:
    def __init__(self, file: tables.MachineFile, source: str) -> None:
        self._file, self._source = file, source
        self._channels: dict[str, MachineChannel] = {}

    def machine(self, name: str, text: str) -> Machine:
        file = self._file
        self._check_names()
        geometry = {key: Quantity(**self._common("geometry", key)) for key in file.geometry}
        self._channels = {key: self._channel(key, table) for key, table in file.channel.items()}
        outputs = {key: self._output(key, table) for key, table in file.output.items()}
        common = {key: self._common("signal", key) for key in file.signal}
        reader = SignalReader(file, self._source, common, self._channels, geometry, outputs)
        signals = reader.signals()
        shown: dict[str, MachineChannel | Signal] = {**self._channels, **signals}
        for key in ("readouts", "hidden"):
            with errors_at(self._source, (key,)):
                for readout in getattr(file, key):
                    _look_up(readout, shown, "channel or signal")
        with errors_at(self._source, ("needs_one_of",)):
            for channel in file.needs_one_of:
                _look_up(channel, self._channels, "channel")
        return Machine(
            name=name,
            title=file.title or name.removesuffix(_SUFFIX),
            text=text,
            geometry=geometry,
            channels=self._channels,
            outputs=outputs,
            signals=signals,
            results={key: Quantity(**self._common("result", key)) for key in file.result},
            stop_order=self._stop_order(outputs),
            load=self._load(outputs),
            readouts=list(dict.fromkeys([*file.readouts, *shown])),
            charts=[self._chart(index, table, shown) for index, table in enumerate(file.chart)],
            hidden=file.hidden,
            needs_one_of=file.needs_one_of,
            settable=[key for key, table in file.geometry.items() if table.settable],
            settings=read_settings(file, self._source, outputs, signals, reader.operand),
            curves=[self._curve(index, table, shown) for index, table in enumerate(file.curve)],
        )

    @contextmanager
    def _at(self, group: str, name: str, key: str = "") -> Iterator[None]:
        with errors_at(
            self._source, (group, name, key), getattr(getattr(self._file, group)[name], key, None)
        ):
            yield

    def _check_names(self) -> None:
        """Checks names. An output may share that of its channel or signal, and a signal that of an optional
        channel. Only a machine's own analysis may reuse others."""
        file, taken = self._file, dict[str, str]()
        for group in ("geometry", "channel", "signal", "output", "result"):
            for name in getattr(file, group):
                with self._at(group, name):
                    if not re.fullmatch(r"[^\W\d_]\w*", name):
                        raise ValueError("a name has letters, digits and underscores only. Rename it.")
                    if getattr(file.code, "analysis", None) and group == "result":
                        continue
                    if name in _RESERVED or hasattr(Table, name) or name.endswith(("_u", "_interval")):
                        raise ValueError("triborig uses this name itself. Choose another.")
                    stands_in = group == "signal" and name in file.channel and file.channel[name].optional
                    shares = group == "output" and taken.get(name) in ("channel", "signal")
                    if name in taken and not (stands_in or shares):
                        raise ValueError(f"[{taken[name]}.{name}] has this name too. Rename one of them.")
                    if group == "result" and not file.code.results:
                        raise ValueError("only code gives a result. For a formula, make it a [signal].")
                taken[name] = group
        with errors_at(self._source, ("code", "results"), file.code.results):
            if file.code.results and not file.result:
                raise ValueError("say what it gives, with a [result.NAME] and its `unit` for each value.")

    def _common(self, group: str, name: str) -> dict[str, Any]:
        """Returns the fields that every `Quantity` has."""
        table = getattr(self._file, group)[name]
        with self._at(group, name, "unit"):
            kind = units.kind_shown_in(table.unit)
        kind = kind if table.decimals is None else replace(kind, decimals=table.decimals)
        fields: dict[str, Any] = {"kind": kind, "label": table.label or name}
        for key, field in (("max", "high"), ("min", "low")):
            if (written := getattr(table, key, None)) is not None:
                with self._at(group, name, key):
                    fields[field] = ANY.check(written, kind).value
                    if fields.get("low", -math.inf) >= fields.get("high", math.inf):
                        raise ValueError("this must be below `max`.")
        with self._at(group, name, "max"):
            if fields.get("high", math.inf) <= 0 and "low" not in fields:
                raise ValueError("this must be above zero, unless a `min` is given too.")
        return fields | {"optional": getattr(table, "optional", False)}

    def _channel(self, name: str, table: tables.ChannelTable) -> MachineChannel:
        channel = MachineChannel(**self._common("channel", name), rate=table.rate, tareable=table.tare)
        with self._at("channel", name, "tare"):
            if table.tare and (channel.kind.zero or channel.kind.si in _SPEEDS):
                raise ValueError(f"{channel.kind.name} has no zero to take off. Remove this.")
            if table.tare and table.max is None:
                raise ValueError("a tare may remove 2 % of the channel's `max`. Add that.")
        return channel

    def _output(self, name: str, table: tables.OutputTable) -> MachineOutput:
        common = self._common("output", name)
        kind, role = common["kind"], table.role
        with self._at("output", name):
            if role is None:
                roles = ", ".join(get_args(tables.OutputRole))
                raise ValueError(f"it has no safe action. Say how it is made safe, with a `role`: {roles}.")
            if table.safe is None and (role == "heat" or kind.zero):
                raise ValueError(
                    'it has no safe action. Add the set point that a stop leaves it at, as safe = "20 degC", '
                    'or safe = "off".'
                )
        with self._at("output", name, "max"):
            if table.max is None and role in ("motion", "load", "heat"):
                raise ValueError("this is missing. Add the highest set point that is allowed.")
        with self._at("output", name, "unit"):
            if name in self._channels and self._channels[name].kind.si != kind.si:
                raise ValueError(f"[channel.{name}] is {self._channels[name].kind.name}. Match the two.")
        with self._at("output", name, "safe"):
            retracts = table.safe == "retract"
            safe = None if table.safe in (None, "off", "retract") else ANY.check(table.safe, kind).value
            if retracts and not getattr(self._file.code, "rules", None):
                raise ValueError("only a bundled machine can tell when a tool is clear. Remove this.")
            if safe and role in ("motion", "load", "hold"):
                raise ValueError("a stop sets this output to zero. Remove this.")
            if safe is not None and not common.get("low", -math.inf) <= safe <= common.get("high", math.inf):
                raise ValueError("this must lie between `min` and `max`.")
        with self._at("output", name, "witnesses"):
            witnesses = self._witnesses(name, table)
        with self._at("output", name, "by_hand"):
            if table.by_hand and not (table.optional and role in ("motion", "load")):
                raise ValueError(
                    "this is for an `optional` output that moves or loads the machine. Remove it."
                )
        return MachineOutput(
            **common, role=role, safe=safe, retracts=retracts, witnesses=witnesses, by_hand=table.by_hand
        )

    def _witnesses(self, name: str, table: tables.OutputTable) -> tuple[str, ...]:
        if table.role not in ("motion", "load"):
            if table.witnesses:
                raise ValueError("this is for an output that moves or loads the machine. Remove it.")
            return ()
        usual = [name, self._file.load or _USUAL_LOAD] if table.role == "load" else [name]
        found = [each for each in usual if each in self._channels][:1]
        for witness in (found := found if table.witnesses is None else table.witnesses):
            channel = _look_up(witness, self._channels, "channel")
            is_position = channel.kind == units.LENGTH and math.isfinite(channel.high)
            if table.role == "motion" and channel.kind.si not in _SPEEDS and not is_position:
                raise ValueError(f"{witness} is {channel.kind.name}, and no speed. Name a tachometer.")
            if table.role == "load" and math.isinf(channel.high):
                raise ValueError(f"nothing says when {witness} is unloaded. Give that channel a `max`.")
        return tuple(found)

    def _stop_order(self, outputs: Mapping[str, MachineOutput]) -> list[str]:
        moving = {name: each for name, each in outputs.items() if each.role == "motion"}
        with errors_at(self._source, ("stop_order",)):
            for name in self._file.stop_order:
                _look_up(name, moving, 'output with role = "motion" called')
        return list(dict.fromkeys([*self._file.stop_order, *moving]))

    def _load(self, outputs: Mapping[str, MachineOutput]) -> str | None:
        name = self._file.load or _USUAL_LOAD
        with errors_at(self._source, ("load",), self._file.load):
            if name in outputs and outputs[name].role != "load":
                raise ValueError(f'[output.{name}] sets the load, so it needs role = "load".')
            if self._file.load or name in self._channels:
                channel = _look_up(name, self._channels, "channel")
                if channel.kind == units.FORCE and math.isfinite(channel.high):
                    return name
                if self._file.load:
                    raise ValueError("name a channel that is a force, and has a `max`.")
        return None

    def _chart(self, index: int, table: tables.ChartTable, shown: Mapping[str, Quantity]) -> Chart:
        with errors_at(self._source, ("chart", index, "lines")):
            first, *others = (_look_up(name, shown, "channel or signal").kind for name in table.lines)
            if any(other.si != first.si for other in others):
                raise ValueError("these have different dimensions. Give each its own chart.")
        with errors_at(self._source, ("chart", index, "least_span"), table.least_span):
            span = table.least_span and POSITIVE.check(table.least_span, first.difference).value
        with errors_at(self._source, ("chart", index, "against"), table.against):
            if table.against is not None:
                _look_up(table.against, shown, "channel or signal")
            if (table.last and not table.against) or (table.against and others):
                raise ValueError("a chart with `last` needs this, and one with this has one line.")
        return Chart(table.lines, span or 0.0, table.against, table.last)

    def _curve(self, index: int, table: tables.CurveTable, shown: Mapping[str, Quantity]) -> CurveSpec:
        for key, name in table:
            with errors_at(self._source, ("curve", index, key), name):
                _look_up(name, shown, "channel or signal")
        return CurveSpec(table.of, table.against)


def _look_up(name: str, known: Mapping[str, Any], what: str) -> Any:
    if name not in known:
        raise ValueError(f"there is no {what} {name}. {nearest(name, known)}")
    return known[name]
