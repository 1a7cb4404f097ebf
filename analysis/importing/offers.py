"""Options to offer when no column's name says what a table holds. Values suggest, but never decide."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.errors import InputError
from analysis.importing import vocabulary as known
from analysis.runs.runlog import Floats
from analysis.tables.headings import symbol
from analysis.tables.model import Column, Table
from analysis.tables.roles import SIGNALS, gain_example
from analysis.tables.transposing import transpose_offer

GREATEST_MU = 1.5
"""A column may hold friction coefficients if its median size is below this value."""
_MOST_OFFERS = 3


def offers(table: Table, rig: str, taken: Mapping[str, Column], unitless: Sequence[str]) -> list[str]:
    """Suggests options if no column gives a result, or if a nameless force could be a coefficient."""
    if rig != "friction":
        return [offer] if not taken and (offer := transpose_offer(table)) else []
    if not {"friction_force", "friction_torque", "mu", "driven_speed"} & taken.keys():
        return _friction_offers(table, list(taken.values()))
    force = taken.get("friction_force")
    alone = "friction_force" in unitless and not {"mu", "normal_force"} & taken.keys()
    if force and alone and not force.name and _could_be_mu(table, force):
        return [f"If {force.label} holds coefficients and not forces, give --column mu={force.number}."]
    return []


def _friction_offers(table: Table, used: Sequence[Column]) -> list[str]:
    """Returns messages on the unused columns that could give the friction, each with its options."""
    if offer := transpose_offer(table):
        return [offer]
    free = [column for column in table.columns if column.filled and not column.clock and column not in used]
    found = [
        f'"{column.label}" is a raw signal. If it is the friction force, give its gain, like --column '
        f"friction_force={column.number} --gain friction_force={gain_example(known.FRICTION_FORCE, unit)}."
        for column in free
        if (unit := symbol(column.unit) or "") in SIGNALS and not _is_named(column)
    ]
    rising = [column for column in free[:1] if not column.name and _rises(_values(table, column))]
    time = "".join(f" --column time={column.number}" for column in rising)
    found += [
        f'The values of "{column.label}" could be friction coefficients. If they are, give --column '
        f"mu={column.number}{time}."
        for column in free
        if symbol(column.unit or "1") == "1" and _could_be_mu(table, column)
    ]
    return found[:_MOST_OFFERS]


def _could_be_mu(table: Table, column: Column) -> bool:
    values = _values(table, column)
    fractions = (values != values.round()).any()
    return bool(fractions and np.median(np.abs(values)) < GREATEST_MU and not _rises(values))


def _is_named(column: Column) -> bool:
    return any(role.rank(column) is not None for role in known.MEASURED["friction"])


def _rises(values: Floats) -> bool:
    """Tells whether the values rise in about even steps, as times do."""
    steps = np.diff(values)
    return len(steps) > 1 and bool((steps > 0).all() and np.std(steps) < np.mean(steps) / 2)


def _values(table: Table, column: Column) -> Floats:
    try:
        values = table.values(column)
    except InputError:
        return np.zeros(0)
    return values[np.abs(values) < 1e100]
