"""The order in which a sweep visits its factors' values, the same in a file and in a script."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from random import Random
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from analysis.documents.schema import Table
from analysis.errors import nearest
from analysis.quantities import units
from analysis.quantities.lists import split_list
from analysis.quantities.numbers import starts_with_number

MOST_STEPS = 100_000
TOO_MANY = f"more than {MOST_STEPS} steps, the limit for one run. Shorten it, or split it into runs."

_SPACED = ("from", "to", "count", "scale")


def _listed(written: Any) -> Any:
    """Splits a typed list, or expands { from, to, count } into values in the unit of `from`. They are evenly
    spaced, or by equal factors if its `scale` is log."""
    if isinstance(written, str) and starts_with_number(written):
        return split_list(written)
    if not isinstance(written, dict):
        return written
    for key in written:
        if key not in _SPACED:
            raise ValueError(f"unknown key {key}. {nearest(key, _SPACED)}")
    count = written.get("count")
    if not {"from", "to"} <= written.keys() or type(count) is not int or count < 2:
        raise ValueError('give a list, or two ends and a count: { from = "1 N", to = "5 N", count = 3 }.')
    if count > MOST_STEPS:
        raise ValueError(f"this makes {TOO_MANY}")
    first, unit = units.split(written["from"])
    kind = units.kind_of(unit)
    to_si = units.conversion(unit, kind)
    last = (units.parse(written["to"], kind) - to_si.offset) / to_si.factor
    shares = [index / (count - 1) for index in range(count)]
    if (scale := written.get("scale", "linear")) == "linear":
        numbers = [float(f"{first + (last - first) * index / (count - 1):.12g}") for index in range(count)]
    elif scale == "log" and first * last > 0 and not kind.zero:
        numbers = [float(f"{first * (last / first) ** share:.6g}") for share in shares]
    else:
        raise ValueError('`scale` is "linear", or "log" between two values on one side of zero.')
    return [f"{number:.12g} {unit}" if unit else number for number in numbers]


def _named(factors: dict[str, Any]) -> dict[str, Any]:
    for name in factors:
        if not (name.isidentifier() and name.isascii()):
            raise ValueError(f"{name} cannot follow a $. Name a factor with letters, digits and _.")
    return factors


Values = Annotated[list[Any], Field(min_length=1), BeforeValidator(_listed)]


class Sweep(Table):
    """A sweep has one factor, as `over` and `values`, or any number of them, as `factors`."""

    do: str
    over: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] | None = None
    values: Values | None = None
    factors: Annotated[dict[str, Values], Field(min_length=1), AfterValidator(_named)] | None = None
    replicates: Annotated[int, Field(ge=1)] = 1
    order: Literal["listed", "random"] = "listed"
    seed: int = 1

    def levels(self) -> Mapping[str, Sequence[Any]]:
        if "seed" in self.model_fields_set and self.order != "random":
            raise ValueError('a `seed` is for order = "random". Add that, or remove the seed.')
        if self.factors and not (self.over or self.values):
            return self.factors
        if self.over and self.values and not self.factors:
            return {self.over: self.values}
        raise ValueError("give either `over` and `values`, or `factors`.")

    @property
    def rounds(self) -> int:
        return self.replicates * math.prod(map(len, self.levels().values()))

    def settings(self, draws: dict[int, Random]) -> Iterator[dict[str, Any]]:
        """Each replicate holds every combination once. `draws` is the run's, by seed, so that a sweep within
        a loop gets a new order each time."""
        levels = self.levels()
        for _ in range(self.replicates):
            block = list(product(*levels.values()))
            if self.order == "random":
                # Python promises the same numbers in every version from `random` alone, not from `shuffle`.
                draw = draws.setdefault(self.seed, Random(self.seed)).random
                block.sort(key=lambda _: draw())
            yield from (dict(zip(levels, values, strict=True)) for values in block)
