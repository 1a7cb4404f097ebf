"""The drive's design calculations, which need no run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analysis.drive import model, wording
from analysis.drive.sizing import Balance, Sizing, seat_warnings
from analysis.drive.stand import Geometry, Magnet
from analysis.quantities import units
from analysis.results.result import Section, fixed

ASSUMED_GEOMETRY: Mapping[str, object] = {
    "bore_radius": "30 mm",
    "face_radius": "34 mm",
    "outer_radius": "38 mm",
    "offset_horizontal": "0.7071 mm",
    "offset_vertical": "0.7071 mm",
    "cone_half_angle": "0 deg",
    "ring_mass": "0.4079 kg",
}
"""The paper prints no geometry. This example is close to that of a 7212 bearing's inner ring."""


@dataclass(frozen=True)
class DriveDesign:
    geometry: Geometry
    cut: model.Cut
    k_k: float
    balance: Balance
    sizing: Sizing
    messages: list[str]

    def to_json(self) -> dict[str, Any]:
        seat = self.geometry.seat()
        return {
            "radial_force": self.cut.radial,
            "tangential_force": self.cut.tangential,
            "theta": model.direction(seat),
            "stable_band": model.stable_band(seat),
            "leader": self._leader,
            **self.balance.to_json(),
            "quick_force_range": [factor * self.cut.radial for factor in model.QUICK_FACTORS],
            "sizing": self.sizing.to_json(),
            "geometry": {name: getattr(value, "value", value) for name, value in self.geometry},
            "messages": self.messages,
        }

    def summary(self) -> list[Section]:
        balance = self.balance
        low, high = (factor * self.cut.radial for factor in model.QUICK_FACTORS)
        rows = [
            ("required force, by the balance", f"{balance.required_force:.1f} N"),
            (f"quick estimate, {self.k_k:g}·P_y", f"{balance.quick_force:.1f} N ({low:.0f} to {high:.0f} N)"),
            ("leader", self._leader),
            ("horizontal shoe, R_h", f"{balance.horizontal_reaction:.1f} N"),
            ("vertical shoe, R_v", f"{balance.vertical_reaction:.1f} N"),
        ]
        if balance.set_force is not None:
            rows[2:2] = [
                ("set force", f"{balance.set_force:.1f} N"),
                ("set over required", fixed(balance.force_ratio, 1, 2)),
            ]
        forces = f"P_y = {units.FORCE.show(self.cut.radial)}, P_z = {units.FORCE.show(self.cut.tangential)}"
        return [
            Section("Geometry", (), wording.geometry_rows(self.geometry), numeric=False),
            Section(f"For {forces}", (), rows, [wording.band_line(self.geometry.seat())], numeric=False),
            wording.sizing_section(self.sizing),
        ]

    @property
    def _leader(self) -> str:
        return "drive" if self.balance.required_force >= 0 else "wheel"


def uncovered(magnet: Magnet | None) -> str:
    """Explains why the force curve gives no force for a current or a gap."""
    if magnet is None or not (points := magnet.curve().points):
        return "this needs a --stand with a force curve, which the protocol force-curve measures."
    gaps = " to ".join(dict.fromkeys(units.DEPTH.show(each.gap) for each in (points[0], points[-1])))
    return f"the stand's force curve covers only {gaps}, up to {max(each.current for each in points):g} A."


def design_drive(
    geometry: Geometry,
    cut: model.Cut,
    magnet: Magnet | None,
    *,
    set_force: float | None = None,
    current: float | None = None,
    k_k: float | None = None,
    face_friction: float | None = None,
) -> DriveDesign:
    """Calculates the design. Raises ValueError if `current` is given and no force curve covers it."""
    seat, curve = geometry.seat(), magnet.curve() if magnet else None
    if current is not None:
        if not (magnet and curve) or (set_force := curve.force(current, magnet.gap)) is None:
            raise ValueError(f"{uncovered(magnet)} Or give --set-force.")
    elif magnet and curve and set_force is not None:
        current = curve.current(set_force, magnet.gap)
    k_k = k_k or (magnet.k_k if magnet else Magnet.model_fields["k_k"].default)
    balance = Balance.of(cut, seat, set_force, k_k)
    required = abs(balance.required_force)
    if magnet and curve and curve.rows and (current is not None or set_force is None):
        magnet = magnet.model_copy(update={"face_friction": face_friction or magnet.face_friction})
        sizing = Sizing.of(required, magnet, curve, current)
    else:
        sizing = Sizing.without_magnet(
            required, set_force, face_friction or (magnet.face_friction if magnet else None)
        )
    messages = [f"{warning[0].upper()}{warning[1:]}." for warning in balance.warnings()]
    return DriveDesign(
        geometry, cut, k_k, balance, sizing, [*messages, *sizing.warnings(), *seat_warnings(seat)]
    )
