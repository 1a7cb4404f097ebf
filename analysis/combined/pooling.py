"""Several runs as one law, with the scatter between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.combined import wording
from analysis.combined.group import Group, fit_group
from analysis.combined.members import Given, degree_in, gather, messages_of
from analysis.combined.sharing import errors_in_common, with_named_sources
from analysis.errors import InputError
from analysis.results.result import Section, Sources, recomputed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Pooled:
    origin: Sources
    group: Group
    messages: Sequence[str]

    def to_json(self) -> dict[str, Any]:
        return {**self.origin.to_json(), **self.group.to_json(), "messages": list(self.messages)}

    def summary(self) -> list[Section]:
        return [wording.runs(self.group), wording.law(self.group)]

    def details(self) -> list[Section]:
        return wording.pool_details(self.group)

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.combined import figures

        return [figures.pooled(self.group)]


def pool(
    runs: Given | Iterable[Given],
    overrides: Mapping[str, object] | None = None,
    *,
    as_printed: bool = False,
    **how: Any,
) -> Pooled:
    """Fits one law μ(σ) to several runs, or one μ if they have no stress.

    `runs` are files, folders, patterns, or results of `analyze`. `overrides` are those of `analyze`, and
    apply to every run; `"b.h5:exclude"` applies to one. Further keywords say how `analyze` reads tables.
    """
    overrides = dict(overrides or {})
    degree = degree_in(overrides)
    (members,) = with_named_sources(gather([runs], overrides, as_printed, **how))
    if not members:
        raise InputError("There is nothing to pool. Give two runs or more.")
    group = fit_group(members, degree, errors_in_common([members]))
    title = f"Pooled result of {len(group.members)} run{'s' * (len(group.members) > 1)}"
    origin = Sources("pool", title, [member.origin for member in members], overrides, as_printed)
    return Pooled(origin, group, [*recomputed(overrides), *messages_of(members), *group.messages])
