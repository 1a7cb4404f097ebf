"""Groups of runs side by side, such as dry and oiled, with an interval on each difference."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.combined import wording
from analysis.combined.difference import Difference
from analysis.combined.group import Group, fit_group, varying
from analysis.combined.members import Given, degree_in, gather, messages_of
from analysis.combined.overlay import Overlay
from analysis.combined.sharing import errors_in_common, with_named_sources
from analysis.errors import InputError
from analysis.laws.curve import SAME_STRESS
from analysis.remarks import about
from analysis.results.result import Section, Sources, recomputed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison:
    origin: Sources
    groups: Mapping[str, Group]
    differences: Sequence[Difference]
    messages: Sequence[str]
    overlay: Overlay

    def to_json(self) -> dict[str, Any]:
        return {
            **self.origin.to_json(),
            "differences": [difference.to_json() for difference in self.differences],
            "groups": [{"group": name, **group.to_json()} for name, group in self.groups.items()],
            "curves": self.overlay.to_json(),
            "messages": list(self.messages),
        }

    def summary(self) -> list[Section]:
        points = [wording.groups(self.groups)] if self.groups else []
        return [*points, *map(wording.difference, self.differences), *self.overlay.summary()]

    def details(self) -> list[Section]:
        return wording.comparison_details(self.groups, self.differences) if self.groups else []

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.combined import figures

        points = [figures.compared(self.groups, self.differences)] if self.groups else []
        return [*points, *figures.overlaid(self.overlay)]


def compare(
    groups: Mapping[str, Given | Iterable[Given]],
    overrides: Mapping[str, object] | None = None,
    *,
    unshared: bool = False,
    as_printed: bool = False,
    **how: Any,
) -> Comparison:
    """Pools each named group of runs as `pool` does, and subtracts the first group from each other one.

    An error that two groups share, such as one gauge's gain, largely cancels. `unshared` says that the groups
    come from different stands or calibrations, although their stand files say the same.
    """
    if len(groups) < 2:
        raise InputError("A comparison needs two groups or more, such as dry=a.h5 oiled=b.h5.")
    overrides = dict(overrides or {})
    degree = degree_in(overrides)
    members = with_named_sources(
        gather(list(groups.values()), overrides, as_printed, **how), unshared=unshared
    )
    everyone, shared = [member for group in members for member in group], errors_in_common(members)
    names, overlay = list(map(str, groups)), Overlay.of(dict(zip(map(str, groups), members, strict=True)))
    title = f"Comparison: {', '.join(names[1:])} against {names[0]}"
    origin = Sources(
        "comparison", title, [m.origin for m in everyone], overrides, as_printed, {"unshared": unshared}
    )
    messages = [*recomputed(overrides), *messages_of(everyone)]
    pointless = not all(any(member.readings for member in group) for group in members)
    if pointless and {group for group, _, _ in overlay.curves} == set(names):
        messages.append("These are sweeps, so no difference is given. --report draws their curves together.")
        return Comparison(origin, {}, [], messages, overlay)
    fitted = {
        str(name): fit_group(group, degree, shared, f"Group {name}: ")
        for name, group in zip(groups, members, strict=True)
    }
    reference, *others = fitted
    differences = [_difference(name, reference, fitted, shared) for name in others]
    messages += [
        about(f"Group {name}", message) for name, group in fitted.items() for message in group.messages
    ]
    for what, low, high in varying([group.readings for group in fitted.values()]):
        messages.append(f"The groups also differ in {what} ({low} to {high}), whose effect is in the result.")
    if len(others) > 1:
        messages.append("Each interval is at 95 % on its own. Among many, some will miss by chance.")
    return Comparison(origin, fitted, differences, messages, overlay)


def _difference(
    name: str, reference: str, groups: Mapping[str, Group], shared: Collection[str]
) -> Difference:
    pair = groups[name], groups[reference]
    if pair[0].has_stress != pair[1].has_stress:
        raise InputError(
            f"Group {reference if pair[0].has_stress else name} has no contact stress, though the other has. "
            "Give its contact's geometry with --set."
        )
    lows, highs = zip(*(group.law.stress_range for group in pair), strict=True)
    low, high = max(lows), min(highs)
    if low > high * (1 + SAME_STRESS):
        spans = " and ".join(f"{a / 1e6:.0f} to {b / 1e6:.0f} MPa" for a, b in zip(lows, highs, strict=True))
        raise InputError(
            f"Groups {name} and {reference} have no stress in common ({spans}), so a difference would mix "
            "their effect with that of stress. Measure both at the same stresses."
        )
    return Difference(name, reference, pair, (low, high) if low <= high else ((low + high) / 2,) * 2, shared)
