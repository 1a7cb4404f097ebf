"""Which column holds which quantity, and in what unit. Where two could, nothing is guessed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analysis.errors import InputError, nearest
from analysis.quantities import units
from analysis.quantities.units import Conversion, Kind
from analysis.tables.headings import plain, split_heading, symbol
from analysis.tables.model import Column, Table

SIGNALS = {
    "V": ("voltage", 1.0),
    "mV": ("voltage", 1e-3),
    "uV": ("voltage", 1e-6),
    "mV/V": ("bridge", 1.0),
    "mA": ("current", 1e-3),
    "A": ("current", 1.0),
    "count": ("count", 1.0),
}
"""For each unit of a raw signal, this gives what it measures and its size."""

_QUALIFIERS = re.compile(
    r"\b(?:avg|average|mean|actual|act|measured|filtered|raw|abs|value|ch|channel|\d+)\b"
)
_DEVICE = re.compile(r"^[A-Za-z]\w+[./\\](?=[A-Za-z])")
_SUBSCRIPT = re.compile(r"^([a-z]) ([a-z]{1,2})$")
_SYMBOL = re.compile(r"(?<=\w{3}) (?:[fnpqtvwμτ]|f[fnrt]|fтр)$")  # noqa: RUF001
"""This matches a symbol after a name, as in "Load P"."""
_QUOTIENT = re.compile(
    r"\b(?:f_?[xyftr]|friction(?: force)?) ?/ ?(?:f_?[zn]|load|normal(?: force| load)?)\b", re.IGNORECASE
)
"""This matches a quotient such as "Fx/Fz", which is neither of the two forces."""
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z])(?=\d)")


@dataclass(frozen=True)
class Role:
    name: str
    kinds: Sequence[Kind]
    """These are the kinds of quantity that the column's unit may measure. The first is the usual one."""
    tiers: Sequence[str] = ()
    """These patterns match its usual names in lower case, best first. The role's own name ranks highest."""

    def rank(self, column: Column) -> int | None:
        """Ranks a column's name, where lower is better. Returns None if it is not a name of this role."""
        stem = _QUOTIENT.sub("cof", column.stem)
        group = [split_heading(top)[0] for top in column.above[:1]]
        for joined, name in enumerate((stem, *(f"{top} {stem}" for top in group))):
            whole = _words(name)
            short = " ".join(_QUALIFIERS.sub("", _words(_DEVICE.sub("", name))).split())
            bare = _SYMBOL.sub("", short)
            for tier, pattern in enumerate((self.name.replace("_", " "), *self.tiers)):
                if any(re.fullmatch(pattern, each) for each in {whole, short, bare}):
                    return 2 * tier + joined
        return None

    def conversion(self, unit: str) -> tuple[Conversion, Kind]:
        """Returns the conversion, or raises ValueError with the fix. For a force, a mass means its weight."""
        spelt = symbol(unit) or unit
        if units.FORCE in self.kinds and spelt in ("g", "kg", "lb"):
            spelt += "f"
        if spelt == "Hz" and units.ROTATION in self.kinds:
            raise ValueError("Hz may count turns, pulses or an inverter's output. For turns, write rev/s.")
        problems = []
        for kind in self.kinds:
            try:
                return units.conversion(spelt, kind), kind
            except ValueError as error:
                problems.append(error)
        raise problems[0]

    def fits(self, column: Column) -> bool:
        """Tells whether the column's unit suits this role. Only a known unit of another kind does not."""
        if column.clock:
            return units.TIME in self.kinds
        try:
            return not symbol(column.unit) or bool(self.conversion(column.unit))
        except ValueError:
            return False


def _words(name: str) -> str:
    return _SUBSCRIPT.sub(r"\1\2", " ".join(re.findall(r"[^\W_]+", plain(_CAMEL.sub(" ", name)))))


def candidates(
    table: Table, role: Role, taken: Iterable[Column] = (), *, any_unit: bool = False
) -> list[Column]:
    """Returns the filled columns that have one of the role's names, best first."""
    ranks = {column: role.rank(column) for column in table.columns if column.filled and column not in taken}
    named = {column: rank for column, rank in ranks.items() if rank is not None}
    return sorted((column for column in named if any_unit or role.fits(column)), key=named.__getitem__)


def best(table: Table, role: Role, found: Sequence[Column]) -> list[Column]:
    """Returns the first of the candidates and all that rank equal to it, except for copies of it."""
    if found and table.misfit:
        raise InputError(f"{table.source}: {table.misfit}")
    equals = [column for column in found[1:] if role.rank(column) == role.rank(found[0])]
    return [*found[:1], *(column for column in equals if not table.same(found[0], column))]


def choice(role: Role, columns: Sequence[Column]) -> str:
    """Returns the message that asks the user to choose between several candidates."""
    names = " or ".join(f'"{column.label}" (column {column.number})' for column in columns)
    return f"{role.name} could be {names}. Choose one, such as --column {role.name}={columns[0].number}"


def gain_example(role: Role, signal: str) -> str:
    per = f"({signal})" if "/" in signal else signal
    return f'"4 {role.kinds[0].shown or 1}/{per}"'


def unit_conversion(table: Table, role: Role, column: Column, unit: str) -> tuple[Conversion, Kind]:
    try:
        return role.conversion(unit)
    except ValueError as error:
        raise InputError(
            f'{table.source}: {role.name} from "{column.label}": {error} If that is its column, give '
            f"--unit {role.name}=UNIT; otherwise --column {role.name}=NAME."
        ) from None


def check_names(option: str, given: Iterable[str], roles: Sequence[Role]) -> None:
    names = [role.name for role in roles]
    for name in given:
        if name not in names:
            raise InputError(f"{option} {name}: unknown quantity. {nearest(name, names)}")


def overview(table: Table) -> str:
    names = [column.label for column in table.columns if column.filled]
    return f"Its columns are: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
