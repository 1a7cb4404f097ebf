"""Which of a table's columns a rig's analysis takes, and in which units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError
from analysis.importing import vocabulary as known
from analysis.importing.gains import gain_conversion, signal_column
from analysis.importing.hints import Hints
from analysis.importing.offers import GREATEST_MU, offers
from analysis.importing.speedpairs import first_reading
from analysis.quantities import units
from analysis.quantities.units import Conversion
from analysis.remarks import ColumnNotUsed, ColumnsTaken
from analysis.runs.runlog import Floats
from analysis.tables.headings import symbol
from analysis.tables.model import Column, Table
from analysis.tables.roles import SIGNALS, Role, best, candidates, choice, gain_example, unit_conversion

_GREATEST_MEGANEWTONS = 0.5
_ADVANCING = 0.8
"""A column of times must move in one direction in at least this share of its steps."""
_PAIR = (known.DRIVING_SPEED, known.DRIVEN_SPEED)
_UNSCALED = (*_PAIR, known.SLIDING_SPEED, known.SPINDLE_SPEED, known.POSITION, *known.FURTHER)
"""On a tribometer, these can be used without a unit: for ratios, levels and directions."""


@dataclass(frozen=True)
class MatchedColumn:
    column: Column
    unit: str
    """This is the given or assumed unit. It is empty for numbers that are kept as they are."""
    conversion: Conversion
    si: str
    raw: Floats

    @property
    def values(self) -> Floats:
        with np.errstate(over="ignore"):
            return self.raw * self.conversion.factor + self.conversion.offset


class Matcher:
    """Matches a table's columns to a rig's quantities. `taken` holds the columns by quantity, and `notes` say
    what was assumed or skipped. The quantities in `constant` are not looked for."""

    def __init__(self, table: Table, rig: str, hints: Hints, constant: Sequence[str] = ()) -> None:
        self._table, self._rig, self._hints, self._constant = table, rig, hints, constant
        if table.misfit and not hints.columns:
            raise InputError(f"{table.source}: {table.misfit}")
        self.notes: list[str] = []
        self.taken: dict[str, MatchedColumn] = {}
        self._assumed: list[str] = []
        self._given = {name: table.column(wanted) for name, wanted in hints.columns.items()}
        self._repeats: list[Column] = []
        roles = [*known.MEASURED[rig], *known.CONDITIONS[rig]]
        for role in (role for role in roles if role.name in hints.gains and role.name not in self._given):
            self._given[role.name] = signal_column(table, role, roles, list(self._given.values()))
        if rig == "friction":
            self._friction()
        else:
            for role in known.MEASURED[rig]:
                self._take(role)
        self._time()
        for role in known.CONDITIONS[rig]:
            if role not in (known.TIME, *_PAIR):
                self._take(role, needed=False)
        if (position := self.taken.get("position")) and np.nanmin(position.raw) == np.nanmax(position.raw):
            del self.taken["position"]
        if unused := sorted(hints.gains.keys() - self.taken.keys()):
            raise InputError(f"{table.source}: --gain {unused[0]}: that quantity is not used. Leave it out.")
        self._note_other_units()
        used = {name: taken.column for name, taken in self.taken.items()}
        self.notes += map(ColumnNotUsed, offers(table, rig, used, self._assumed))
        self._check_assumed_forces()
        if assumed := [name for name in self._assumed if name in self.taken]:
            self.notes.append(
                f"The file gives no unit for {', '.join(assumed)}, so SI was assumed. If that is wrong, give "
                f"--unit {assumed[0]}=UNIT."
            )

    def _friction(self) -> None:
        by_mu = "mu" in self._given and not {"friction_force", "friction_torque"} & set(self._given)
        if not by_mu:
            self._take(known.FRICTION_FORCE, self._friction_forces())
            if "friction_force" not in self.taken or "friction_torque" in self._given:
                self._take(known.FRICTION_TORQUE, needed=not self._candidates(known.MU))
        forces = bool(self.taken)
        self._take(known.NORMAL_FORCE, needed=forces)
        self._take(known.MU, needed=not (forces and "normal_force" in {*self.taken, *self._constant}))
        if all(self._candidates(role) or role.name in self._given for role in _PAIR):
            for role, found in zip(_PAIR, self._speed_pair(), strict=True):
                self._take(role, found, needed=not self.taken.keys() - {"driving_speed"})
            pair = [self.taken[role.name] for role in _PAIR if role.name in self.taken]
            if len(pair) == 2 and bool(pair[0].unit) != bool(pair[1].unit):
                lacking = _PAIR[bool(pair[0].unit)].name
                raise InputError(
                    f"{self._table.source}: only one of the two speeds has a unit. Give --unit "
                    f"{lacking}=UNIT."
                )

    def _speed_pair(self) -> list[list[Column] | None]:
        """Chooses among several numbered readings of the two speeds. None leaves the choice to the name."""
        table = self._table
        try:
            found = [self._equals(role) for role in _PAIR]
            pair = first_reading(table, *found) if max(map(len, found)) > 1 else []
        except InputError:
            pair = []
        if not pair:
            return [None, None]
        self._repeats = [c for role in _PAIR for c in self._candidates(role) if c not in pair]
        self.notes.append(
            f'Of several readings of the two speeds, "{pair[0].label}" and "{pair[1].label}" give the slip. '
            "For another, give --column driving_speed=NAME."
        )
        return [[column] for column in pair]

    def _equals(self, role: Role) -> list[Column]:
        if role.name in self._given:
            return [self._given[role.name]]
        found = self._candidates(role)
        return [column for column in found if role.rank(column) == role.rank(found[0])]

    def _friction_forces(self) -> list[Column]:
        """Lists the possible friction forces. A signed one shows the strokes, so it beats its magnitude."""
        role, table = known.FRICTION_FORCE, self._table
        found = self._candidates(role)
        if not found or role.name in self._given:
            return []
        first, size = found[0], np.abs(table.values(found[0]))
        copies = [c for c in found if np.array_equal(np.abs(table.values(c)), size, equal_nan=True)]
        rivals = [column for column in best(table, role, found) if column not in copies]
        if first.stem.casefold().endswith("x"):  # The sliding may as well be along y.
            across = (column for column in found if column.stem.casefold().endswith("y"))
            rivals += [c for c in across if np.nansum(np.abs(table.values(c))) > np.nansum(size)]
        if rivals:
            return [first, *rivals]
        vague = self._candidates(known.MU)[:1] == [first] and not self._unit(role, first)
        if vague and role.name not in self._hints.units and np.nanmedian(size) < GREATEST_MU:
            raise InputError(
                f'{table.source}: "{first.label}" could be a force or a coefficient. Say which: '
                f"--column friction_force={first.number} or --column mu={first.number}."
            )
        return [next((column for column in copies if (table.values(column) < 0).any()), first)]

    def _time(self) -> None:
        """Chooses the column of times. Seconds are preferred to a clock, which is usually coarser. If each
        channel has its own column of times, the nearest one on its left is taken."""
        role, table = known.TIME, self._table
        if role.name in self._given:
            return self._take(role)
        clocks = [column for column in table.columns if column.clock]
        usable = []
        for column in dict.fromkeys([*self._candidates(role), *clocks]):
            try:
                steps = np.diff(table.values(column))
            except InputError:
                if column.clock:
                    continue
                raise
            steps = steps[~np.isnan(steps)]
            advancing = steps.any() and max((steps >= 0).mean(), (steps < 0).mean()) >= _ADVANCING
            if advancing or len(table.lines) == 1:
                usable.append(column)
        usable.sort(key=lambda column: column.clock and role.rank(column) is None)
        if counted := [c for c in usable if not c.clock and (role.rank(c) or 0) < 2 * len(role.tiers)]:
            usable = counted
        main = min((taken.column.number for taken in self.taken.values()), default=1)
        twins = [column for column in usable if column.stem == usable[0].stem and column.number < main]
        self._take(role, twins[-1:] or usable[:1], needed=False)

    def _candidates(self, role: Role) -> list[Column]:
        used = [*self._given.values(), *self._repeats, *(taken.column for taken in self.taken.values())]
        if self._table.misfit:
            return []
        return candidates(self._table, role, used, any_unit=role.name in self._hints.units)

    def _take(self, role: Role, found: list[Column] | None = None, *, needed: bool = True) -> None:
        """Takes a quantity's column. An unclear quantity that is not `needed` is left out, with a note."""
        try:
            if role.name in self._given:
                found = [self._given[role.name]]
            elif role.name in self._constant:
                return
            elif found is None:
                found = best(self._table, role, self._candidates(role))
            if len(found) > 1:
                raise InputError(f"{self._table.source}: {choice(role, found)}.")
            if found:
                self.taken[role.name] = self._read(role, found[0])
        except InputError as error:
            if needed or role.name in {*self._given, *self._hints.units}:
                raise
            self.notes.append(
                ColumnNotUsed(f"Not used: {str(error).removeprefix(f'{self._table.source}: ')}")
            )

    def _unit(self, role: Role, column: Column) -> str:
        if role.name in self._hints.units:
            return self._hints.units[role.name]
        if column.clock:
            return "s"
        if not column.unit and len(column.stem) > 2 and symbol(column.stem):  # A column called RPM.
            return column.stem
        remark = (
            role.kinds[0] == units.NUMBER
            and not symbol(column.unit)
            and column.unit.replace("/", "").isalpha()
        )
        return "" if remark else column.unit

    def _read(self, role: Role, column: Column) -> MatchedColumn:
        table, unit = self._table, self._unit(role, column)
        raw = table.values(column)
        if np.isnan(raw).all():
            raise InputError(
                f'{table.source}: "{column.label}" holds no number. Choose another for {role.name}.'
            )
        if role.name in self._hints.gains:
            return self._with_gain(role, column, unit, raw)
        self._check_unit(role, column, unit, raw)
        if not unit and role.kinds[0] != units.NUMBER:
            if self._rig == "friction" and role in _UNSCALED:
                return MatchedColumn(column, "", Conversion(1.0), "1", raw)
            if role.kinds[0] == units.ROTATION:
                raise InputError(
                    f'{table.source}: "{column.label}" has no unit. Give it, like --unit {role.name}=rpm.'
                )
            unit = role.kinds[0].si
            self._assumed.append(role.name)
        conversion, kind = unit_conversion(table, role, column, unit)
        return MatchedColumn(column, symbol(unit) or unit, conversion, kind.si, raw)

    def _with_gain(self, role: Role, column: Column, unit: str, raw: Floats) -> MatchedColumn:
        gain = self._hints.gains[role.name]
        try:
            conversion, kind, signal = gain_conversion(gain, role, unit)
        except ValueError as error:
            raise InputError(
                f'{self._table.source}: --gain {role.name}="{gain}" for "{column.label}": {error}'
            ) from None
        zero = "" if "from" in gain else f" from 0 {signal}"
        self.notes.append(ColumnsTaken(f"Took the gain of {role.name} to be {gain}{zero}."))
        return MatchedColumn(column, signal, conversion, kind.si, raw)

    def _check_unit(self, role: Role, column: Column, unit: str, raw: Floats) -> None:
        """Refuses a raw signal without a gain, and meganewtons that are likelier to be millinewtons."""
        place, spelt = f'{self._table.source}: {role.name} from "{column.label}"', symbol(unit) or ""
        if spelt in SIGNALS and not role.fits(Column(0, unit=unit)):
            raise InputError(
                f"{place}: {spelt} is not a unit of {role.kinds[0].name}. For a raw signal, give its gain, "
                f"like --gain {role.name}={gain_example(role, spelt)}; for a wrong unit, --unit "
                f"{role.name}=UNIT."
            )
        if spelt == "MN" and role.name not in self._hints.units:
            largest = np.nanmax(np.abs(raw))
            if largest > _GREATEST_MEGANEWTONS:
                raise InputError(
                    f"{place}: {largest:g} meganewtons is too much for a test rig. Say which unit is meant: "
                    f"--unit {role.name}=mN or --unit {role.name}=MN."
                )

    def _note_other_units(self) -> None:
        """Adds a note for each column that has a quantity's name, but was skipped because of its unit."""
        used = [taken.column for taken in self.taken.values()]
        for role in known.MEASURED[self._rig]:
            if role.name not in {*self.taken, *self._constant} and not self._table.misfit:
                named = candidates(self._table, role, used, any_unit=True)
                self._take(role, [c for c in named if not role.fits(c)][:1], needed=False)

    def _check_assumed_forces(self) -> None:
        """Refuses a force without a unit if another is not in newtons, since either unit is as likely."""
        forces = {name: taken for name, taken in self.taken.items() if taken.si == units.FORCE.si}
        bare = [name for name in forces if name in self._assumed]
        if bare and (other := [taken for taken in forces.values() if taken.conversion.factor != 1]):
            name, unit = bare[0], other[0].unit
            fix = f"--unit {name}={unit}"
            if unit in SIGNALS:
                fix = f"--unit {name}=N or --gain {name}={gain_example(known.NORMAL_FORCE, unit)}"
            raise InputError(
                f'{self._table.source}: "{other[0].column.label}" is in {other[0].unit}, and '
                f'"{forces[bare[0]].column.label}" has no unit. Give it, like {fix}.'
            )
