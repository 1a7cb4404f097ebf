"""A result's JSON as flat tables: one for each list in it, and `summary` for the rest."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from analysis.exports.quantities import unit_of
from analysis.exports.sheet import Sheet
from analysis.results.result import Reportable

Row = dict[str, Any]

_PAIRS = ("range", "interval")
_TABLE_NAMES = {"fit.band": "law", "advice.trials": "degrees", "differences.band": "difference"}
_COLUMNS_OF = {"strokes": "strokes", "curves": "curve_values"}
_FIRST = (
    "difference",
    "differences",
    "points",
    "phases",
    "levels",
    "force_curve",
    "profile",
    "predictions",
    "runs",
)
"""The first of these that a result has is its main table."""
_ABOUT = ("inputs", "overrides", "options", "labels", "messages")


def result_sheets(result: Reportable, timed: bool = True) -> dict[str, Sheet]:
    """Returns the result's tables by name, with the main table first."""
    document = result.to_json()
    tables: dict[str, list[Row]] = {}
    loose = _flat(
        {key: document[key] for key in document if key not in (*_ABOUT, "units")}, "", "", {}, tables
    )
    for row in tables.get("slopes", ()):
        row["factor_unit"] = unit_of(row["factor"])
        row["slope_unit"] = f"1/({row['factor_unit']})"
    tables["summary"] = [*map(_entry, loose, loose.values()), *_about(document)]
    order = sorted(tables, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    return {
        name: Sheet.of(
            tables[name], partial(unit_of, timed=document.get("timed", timed), own=document.get("units"))
        )
        for name in order
    }


def _entry(name: str, value: object) -> Row:
    number = isinstance(value, int | float) and not isinstance(value, bool)
    text = None if number or value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return {"name": name, "value": value if number else None, "unit": unit_of(name), "text": text}


def _about(document: Mapping[str, Any]) -> Iterator[Row]:
    entries = [
        *((f"sha256 of {each['path']}", each["sha256"]) for each in document["inputs"]),
        *document["labels"].items(),
        *((f"--set {name}", value) for name, value in document["overrides"].items()),
        *((f"option {name}", value) for name, value in document["options"].items()),
        *(("message", message) for message in document["messages"]),
    ]
    return ({"name": name, "text": str(text)} for name, text in entries)


def _flat(node: Mapping[str, Any], prefix: str, parent: str, owner: Row, tables: dict[str, list[Row]]) -> Row:
    """Returns the node's values as a row. Its lists of records go into `tables`, each row led by `owner`."""
    row: Row = {}
    if parent in _COLUMNS_OF:  # Its lists are the columns of one table.
        lists = {key: value for key, value in node.items() if isinstance(value, list)}
        records = (
            owner | dict(zip(lists, cells, strict=True)) for cells in zip(*lists.values(), strict=True)
        )
        tables.setdefault(_COLUMNS_OF[parent], []).extend(records)
        node = {key: node[key] for key in node if key not in lists}
    for key, value in node.items():
        name = prefix + key
        if key in _ABOUT:
            row[name] = json.dumps(value, ensure_ascii=False, default=str) if value else None
        elif key.endswith("_budget"):
            if value:
                quantity = key.removesuffix("_budget")
                lead = {**owner, "quantity": quantity, "unit": unit_of(quantity)}
                tables.setdefault("budget", []).extend(
                    {**lead, "source": s, "u": u} for s, u in value.items()
                )
        elif key.endswith(_PAIRS) and (value is None or len(value) == 2):
            row |= dict(zip((f"{name}_low", f"{name}_high"), value or (None, None), strict=True))
        elif isinstance(value, Mapping):
            row |= _flat(value, f"{name}.", key, owner, tables)
        elif isinstance(value, list) and all(isinstance(each, Mapping) for each in value):
            for number, record in enumerate(value, 1):
                table = tables.setdefault(_TABLE_NAMES.get(f"{parent}.{key}", key), [])
                lead = owner | _identity(key, number, record)
                table.append(lead | _flat(record, "", key, lead, tables) | lead)
        elif isinstance(value, list):
            row |= _flat(
                {str(index): each for index, each in enumerate(value)}, f"{name}.", key, owner, tables
            )
        else:
            row[name] = value
    return row


def _identity(key: str, number: int, record: Mapping[str, Any]) -> Row:
    """Returns the cells that identify a record in its sub-tables. Points count from 1, as in a report."""
    if "point" in record:
        return {**({"run": record["run"]} if "run" in record else {}), "point": record["point"] + 1}
    if "group" in record:
        return {"group": record["group"]}
    if key == "curves":
        return {"curve": number}
    return {"point": number} if key in ("points", "phases", "predictions") else {}
