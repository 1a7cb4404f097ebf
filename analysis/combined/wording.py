"""A pooled or compared result in words and tables, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from analysis.combined.group import Group
from analysis.laws import wording as law_wording
from analysis.results.result import NO_VALUE, Section, fixed, with_interval

if TYPE_CHECKING:
    from analysis.combined.difference import Difference

_SHOWN_STRESSES = 5
_POOLING = [
    "Each run is analysed on its own, and one polynomial is fitted to all their points. The weights allow "
    "for each point's noise and for an offset of each run.",
    "The uncertainty comes from how far whole runs disagree, so its degrees of freedom follow the number of "
    "runs, not of points. It is never less than the points' noise gives.",
    "Errors that the runs share, such as one calibration or one dimension, are carried through the fit and "
    "do not average away. Intervals are at 95 %, each for its own stress.",
]
_COMPARING = (
    "An error that both groups share moves both laws, and only what is left of it is in a difference."
)


def runs(group: Group, title: str = "Runs") -> Section:
    rows = []
    for member in group.members:
        stresses = [reading.stress.value / 1e6 for reading in member.readings if reading.stress]
        span = dict.fromkeys(f"{end(stresses):.0f}" for end in (min, max) if stresses)
        rows.append(
            [
                member.name,
                member.origin.labels.get("specimen", NO_VALUE),
                str(len(member.readings)),
                *([" to ".join(span)] if span else []),
                fixed(float(group.residuals(member).mean()), 1, 5),
            ]
        )
    columns = ["run", "specimen", "points", *(["σ, MPa"] if group.has_stress else []), "offset in μ"]
    return Section(title, columns, rows, _scatter(group))


def _scatter(group: Group) -> list[str]:
    if group.run_scatter is None:
        return []
    if not group.run_scatter:
        return ["The runs' offsets are no larger than their own errors explain."]
    return [f"Scatter between runs: {group.run_scatter:.2g} in μ (a standard deviation)."]


def law(group: Group) -> Section:
    if group.has_stress:
        return law_wording.law(group.law, advice=group.advice)
    return Section("Friction", lines=[f"μ = {with_interval(group.law.at(0.0))} (95 %)"])


def groups(named: Mapping[str, Group]) -> Section:
    rows = [
        [
            *(name, str(len(group.members)), str(len(group.readings)), fixed(group.run_scatter, 1, 5)),
            f"μ = {with_interval(group.constant)}"
            if group.constant
            else law_wording.formula(group.law.coefficients.tolist()),
        ]
        for name, group in named.items()
    ]
    last = "μ ± 95 %" if all(group.constant for group in named.values()) else "law, with σ in MPa"
    return Section("Groups", ["group", "runs", "points", "scatter\nbetween runs", last], rows)


def difference(given: "Difference") -> Section:
    def row(label: str, stresses: Sequence[float]) -> list[str]:
        own, other = given.means(stresses)
        values = (other, own, given.at(stresses), given.ratio(stresses))
        return [label, *(with_interval(value) if value else NO_VALUE for value in values)]

    everywhere = given.stresses()
    if given.is_curve:
        rows = [
            *(row(f"{s / 1e6:.0f}", [s]) for s in given.stresses(_SHOWN_STRESSES)),
            row("mean", everywhere),
        ]
    else:
        rows = [row(" to ".join(dict.fromkeys(f"{end / 1e6:.0f}" for end in given.stress_range)), everywhere)]
    columns = ["σ, MPa", f"μ, {given.reference}", f"μ, {given.name}", "difference", "ratio"]
    first = 0 if given.groups[0].has_stress else 1
    unrepeated = any(group.run_scatter is None for group in given.groups)
    caution = ["That is for these very runs. Without repeats, other specimens may differ more."] * unrepeated
    title = f"{given.name} − {given.reference} (95 % intervals)"
    return Section(title, columns[first:], [each[first:] for each in rows], [_verdict(given), *caution])


def _verdict(given: "Difference") -> str:
    stresses = given.stresses()
    intervals = [given.at(stress).interval for stress in stresses]
    sides = ["lower" if high < 0 else "higher" if low > 0 else "" for low, high in intervals]
    if not any(sides):
        return "No difference is shown: every interval includes zero. One as large as they allow may exist."
    if len(set(sides)) == 1:
        where = " at every stress that both cover" if given.is_curve else ""
        return f"μ is {sides[0]} for {given.name} than for {given.reference}{where}."
    stretches: list[tuple[str, float, float]] = []
    for index, (side, stress) in enumerate(zip(sides, stresses, strict=True)):
        start = stretches.pop()[1] if index and sides[index - 1] == side else stress
        stretches.append((side, start, stress))
    said = " and ".join(f"{side} from {a / 1e6:.0f} to {b / 1e6:.0f} MPa" for side, a, b in stretches if side)
    return f"For {given.name}, μ is {said}. Elsewhere no difference is shown."


def pool_details(group: Group) -> list[Section]:
    low, high = group.law.stress_range
    places = [low] if group.constant else [low, (low + high) / 2, high]
    estimates = {f"{s / 1e6:.0f} MPa" if group.has_stress else "μ": group.law.at(s) for s in places}
    note = "Standard uncertainties in μ. The scatter between runs includes their noise and their tares."
    sections = [law_wording.budget(estimates, note)]
    if not group.constant:
        sections.append(law_wording.coefficients(group.law))
    if group.advice:
        sections.append(law_wording.advice(group.advice))
    return [*sections, *_stands([group]), Section("Method", lines=_POOLING)]


def comparison_details(named: Mapping[str, Group], differences: Sequence["Difference"]) -> list[Section]:
    estimates = {f"{each.name} − {each.reference}": each.at(each.stresses()) for each in differences}
    return [
        law_wording.budget(estimates, "Standard uncertainties of the mean difference in μ."),
        *(runs(group, f"Runs of {name}") for name, group in named.items()),
        *_stands(list(named.values())),
        Section("Method", lines=[*_POOLING, _COMPARING]),
    ]


def _stands(groups: Sequence[Group]) -> list[Section]:
    """Returns each different table of geometry and materials once, with the runs that it applies to."""
    found: list[tuple[Section, list[str]]] = []
    for member in (member for group in groups for member in group.members):
        for section in member.result.details():
            if section.title.startswith("Geometry"):
                if not any(section == known for known, _ in found):
                    found.append((section, []))
                next(names for known, names in found if known == section).append(member.name)
    return [replace(section, lines=[f"For {', '.join(names)}."]) for section, names in found]
