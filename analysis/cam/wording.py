"""A cam result in words and tables, for the terminal and the report alike."""

from collections.abc import Sequence

from analysis.cam.law import Slope, Study
from analysis.cam.points import CamPoint
from analysis.cam.stand import CamStand
from analysis.documents.schema import Measured
from analysis.laws import wording as law_wording
from analysis.laws.curve import Advice
from analysis.quantities import units
from analysis.quantities.units import KGF_PER_CM2, MODULUS
from analysis.results.result import NO_VALUE, Section, fixed, stated_row, with_interval


def summary(points: Sequence[CamPoint], study: Study, advice: Advice | None) -> list[Section]:
    sections = [_points(points)] if points else []
    if study.law:
        means = (
            f"a {s.factor.words} of {s.factor.kind.show(float(s.values.mean()), 3)}" for s in study.slopes
        )
        sections.append(law_wording.law(study.law, " and ".join(means), advice))
    if study.slopes:
        sections.append(
            Section("Change of μ (95 % intervals)", lines=[_slope(slope) for slope in study.slopes])
        )
    return sections


def details(
    stand: CamStand, study: Study, advice: Advice | None, calibrations: Sequence[Section]
) -> list[Section]:
    sections = [_budget(study)] if study.points else []
    if study.law:
        sections.append(law_wording.coefficients(study.law, study.law.verdict()))
    if advice:
        sections.append(law_wording.advice(advice))
    return [*sections, _conditions(stand), *calibrations, _METHOD]


def _points(points: Sequence[CamPoint]) -> Section:
    worn = any(point.window.setpoint("wear_depth") is not None for point in points)
    rows = []
    for point in points:
        friction = point.friction
        stress = friction.stress.value if friction else None
        breakaway = friction.breakaway if friction else None
        rows.append(
            [
                f"{point.number}*" if point.excluded else str(point.number),
                fixed(stress, 1e6, 1),
                fixed(stress, KGF_PER_CM2, 0),
                fixed(point.normal_force, 1, 1),
                fixed(point.sliding_speed.value if point.sliding_speed else None, 1e-3, 3),
                *([fixed(point.window.setpoint("wear_depth"), 1e-6, 0)] if worn else []),
                with_interval(friction.mu) if friction else NO_VALUE,
                fixed(breakaway.value if breakaway else None, 1, 3),
                str(point.samples),
            ]
        )
    columns = ["#", "σ\nMPa", "σ\nkgf/cm²", "load\nN", "speed\nmm/s", *(["wear\nµm"] if worn else [])]
    notes = ["* Left out of the fit."] if any(point.excluded for point in points) else []
    return Section("Points", [*columns, "μ\n± 95 %", "μ at\nbreakaway", "samples"], rows, notes)


def _slope(slope: Slope) -> str:
    factor, (low, high) = slope.factor, slope.slope.interval
    span = " to ".join(factor.kind.show(float(end), 3) for end in (slope.values.min(), slope.values.max()))
    amount = f"{with_interval(slope.slope, factor.step)} per {factor.kind.show(factor.step)}"
    return f"{factor.words}, {span}: {amount}{' (no effect is shown)' if low <= 0 <= high else ''}"


def _budget(study: Study) -> Section:
    used = sorted(
        ((p.friction, p.number) for p in study.points if p.friction), key=lambda p: p[0].stress.value
    )
    shown = [used[index] for index in sorted({0, len(used) // 2, len(used) - 1})]
    estimates = {
        f"point {number}\n{friction.stress.value / 1e6:.0f} MPa": friction.mu for friction, number in shown
    }
    if study.law:
        estimates |= {f"law\n{s / 1e6:.0f} MPa": study.law.at(s) for s in study.law.stress_range}
    note = "Standard uncertainties in μ. All but noise, resolution and scatter are shared between the points."
    return law_wording.budget(estimates, note)


def _conditions(stand: CamStand) -> Section:
    kinds = {"bearing_friction": units.NUMBER, "reducer_ratio": units.NUMBER, "support_load": units.FORCE}
    rows = [
        stated_row(n, given, kinds.get(n, units.LENGTH))
        for n, given in stand.geometry
        if n not in ("arm_travel", "calibration")
    ]
    for body, material in stand.material:
        rows.append(stated_row(f"{body}.youngs_modulus", material.youngs_modulus, MODULUS))
        rows.append(stated_row(f"{body}.poisson_ratio", material.poisson_ratio, units.NUMBER))
    for channel, calibration in stand.calibration:
        rows.append(stated_row(f"{channel} gain", Measured(1, calibration.gain_u), units.FRACTION))
        if hasattr(calibration, "zero_u"):
            rows.append(stated_row(f"{channel} zero", Measured(0, calibration.zero_u), units.FORCE))
    return Section("Geometry, materials and calibration", ["quantity", "value", "standard uncertainty"], rows)


_METHOD = Section(
    "Method",
    lines=[
        "μ = P·r_l / (R·r_e) − (Q / R)·f_0·r_0 / r_e, from the mean tape tension P and normal load R "
        "over the steady part of each window (Tir and Serga, eq. 16). σ is the Hertz peak pressure of "
        "the line contact.",
        "Breakaway is the peak of μ between the start from rest and steady sliding.",
        "Uncertainties are propagated to first order. Noise allows for autocorrelation. Each point is "
        "weighted by its own noise, and the errors that the points share are carried through the fit.",
    ],
)
