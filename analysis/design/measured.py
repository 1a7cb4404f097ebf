"""Inputs that a design calculation takes from a run or a wear fit."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from analysis.design.answer import Design
from analysis.design.film import ILLUSTRATIVE_FRICTION, Surfaces
from analysis.errors import InputError
from analysis.files.textfile import read_text
from analysis.quantities import units

Document = Mapping[str, Any]

_SAME_SPEED = 1.2


def number(document: object, key: str) -> float | None:
    """Returns the key's value if it is finite and above zero, else None. A saved result may be edited."""
    value = document.get(key) if isinstance(document, Mapping) else None
    return float(value) if isinstance(value, int | float) and 0 < value < 1e300 else None


def read_result(path: Path, design: Design) -> Document:
    """Analyses a log, or reads the result that a command's --json has printed."""
    document: dict[str, Any] | None
    if path.suffix.lower() == ".json":
        try:
            document = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError):
            document = None
        if not isinstance(document, dict):
            raise InputError(f"{path}: is not a result of triborig. Save one with --json > {path.name}")
    else:
        from analysis.analyzing import analyze
        from analysis.cam.result import CamResult

        document = (result := analyze(path)).to_json()
        if isinstance(result, CamResult):
            document["contact_width"] = result.stand.geometry.contact_width.value
    if document.get("simulated"):
        design.simulated = True
        design.messages.append(f"{path} is SIMULATED, with illustrative constants.")
    if (status := document.get("status", "completed")) not in ("completed", "imported"):
        design.messages.append(f"{path}: the run's status is {status}.")
    return document


def friction_points(path: Path, result: Document) -> list[Document]:
    points = result.get("points")
    listed = points if isinstance(points, list) else []
    if found := [point for point in listed if number(point, "mu") and not point.get("excluded")]:
        return found
    raise InputError(f"{path}: has no point with a μ. See what triborig analyze says of it.")


def run_friction(path: Path, stress: float | None, design: Design) -> float:
    """Returns a run's μ at a stress, interpolated but never extrapolated. Without stresses, it is the mean μ.

    If the run has several speeds, only the slowest is used, since a film may have formed at the others.
    """
    points = friction_points(path, read_result(path, design))
    speeds = [number(point, "sliding_speed") or number(point, "spindle_speed") or 0 for point in points]
    slowest = [
        point for point, speed in zip(points, speeds, strict=True) if speed <= _SAME_SPEED * min(speeds)
    ]
    which, points = ("slowest points", slowest) if min(speeds) and slowest != points else ("points", points)
    known = sorted((at, point["mu"]) for point in points if (at := number(point, "stress")))
    if stress is None or not known:
        mu = fmean(point["mu"] for point in points)
        how = f"the mean of {len(points)}"
    else:
        import numpy as np

        stresses, values = zip(*known, strict=True)
        mu, nearest = float(np.interp(stress, stresses, values)), min(max(stress, stresses[0]), stresses[-1])
        how = f"at {units.STRESS.show(nearest, 4)}"
        if not math.isclose(nearest, stress, rel_tol=0.03):
            how += f", the nearest that it came to this pair's {units.STRESS.show(stress, 4)}"
    design.messages.append(f"μ = {mu:.4g} is from the {which} of {path}: {how}.")
    return mu


def boundary_friction(given: Surfaces, pressure: float, design: Design) -> float:
    given.at_most_one("boundary_friction", "friction_from")
    if given.friction_from is not None:
        return run_friction(Path(given.friction_from), pressure, design)
    if given.boundary_friction is None:
        design.messages.append(
            f"A boundary friction of {ILLUSTRATIVE_FRICTION} is assumed, and illustrative. "
            "Give `boundary_friction` or `friction_from`."
        )
    return given.boundary_friction or ILLUSTRATIVE_FRICTION


def wear_per_cycle(path: Path, design: Design) -> tuple[float, float | None]:
    """Reads the wear per cycle in m and its standard uncertainty, as `triborig wear --json` prints them."""
    if path.suffix.lower() != ".json" or (result := read_result(path, design)).get("kind") != "wear":
        raise InputError(f"{path}: is not a wear fit. Save one with triborig wear ... --json > wear.json")
    if (rate := number(result, "wear_rate")) is None:
        raise InputError(f"{path}: has no wear rate. Run triborig wear with a wear constant and a --stress.")
    if isinstance(said := result.get("messages"), list):
        design.messages.extend(f"{path}: {message}" for message in said)
    return rate, number(result, "wear_rate_u")
