"""The calculation behind `design finish`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from analysis.design import kinds
from analysis.design.answer import AnswerLine, Design, digits, drawn_by, with_unit
from analysis.design.finishes.table import Method, Methods, read_methods
from analysis.design.sheet import InconsistentInputs, InputSource
from analysis.design.wearing.inputs import EMPIRICAL, PRINTED, Allowance, Duty
from analysis.quantities import units
from analysis.results.result import Section

_ORDERS = {"output": "output", "energy": "energy", "both": "output and energy"}


class FinishInputs(Duty):
    methods: str
    rank: Literal["output", "energy", "both"] = "both"


@dataclass
class Verdict:
    method: str
    intensity: float
    life: float
    reason: str | None
    """This says why the method is rejected. It is None for a chosen method."""
    output: float | None
    energy: float | None
    rank: int | None = None
    relative_output: float | None = None
    relative_energy: float | None = None
    merit: float | None = None


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    given, design = sheet.read(FinishInputs), Design("finish", as_printed)
    service, speed = given.need("The choice", "service_life", "speed")
    if (allowance := given.allowance()) is None:
        raise InconsistentInputs("The choice needs `limit_wear` or `permitted_wear`. Give one.")
    methods = read_methods(Path(given.methods))
    verdicts = [_judge(method, given, allowance, as_printed) for method in methods.rows]
    chosen = _ranked([verdict for verdict in verdicts if not verdict.reason], given.rank)
    rejected = [verdict for verdict in verdicts if verdict.reason]
    lines = [
        AnswerLine("service_life", "life", service, kinds.HOURS),
        AnswerLine("limit_wear", "limit of wear, U_max", allowance.limit_wear, units.DEPTH),
        AnswerLine("greatest_intensity", "greatest wear intensity", allowance.greatest_rate(service) / speed),
        AnswerLine("least_hardened_depth", "least hardened depth", allowance.hardened_depth, units.DEPTH),
    ]
    design.add("Required", lines)
    design.values.update(rank_by=given.rank, best=chosen[0].method if chosen else None)
    design.values.update(output_unit=methods.output_unit.si, energy_unit=methods.energy_unit.si)
    for key, group in (("methods", chosen), ("rejected", rejected)):
        design.values[key] = [_in_si(verdict, methods) for verdict in group]
    design.sections += _tables(chosen, rejected, methods, given.rank)
    design.messages += methods.messages
    if any(method.cells.ra for method in methods.rows):
        design.messages += [EMPIRICAL, PRINTED] if as_printed else [EMPIRICAL]
    if not chosen:
        longest = max(verdicts, key=lambda verdict: verdict.life)
        design.messages.append(f"No method gives the required life. The least worn is {longest.method}.")
    design.draw = drawn_by("finishes", chosen, rejected, service)
    return design


def _judge(method: Method, given: FinishInputs, allowance: Allowance, as_printed: bool) -> Verdict:
    service, speed = given.need("The choice", "service_life", "speed")
    cells = method.cells
    try:
        cells.at_most_one("intensity", "wear_coefficient", "ra")
        if not (cells.surface(as_printed) or cells.intensity or cells.wear_coefficient):
            raise InconsistentInputs(
                "It needs `intensity`, `wear_coefficient`, or the surface's state from `ra` on."
            )
        for key in ("output", "energy") if given.rank == "both" else (given.rank,):
            if getattr(method, key) is None:
                raise InconsistentInputs(f"It has no `{key}` to be ranked by. Add it.")
    except InconsistentInputs as error:
        # These keys are columns, which must not be spelt as options.
        raise InconsistentInputs(f"{method.place} ({method.name}): {str(error).replace('`', '')}") from None
    intensity = given.intensity_of(cells, as_printed) or 0.0
    reasons = []
    if intensity * speed > allowance.greatest_rate(service):
        reasons.append("wears too fast")
    if cells.depth is not None and cells.depth < allowance.hardened_depth * (1 - 1e-9):
        reasons.append(f"hardens only {with_unit(cells.depth, units.DEPTH)} deep")
    life = allowance.life(intensity * speed)
    return Verdict(method.name, intensity, life, ", and ".join(reasons) or None, method.output, method.energy)


def _ranked(chosen: list[Verdict], by: str) -> list[Verdict]:
    """Ranks the chosen methods (eq. 32, 33), with W_max and Q_max from them. The longer life wins a tie."""
    most_output = max((each.output or 0 for each in chosen), default=0)
    most_energy = max((each.energy or 0 for each in chosen), default=0)
    for each in chosen:
        each.relative_output = each.output and each.output / most_output
        each.relative_energy = each.energy and each.energy / most_energy
        each.merit = (
            each.relative_output and each.relative_energy and each.relative_output + 1 / each.relative_energy
        )

    def order(each: Verdict) -> tuple[float, float]:
        scores = {"output": each.output or 0, "energy": -(each.energy or 0), "both": each.merit or 0}
        return -scores[by], -each.life

    ranked = sorted(chosen, key=order)
    for rank, each in enumerate(ranked, 1):
        each.rank = rank
    return ranked


def _in_si(verdict: Verdict, methods: Methods) -> dict[str, object]:
    output = verdict.output and verdict.output * methods.output_unit.factor
    energy = verdict.energy and verdict.energy * methods.energy_unit.factor
    return asdict(verdict) | {"output": output, "energy": energy}


def _tables(chosen: list[Verdict], rejected: list[Verdict], methods: Methods, by: str) -> list[Section]:
    def first(each: Verdict) -> list[str]:
        return [each.method, digits(each.intensity, count=3), digits(each.life, kinds.HOURS)]

    heads = ("method", "intensity", "life, h")
    costs = (f"output, {methods.output_unit.written}", f"energy, {methods.energy_unit.written}")
    ranked = [
        [
            str(v.rank),
            *first(v),
            *map(digits, (v.output, v.energy, v.relative_output, v.relative_energy, v.merit)),
        ]
        for v in chosen
    ]
    columns = ("", *heads, *(cost.removesuffix(", ") for cost in costs), "W/W_max", "Q/Q_max", "M")
    sections = [
        Section(f"Methods that give it, by {_ORDERS[by]}", columns, ranked),
        Section("Rejected", (*heads, "why"), [[*first(each), each.reason or ""] for each in rejected]),
    ]
    return [section for section in sections if section.rows]
