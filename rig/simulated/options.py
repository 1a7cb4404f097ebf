"""From `--plant a_f=0.2` and `--fault late:on=gauges,rate=5%` to what the simulator takes."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from analysis.documents.schema import NOT_NEGATIVE, POSITIVE, between
from analysis.errors import InputError, nearest
from analysis.machines.registry import machines_with
from analysis.quantities import units
from analysis.quantities.units import Kind
from sim.faults import KINDS, OFTEN, Fault
from sim.simulator import Simulator


def simulator_of(rig: str) -> Simulator:
    if rig not in (known := machines_with("simulator")):
        raise InputError(f"There is no simulated stand {rig}. {nearest(rig, known)}")
    simulator: Simulator = known[rig].code("simulator")
    return simulator


def plant_settings(rig: str, typed: Mapping[str, str]) -> dict[str, object]:
    """Converts the `--plant` values to SI. A plain number is taken to be in SI already."""
    settings = simulator_of(rig).settings
    fields = {field.name: field.metadata for field in dataclasses.fields(settings)}
    plant: dict[str, object] = {}
    for name, text in typed.items():
        if name not in fields:
            raise InputError(f"--plant {name}: unknown name. {nearest(name, fields)}")
        try:
            plant[name] = _setting(text, fields[name])
        except ValueError as error:
            raise InputError(f"--plant {name}={text}: {error}") from None
    try:
        settings(**plant)
    except ValueError as error:
        raise InputError(f"--plant: {error}") from None
    return plant


def _setting(text: str, about: Mapping[str, Any]) -> object:
    if "choices" in about:
        if text not in about["choices"]:
            raise ValueError(f"unknown choice. {nearest(text, about['choices'])}")
        return text
    number, unit = units.split(text)
    si = about["unit"]
    value = units.parse(text, Kind(f"a quantity in {si}", si, si)) if unit else number
    low, high = about["range"]
    if not low <= value <= high:
        raise ValueError(f"this must be from {low:g} to {high:g}{'' if si == '1' else f' {si}'}.")
    return value


def read_fault(spec: str, rig: str, buses: Collection[str]) -> Fault:
    kind, _, options = (part.strip() for part in spec.partition(":"))
    known = simulator_of(rig).faults
    try:
        if kind not in known:
            raise ValueError(f"the simulated {rig} stand has no such fault. {nearest(kind, known)}")
        if (needed := KINDS[kind].needs) and needed not in buses:
            raise ValueError(f"this stand has no {needed}. Fit one with --plant {needed}=...")
        fault = Fault.usual(kind)
        for option in filter(str.strip, re.split(r",(?!\d)", options)):
            key, _, text = (part.strip() for part in option.partition("="))
            fault = _with(fault, key, text, buses)
    except ValueError as error:
        raise InputError(f"--fault {spec}: {error}") from None
    return fault


def _with(fault: Fault, key: str, text: str, buses: Collection[str]) -> Fault:
    about = KINDS[fault.kind]
    keys = ["at", "after", "stopping"]
    keys += ["on"] if about.scope in ("reply", "bus", "output") else []
    keys += ["for"] if about.scope not in ("machine", "output") or fault.kind == "freeze" else []
    keys += ["rate"] if about.scope in OFTEN else []
    keys += ["size"] if about.size else []
    if key not in keys:
        raise ValueError(f"{fault.kind} has no option {key}. Write NAME=VALUE. {nearest(key, keys)}")
    match key:
        case "on":
            if text not in buses:
                raise ValueError(f"there is no bus {text}. {nearest(text, buses)}")
            return replace(fault, on=text)
        case "for":
            return replace(fault, lasts=POSITIVE.check(text, units.TIME).value)
        case "rate":
            return replace(fault, rate=between(0, 1, "0 to 100 %").check(text, units.FRACTION).value)
        case "size":
            return replace(fault, size=POSITIVE.check(text, units.kind_with_si(about.unit)).value)
        case _:
            at = NOT_NEGATIVE.check(text, units.TIME).value
            return replace(fault, at=at, after_start=key == "after", after_stop=key == "stopping")
