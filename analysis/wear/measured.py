"""The tables that a wear forecast reads: measured wear, roller slip, a law's points and a cam's profile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError, nearest
from analysis.files.textfile import Input
from analysis.laws.curve import SAME_STRESS, stress_levels
from analysis.quantities import units
from analysis.remarks import about
from analysis.runs.logreader import is_log
from analysis.runs.runlog import Floats
from analysis.tables.columns import Columns, read_quantities
from analysis.tables.model import listed
from analysis.wear.calculation import Places, SlipTest, WearTest
from analysis.wear.vocabulary import ROLES

MOST_ROWS = 20_000
"""This is the row limit for a profile, measured wear or a law's points. A slip table has none."""
STRESSES = (1e5, 2e10)
"""These limits are in Pa. A stress beyond them means that a unit is wrong."""

_MOST_POINTS = 100
"""A longer table of μ is treated as a logger's record, whose rows at one stress are averaged."""
_AVERAGED = "rows that follow each other at one load were averaged"


@dataclass(frozen=True)
class Profile:
    angles: Floats
    places: Places
    lines: Sequence[int]


@dataclass(frozen=True)
class _Read:
    path: Path
    columns: Columns

    def get(self, name: str) -> Floats | None:
        names = self.columns.names
        return self.columns.values[names.index(name)] if name in names else None

    def need(self, *names: str) -> tuple[str, Floats]:
        """Returns the name and the values of the first of these columns that the table has."""
        for name in names:
            if (values := self.get(name)) is not None:
                return name, values
        raise InputError(
            f"{self.path}: has no column of {' or '.join(names)}. Name one with --column {names[0]}=NAME."
        )

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        if bad.any():
            raise InputError(f"{self.path}: line {self.columns.lines[int(bad.argmax())]}: {problem}")

    def loading(self, *names: str) -> Places:
        name, given = self.need(*names)
        self.refuse(given < 0, f"the {name} is below zero. Where the roller lifts off, write 0.")
        self.refuse(
            given > (1e8 if name == "load" else STRESSES[1]), f"no cam bears this {name}. Check its unit."
        )
        if name == "stress" and 0 < given.max() < STRESSES[0]:
            raise InputError(f"{self.path}: no stress is above 0.1 MPa. Check the column's unit.")
        return Places(given, name == "load")


@dataclass
class Tables:
    """Reads the forecast's tables, and keeps their hashes and the messages about them.

    A key of `columns` or `units` is a quantity, for every table that has it, or like `slip.load` for one.
    """

    columns: Mapping[str, str]
    units: Mapping[str, str]
    inputs: list[Input] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        pairs = [(table, role.name) for table, roles in ROLES.items() for role in roles]
        known = list(dict.fromkeys([*(name for _, name in pairs), *map(".".join, pairs)]))
        for option, given in (("--column", self.columns), ("--unit", self.units)):
            for name in given:
                if name not in known:
                    raise InputError(f"{option} {name}: unknown quantity. {nearest(name, known)}")

    def wear(self, path: Path, cycles: float | None) -> WearTest:
        """Reads a table of measured wear. `cycles` is for a table that has no column of cycles."""
        table = self._read(path, "measured")
        places, wear, u = table.loading("stress", "load"), table.need("wear")[1], table.get("wear_u")
        counts = table.get("cycles")
        if (counts is None) == (cycles is None):
            raise InputError(
                f"{path}: does not say after how many cycles the wear was measured. Give --measured-cycles, "
                "or name the column with --column cycles=NAME."
                if counts is None
                else f"{path}: has its own column of cycles. Leave out --measured-cycles."
            )
        counts = np.full(len(wear), cycles) if counts is None else counts
        table.refuse((counts < 0) | (counts > 1e15), "this is no number of cycles.")
        table.refuse(np.abs(wear) > 0.1, "this wear is over 100 mm. Check the column's unit.")
        if u is not None:
            table.refuse(u <= 0, "an uncertainty must be above zero.")
        kept = self._kept(table, (places.given > 0) & (counts > 0), "Rows left out for no load or no cycles")
        if wear[kept].sum() <= 0:
            raise InputError(
                f"{path}: shows no wear. Write the depth that was worn away as a positive number."
            )
        return WearTest(
            Places(places.given[kept], places.by_load), counts[kept], wear[kept], u if u is None else u[kept]
        )

    def slip(self, path: Path) -> SlipTest:
        table = self._read(path, "slip")
        places, by_speeds = table.loading("stress", "load"), False
        usable, slip = places.given > 0, table.get("slip")
        if slip is None:
            cam, roller = (np.abs(table.need(name, "slip")[1]) for name in ("cam_speed", "roller_speed"))
            kinds = {table.columns.units[table.columns.names.index(n)] for n in ("cam_speed", "roller_speed")}
            if len(kinds) > 1:
                raise InputError(f"{path}: give both speeds as rotations, or both as surface speeds.")
            usable &= cam > 0
            slip, by_speeds = roller / np.where(usable, cam, 1.0), kinds == {units.ROTATION.si}
            slip = slip if by_speeds else 1 - slip
        kept = self._kept(table, usable, "Rows left out for no load or a standing cam")
        given, slip = _held(places.given[kept], slip[kept], SAME_STRESS * (2 if places.by_load else 1))
        if len(given) < kept.sum():
            self.messages.append(f"{path}: {_AVERAGED}, to {len(given)} points.")
        return SlipTest(Places(given, places.by_load), slip, by_speeds)

    def profile(self, path: Path, roller_radius: float, usual: float) -> Profile:
        """Reads a cam's profile. `usual` is the curvature for a table that gives none."""
        table = self._read(path, "profile")
        angles, places = table.need("angle")[1], table.loading("load", "stress")
        if (curvature := table.get("curvature")) is None and (radius := table.get("radius")) is not None:
            table.refuse(
                radius == 0, "a radius of zero is an edge. For a flat, give curvatures, and write 0."
            )
            curvature = 1 / radius
        if curvature is None:
            self.messages.append(
                f"{path}: has no curvature or radius, so the eccentric's is taken all round."
            )
            curvature = np.full(len(angles), usual)
        table.refuse(
            curvature * roller_radius <= -1 + 1e-9,
            f"the roller, of radius {units.LENGTH.show(roller_radius)}, does not fit into this hollow. "
            "Check the unit and the sign: a convex cam's curvature is positive.",
        )
        table.refuse(
            curvature > 1e5, "this is an edge, with a radius below 0.01 mm. Check the column's unit."
        )
        return Profile(angles, Places(places.given, places.by_load, curvature), table.columns.lines)

    def law_points(self, path: Path) -> tuple[Floats, Floats, Floats | None]:
        """Reads the stresses, μ, and the uncertainties of μ if the table has them."""
        table = self._read(path, "law")
        stress, mu, u = table.loading("stress").given, table.need("mu")[1], table.get("mu_u")
        table.refuse(stress == 0, "there is no μ without a stress. Remove the line.")
        if u is None and len(stress) > _MOST_POINTS:
            stress, mu = _held(stress, mu, SAME_STRESS)
            self.messages.append(f"{path}: {_AVERAGED}, to {len(stress)} points.")
        return stress, mu, u

    def holds_law(self, path: Path) -> bool:
        """Tells whether the file is a table of μ at several stresses, and not a test's record."""
        try:
            return (
                not is_log(path)
                and len(stress_levels(Tables(self.columns, self.units).law_points(path)[0].tolist())) > 1
            )
        except InputError:
            return False

    def _read(self, path: Path, kind: str) -> _Read:
        def own(given: Mapping[str, str]) -> dict[str, str]:
            keys = ((role.name, key) for role in ROLES[kind] for key in (role.name, f"{kind}.{role.name}"))
            return {name: given[key] for name, key in keys if key in given}

        columns = read_quantities(path, ROLES[kind], own(self.columns), own(self.units))
        if not columns.lines or (kind != "slip" and len(columns.lines) > MOST_ROWS):
            raise InputError(f"{path}: has {len(columns.lines)} whole rows. Give from 1 to {MOST_ROWS}.")
        self.inputs.append(columns.input)
        self.messages += [about(str(path), message) for message in columns.messages]
        return _Read(path, columns)

    def _kept(self, table: _Read, usable: NDArray[np.bool_], what: str) -> NDArray[np.bool_]:
        if not usable.any():
            raise InputError(f"{table.path}: no row is of use. {what}: all.")
        lines = np.array(table.columns.lines)[~usable].tolist()
        self.messages += [f"{table.path}: {message}" for message in listed(what, lines)]
        return usable


def _held(loads: Floats, values: Floats, share: float) -> tuple[Floats, Floats]:
    """Averages consecutive rows at one load, since a logger's rows are not independent repeats."""
    starts = [0]
    for row, load in enumerate(loads.tolist()):
        if abs(load / loads[starts[-1]] - 1) > share:
            starts.append(row)
    counts = np.diff([*starts, len(loads)])
    return np.add.reduceat(loads, starts) / counts, np.add.reduceat(values, starts) / counts
