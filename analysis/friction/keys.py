"""The JSON form of a tribometer's points, curves and stretches."""

from dataclasses import asdict
from typing import Any

from analysis.friction.accounting import Account
from analysis.friction.point import FrictionPoint
from analysis.friction.slip import Slip
from analysis.friction.wording import ShownCurve
from analysis.results.result import finite, value_and_u
from analysis.statistics.motion import Strokes
from analysis.statistics.regression import NOISE


def account_json(account: Account) -> dict[str, Any]:
    return {
        "row_counts": {kind.value: count for kind, count in account.row_counts.items()},
        "stretches": [
            {"kind": kind.value, "start": start, "end": end} for kind, start, end in account.stretches
        ],
    }


def curve_json(shown: ShownCurve) -> dict[str, Any]:
    curve = shown.curve
    return {
        "against": curve.against,
        "x_unit": shown.kind.si,
        "direction": "up" if curve.rising else "down",
        **{key: getattr(curve, key) for key in ("repeats", "start", "end")},
        "held": dict(curve.held),
        "x": curve.x.tolist(),
        "mu": [each.value for each in curve.mu],
        "mu_u": [each.u if NOISE in each.budget else None for each in curve.mu],
        "mu_dof": [finite(each.dof) for each in curve.mu],
        **{key: values.tolist() for key, values in shown.film.items()},
    }


def slip_json(slip: Slip | None) -> dict[str, float | None]:
    return {
        **value_and_u("slip", slip and slip.slip),
        **value_and_u("slide_roll_ratio", slip and slip.slide_roll_ratio),
    }


def point_json(point: FrictionPoint, timed: bool) -> dict[str, Any]:
    mu = point.mu
    known = mu if mu and any(term.source == NOISE for term in mu.terms) else None
    stick_slip = point.stick_slip and asdict(point.stick_slip)
    return {
        "kind": point.kind.value,
        "start": point.start,
        "end": point.end,
        "steady_from": point.steady_span[0] if point.steady_span else None,
        "steady_until": point.steady_span[1] if point.steady_span else None,
        **{key: getattr(point, key) for key in ("steady", "running_in", "rows", "samples", "spikes")},
        **{key: getattr(point, key) for key in ("normal_force", "sliding_speed", "spindle_speed")},
        **value_and_u("stress", point.stress),
        "mu": mu and mu.value,
        "mu_u": known and known.u,
        "mu_dof": known and finite(known.dof),
        "mu_interval": known and list(known.interval),
        "mu_budget": known and known.budget,
        "mu_mean": point.mu_mean,
        "mu_peak": point.mu_peak,
        "mu_static": point.mu_static,
        "distance": point.distance,
        "cycles": point.strokes and len(point.strokes.mu) // 2,
        "loops": point.loops and {key: value for key, value in vars(point.loops).items() if key != "drawn"},
        **slip_json(point.slip),
        "strokes": point.strokes and _strokes_json(point.strokes, timed),
        "stick_slip": stick_slip and (stick_slip if timed else {**stick_slip, "frequency": None}),
        "excluded": point.excluded,
        "message": "; ".join(map(str, point.notes)) or None,
    }


def _strokes_json(strokes: Strokes, timed: bool) -> dict[str, Any]:
    return {
        "count": len(strokes.mu),
        "frequency": strokes.frequency if timed else None,
        "mu_forward": float(strokes.mu[strokes.forward].mean()),
        "mu_backward": float(strokes.mu[~strokes.forward].mean()),
        **{key: getattr(strokes, key).tolist() for key in ("start", "mu", "peak")},
    }
