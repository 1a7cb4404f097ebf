"""From the points of a calibration to its verdict, its file's contents, and its wording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from analysis.calibration.file import DRAG, PULSE_RATE, Calibration, CalibrationPoint, reading_name
from analysis.calibration.fitting import Fit, fit_curve, fit_scale
from analysis.cam.stand import CamStand
from analysis.documents.schema import Measured, validate
from analysis.errors import InputError
from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.results.result import NO_VALUE, Section
from rig.calibrate.order import Order
from rig.stand.file import StandFile

_NOTED_MISS, _GREATEST_MISS = 0.005, 0.02
"""A point this far from the curve, as a share of the span, gives a warning or a refusal."""
_AGREEING_US = 3.0
_BY_HAND = 1e-3
"""A hand tachometer is never trusted to better than this share, against a wheel's count of teeth."""


@dataclass(frozen=True)
class Evidence:
    """This holds the points and their origin. Without a `kind`, the references are plain numbers."""

    points: Sequence[CalibrationPoint]
    kind: Kind | None
    reading_unit: str | None
    method: str
    simulated: bool = False
    instrument: str = ""


@dataclass(frozen=True)
class Verdict:
    order: Order
    evidence: Evidence
    fit: Fit
    flaw: str | None = None
    """This says why the calibration must not be used."""
    error_before: float | None = None
    """This is the channel's error before the calibration, as a share of the span."""
    bearing_friction: Measured | None = None
    messages: Sequence[str] = ()
    _judged: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def measured(self) -> datetime:
        return self.order.measured or self._judged

    @property
    def pulses(self) -> Measured | None:
        """Returns the pulses per revolution, or None if this is not a pulse rate's calibration."""
        if (self.evidence.kind, self.evidence.reading_unit) != (units.ROTATION, PULSE_RATE):
            return None
        slope = float(self.fit.coefficients[1])
        u = math.hypot(math.sqrt(self.fit.covariance[1, 1]), self.order.reference_u * slope)
        return Measured(math.tau * slope, math.tau * u)

    def calibration(self, stand: StandFile | None) -> Calibration:
        order, evidence, fit = self.order, self.evidence, self.fit
        assert evidence.kind and evidence.reading_unit
        table = stand.document.get("channel", {}).get(order.channel, {}) if stand else {}
        keys = {
            "channel": order.channel,
            "measured": self.measured,
            "simulated": evidence.simulated,
            "method": evidence.method,
            "source": table.get("from", ""),
            "instrument": evidence.instrument,
            "note": order.note,
            "unit": evidence.kind.si,
            "reading_unit": evidence.reading_unit,
            "coefficients": fit.coefficients.tolist(),
            "covariance": fit.covariance.tolist(),
            "dof": fit.dof or None,
            "reference_u": order.reference_u,
            "points": list(fit.points),
        }
        return validate(Calibration, keys, f"The calibration of {order.channel}")

    def to_json(self) -> dict[str, Any]:
        evidence, fit = self.evidence, self.fit
        references = [point.reference for point in fit.points]
        derived = {"pulses_per_revolution": self.pulses, "bearing_friction": self.bearing_friction}
        return {
            "channel": self.order.channel or None,
            "measured": self.measured.isoformat(timespec="seconds"),
            "simulated": evidence.simulated,
            "unit": evidence.kind and evidence.kind.si,
            "reading_unit": evidence.reading_unit,
            "coefficients": fit.coefficients.tolist(),
            "standard_errors": np.sqrt(np.diag(fit.covariance)).tolist(),
            "covariance": fit.covariance.tolist(),
            "residual_sd": fit.residual_sd,
            "dof": fit.dof,
            "range": [min(references), max(references)] if references else None,
            "non_linearity": fit.non_linearity,
            "hysteresis": fit.hysteresis,
            "reference_u": self.order.reference_u,
            "error_before": self.error_before,
            **{name: each and each.value for name, each in derived.items()},
            **{f"{name}_u": each and each.u for name, each in derived.items()},
            "points": [
                {**point.model_dump(), "residual": residual}
                for point, residual in zip(fit.points, fit.residuals.tolist(), strict=True)
            ],
        }

    def figures(self) -> list[str]:
        """Returns a line for each key figure, for the terminal, the console and the head of the file."""
        fit, percent = self.fit, units.FRACTION.show
        shares = (("Non-linearity", fit.non_linearity), ("Hysteresis", fit.hysteresis))
        lines = [f"{name} {percent(share, 2)} of the span." for name, share in shares if share is not None]
        if friction := self.bearing_friction:
            lines = [f"bearing_friction = {friction.value:.4g}, standard uncertainty {friction.u:.2g}."]
        if pulses := self.pulses:
            lines.append(f"Pulses in a revolution: {pulses.value:.6g}, standard uncertainty {pulses.u:.2g}.")
        if (error := self.error_before) is not None:
            lines.append(
                f"Until now, the channel read {percent(abs(error), 3)} {'high' if error > 0 else 'low'}."
            )
        return lines

    def formula(self) -> str:
        kind, unit = self.evidence.kind, self.evidence.reading_unit
        terms = " + ".join(("B0", "B1 x", "B2 x^2")[: len(self.fit.coefficients)])
        return f"reading{f' in {reading_name(unit)}' if unit else ''} = {terms}" + (
            f", for x in {kind.si}" if kind else ""
        )

    def sections(self) -> list[Section]:
        fit, kind = self.fit, self.evidence.kind or units.NUMBER
        points = [
            [
                kind.show(p.reference, 7),
                "down" * p.falling,
                f"{p.reading:.7g}",
                units.FRACTION.reading(off / fit.span),
            ]
            for p, off in zip(fit.points, fit.residuals.tolist(), strict=True)
        ]
        terms = [
            [f"B{power}", f"{value:.12g}", f"{math.sqrt(variance):.8g}" if variance else NO_VALUE]
            for power, (value, variance) in enumerate(
                zip(fit.coefficients, np.diag(fit.covariance), strict=True)
            )
        ]
        scatter = (
            f"Residual standard deviation {fit.residual_sd or 0:.8g}, with {fit.dof} degrees of freedom."
        )
        title = f"{self.order.channel or 'Points'}: {self.evidence.method}"
        return [
            *([Section(title, ["reference", "", "reading", "off the curve"], points)] if points else []),
            Section(
                self.formula(),
                ["", "coefficient", "standard error"],
                terms,
                [scatter] * bool(fit.dof) + self.figures(),
            ),
        ]


def judge(order: Order, evidence: Evidence, stand: StandFile | None) -> Verdict:
    if evidence.kind == units.ROTATION:
        fit = fit_scale(evidence.points)
    else:
        fit = fit_curve(evidence.points, 1 if order.channel == DRAG else order.degree)
    verdict, said = Verdict(order, evidence, fit), []
    if order.channel == DRAG:
        return _drag(verdict, stand)
    worst = int(np.abs(fit.residuals).argmax())
    if (miss := abs(fit.residuals[worst]) / fit.span) > _NOTED_MISS:
        at = (evidence.kind or units.NUMBER).show(fit.points[worst].reference)
        text = f"Point {worst + 1}, at {at}, lies {miss:.1%} of the span off the curve. Check its reference."
        if miss > _GREATEST_MISS:
            return replace(verdict, flaw=text)
        said.append(text)
    if order.channel and not order.reference_u:
        said.append('The references count as exact. State how well they are known: --reference-u "0.05 %".')
    verdict = replace(verdict, messages=said)
    return _on_stand(verdict, stand) if stand else verdict


def whole_pulses(order: Order, pulses: float) -> Verdict:
    """Returns the verdict for a known number of pulses per revolution, which needs no measurement."""
    fit = Fit([], np.array([0.0, pulses / math.tau]), np.zeros((2, 2)), 0)
    return Verdict(order, Evidence([], units.ROTATION, PULSE_RATE, "pulses counted on the wheel"), fit)


def _on_stand(verdict: Verdict, stand: StandFile) -> Verdict:
    name, fit, unit = verdict.order.channel, verdict.fit, verdict.evidence.reading_unit
    spec, said = stand.wiring.channels[name], list(verdict.messages)
    ends = np.array([min(p.reference for p in fit.points), max(p.reference for p in fit.points)])
    low, high = np.polynomial.polynomial.polyval(ends, fit.coefficients).tolist()
    old = spec.to_si.get(unit) or spec.to_si.get(None)
    if spec.range.kind == verdict.evidence.kind and (old or spec.counter) and np.ptp(ends):
        read = (high - low) * spec.counter.pulse_angle if spec.counter else old(high) - old(low) if old else 0
        error = read / float(np.ptp(ends)) - 1
        verdict = replace(verdict, error_before=error if math.isfinite(error) else None)
    stated = stand.document.get("calibration", {})
    if isinstance(stated, dict) and isinstance(table := stated.get(name), dict) and "gain_u" in table:
        said.append(f"`gain_u` under [calibration.{name}] still adds to this. Keep it only for drift.")
    if pulses := verdict.pulses:
        given = stand.document["channel"][name].get("pulses_per_revolution")
        if given and abs(pulses.value - given) <= max(_AGREEING_US * pulses.u, _BY_HAND * given):
            # A wheel has so many teeth exactly, and slip is the small difference of two such scales.
            exact = whole_pulses(verdict.order, given).fit
            said = [
                f"The measured {pulses.value:.6g} pulses agree with the stand's {given:g}, which is kept."
            ]
            order = replace(verdict.order, reference_u=0.0)
            verdict = replace(verdict, order=order, fit=replace(exact, points=fit.points), error_before=None)
        else:
            said.append(
                f"If the wheel is on this shaft, count its teeth: --pulses {round(pulses.value)} is exact."
            )
    return replace(verdict, messages=said)


def _drag(verdict: Verdict, stand: StandFile | None) -> Verdict:
    (constant, slope), said = verdict.fit.coefficients, []
    if slope < 0:
        raise InputError("the tape pulls less under more weight. Check the tape's gauge, and the weights.")
    if abs(constant) > max(_AGREEING_US * math.sqrt(verdict.fit.covariance[0, 0]), 0.1):
        said.append(
            f"The tape pulls {constant:.2g} N with no weight on the hub, which μ does not allow for. "
            "Check the arm's balance, its seals, and that the roller is free."
        )
    if stand is None:
        return replace(verdict, messages=said)
    physical = stand.physical()
    assert isinstance(physical, CamStand)
    friction = physical.geometry.friction_from(verdict.calibration(stand))
    return replace(verdict, bearing_friction=friction, messages=said)
