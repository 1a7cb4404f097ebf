"""A drive result in words and tables, for the terminal and the report alike."""

from collections.abc import Sequence

from analysis.documents.schema import Measured
from analysis.drive import model
from analysis.drive.curve import CurvePoint
from analysis.drive.phases import Phase
from analysis.drive.sizing import Sizing
from analysis.drive.stand import DriveStand, Geometry
from analysis.drive.threshold import Threshold, has_held
from analysis.laws.wording import budget
from analysis.quantities import units
from analysis.results.result import NO_VALUE, Section, fixed, with_interval

_MOST_BUDGETS = 6
_METHOD = Section(
    "Method",
    lines=[
        "Slip is (n_t − n_w) / n_t, from the angles that the spindle and the ring turn through in the steady "
        "part of a phase. It is positive where the drive leads. A stalled phase has the slip of its stall.",
        "Rotation is stable while the slip's size is at most e / r_t (Denysiuk and Mykhalevych, eq. 3).",
        "The required force balances the moments on the ring (eq. 4) at the peaks of the cutting forces. The "
        "set force comes from the measured current and the stand's force curve.",
        "Intervals are at 95 %.",
    ],
)


def title(phase: Phase, phases: Sequence[Phase]) -> str:
    several = phases[0].trial != phases[-1].trial
    return f"Trial {phase.trial}, {phase.name}" if several else phase.name.capitalize()


def summary(
    stand: DriveStand,
    phases: Sequence[Phase],
    sizing: Sizing | None,
    threshold: Threshold | None,
    pulls: Sequence[CurvePoint],
) -> list[Section]:
    sections = [_phases(phases, stand)] if phases else []
    if threshold:
        sections.append(_threshold(threshold, stand))
    if sizing:
        sections.append(sizing_section(sizing))
    return [*sections, _pulls(pulls)] if pulls else sections


def details(stand: DriveStand, phases: Sequence[Phase]) -> list[Section]:
    sections = [_balance(phases, stand.magnet.k_k)] if any(phase.balance for phase in phases) else []
    first = [phase for phase in phases if phase.trial == phases[0].trial][:_MOST_BUDGETS]
    slips = {f"{n}\n{each.name}": each.slip.ratio for n, each in enumerate(first, 1) if each.slip}
    if stated := {title: slip for title, slip in slips.items() if slip.u}:
        sections.append(
            budget(stated, "Standard uncertainties of the slip, as a fraction, for the first ring.")
        )
    magnet = stand.magnet
    curve = magnet.calibration or ("the stand file's" if magnet.force_curve else "none")
    rows = [
        *geometry_rows(stand.geometry),
        ("nominal_current", units.CURRENT.show(magnet.nominal_current)),
        ("minimum_current", units.CURRENT.show(magnet.minimum_current)),
        ("gap", units.DEPTH.show(magnet.gap)),
        ("force curve", curve),
    ]
    return [*sections, Section("The stand", (), rows, numeric=False), _METHOD]


def geometry_rows(geometry: Geometry) -> list[tuple[str, str]]:
    kinds = {"cone_half_angle": units.ANGLE, "ring_mass": units.MASS, "shoe_friction": units.NUMBER}
    rows = []
    for name, given in geometry:
        kind, value = kinds.get(name, units.LENGTH), given if isinstance(given, Measured) else Measured(given)
        rows.append((name, kind.show(value.value) + (f", u = {kind.show(value.u, 2)}" if value.u else "")))
    return rows


def band_line(seat: model.Seat) -> str:
    return f"Stable band ±{model.stable_band(seat):.2%}; θ = {units.ANGLE.show(model.direction(seat), 3)}."


def sizing_section(sizing: Sizing) -> Section:
    required = f"The hardest cut needs {'at least ' * sizing.lower_bound}{sizing.required_force:.1f} N"
    if sizing.required_current is not None:
        required += f", which takes {sizing.required_current:.2f} A"
    nominal = f"Advised nominal force (3 times that): {sizing.advised_nominal_force:.0f} N."
    if sizing.nominal_force is not None:
        nominal += f" This magnet has {sizing.nominal_force:.0f} N."
    lines = [f"{required}.", nominal]
    if sizing.current is not None and sizing.current_share is not None:
        lines.append(
            f"{sizing.current:.2f} A is {sizing.current_share:.0%} of nominal; 60 % at most is advised."
        )
    if sizing.worn_force is not None:
        enough = "still enough" if sizing.worn_force >= sizing.required_force else "too little"
        lines.append(f"With the gap worn to 0.2 mm, {sizing.worn_force:.1f} N is left, which is {enough}.")
    if sizing.widest_gap is not None:
        lines.append(f"It is enough up to a gap of {sizing.widest_gap * 1e6:.0f} µm.")
    if sizing.axial_pull is not None:
        lines.append(f"The required force takes an axial pull of {sizing.axial_pull:.0f} N.")
    return Section("Sizing", lines=lines)


def _slip(phase: Phase) -> str:
    return "100" if phase.stalled else with_interval(phase.slip.ratio, 100) if phase.slip else NO_VALUE


def verdict(phase: Phase, stable: bool | None) -> str:
    if phase.stalled is not False:
        return "STALL" if phase.stalled else "stall?"
    return NO_VALUE if stable is None else "stable" if stable else "UNSTABLE"


def _phases(phases: Sequence[Phase], stand: DriveStand) -> Section:
    rows = [
        [
            str(phase.trial),
            phase.name,
            _slip(phase),
            phase.leader or NO_VALUE,
            verdict(phase, phase.stable),
            fixed(phase.cut.radial if phase.cut else None, 1, 0),
            fixed(phase.balance.required_force if phase.balance else None, 1, 1),
            fixed(phase.balance.set_force if phase.balance else None, 1, 1),
            fixed(phase.coil_current, 1, 2),
        ]
        for phase in phases
    ]
    columns = [
        "ring",
        "phase",
        "slip, %\n± 95 %",
        "leader",
        "rotation",
        "P_y\nN",
        "required\nN",
        "set\nN",
        "coil\nA",
    ]
    return Section("Phases", columns, rows, [band_line(stand.geometry.seat())])


def _balance(phases: Sequence[Phase], k_k: float) -> Section:
    rows = [
        [
            title(phase, phases),
            *(fixed(force, 1, 1) for force in (phase.cut.radial, phase.cut.tangential)),
            fixed(phase.shoe_friction, 1, 2),
            with_interval(phase.required) if phase.required.u else fixed(phase.required.value, 1, 1),
            fixed(phase.balance.quick_force, 1, 1),
            fixed(phase.balance.force_ratio, 1, 2),
            *(
                fixed(force, 1, 1)
                for force in (phase.balance.horizontal_reaction, phase.balance.vertical_reaction)
            ),
        ]
        for phase in phases
        if phase.cut and phase.balance and phase.required
    ]
    columns = [
        "phase",
        "P_y\nN",
        "P_z\nN",
        "f",
        "required\nN",
        f"{k_k:g}·P_y\nN",
        "set over\nrequired",
        "R_h\nN",
        "R_v\nN",
    ]
    return Section("The force balance, at the peaks of the cut", columns, rows)


def _threshold(threshold: Threshold, stand: DriveStand) -> Section:
    curve, gap = stand.magnet.curve(), stand.magnet.gap

    def force(current: float) -> str:
        return "" if (newtons := curve.force(current, gap)) is None else f" ({newtons:.1f} N)"

    rows = [
        [fixed(level.coil_current, 1, 3), _slip(level), verdict(level, has_held(level))]
        for level in threshold.levels
    ]
    lines = [band_line(stand.geometry.seat())]
    if threshold.current:
        lines.append(f"Threshold: {with_interval(threshold.current)} A{force(threshold.current.value)}.")
    if (current := threshold.recommended) is not None:
        lines.append(
            f"Recommended: {current:.2f} A{force(current)}, with a margin of {threshold.margin:.0%}."
        )
    return Section("Holding threshold", ["coil, A", "slip, % ± 95 %", "rotation"], rows, lines)


def _pulls(pulls: Sequence[CurvePoint]) -> Section:
    gaps, currents = sorted({pull.gap for pull in pulls}), sorted({pull.current for pull in pulls})
    forces: dict[tuple[float, float], list[str]] = {}
    for pull in pulls:
        forces.setdefault((pull.gap, pull.current), []).append(f"{pull.force:.1f}")
    rows = [
        [f"{current:.3f}", *(", ".join(forces.get((gap, current), [NO_VALUE])) for gap in gaps)]
        for current in currents
    ]
    return Section("Driving force in N, by gap", ["coil, A", *(units.DEPTH.show(gap) for gap in gaps)], rows)
