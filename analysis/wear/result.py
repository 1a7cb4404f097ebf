"""A wear forecast, and its JSON form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.results.result import Sources, value_and_u
from analysis.runs.runlog import Floats
from analysis.statistics.uncertainty import Estimate
from analysis.wear import model
from analysis.wear.calculation import Calculation, Places


@dataclass(frozen=True)
class Place:
    """Describes the contact at one load, and the wear there. Without a law it has no μ and no work."""

    load: float
    stress: float
    half_width: float
    curvature: float
    slip: float
    strain: float
    alpha: float
    mu: float | None
    work: float | None
    rate: Estimate | None
    """This is the wear rate, in m per cycle."""
    angle: float | None = None

    def wear(self, cycles: float) -> Estimate | None:
        if not self.rate:
            return None
        terms = tuple(term._replace(effect=term.effect * cycles) for term in self.rate.terms)
        return Estimate(self.rate.value * cycles, terms)

    def life(self, limit: float | None) -> tuple[float | None, float | None, float | None]:
        """Returns the cycles until the wear reaches `limit`, and their interval's ends. None means never."""
        if not (self.rate and limit):
            return None, None, None
        rates = (self.rate.value, *self.rate.interval[::-1])
        cycles, fewest, most = (limit / rate if rate > 1e-290 else None for rate in rates)
        return cycles, fewest, most


def places_at(calculation: Calculation, places: Places, angles: Floats | None = None) -> list[Place]:
    state, rates = calculation.state(places), calculation.rates(places)
    slip, strain = calculation.nominal.k * state.stress, state.pair.strain(state.stress)
    alpha = model.work_invariant(slip, strain, as_printed=calculation.as_printed)
    contact = (state.load, state.stress, state.pair.strip_factor * state.stress, state.pair.curvature)
    rows = np.column_stack(np.broadcast_arrays(*contact, slip, strain, alpha, state.mu, state.work)).tolist()
    found = []
    for index, (row, rate) in enumerate(zip(rows, rates, strict=True)):
        if not calculation.law or (row[-2] <= 0 and row[0]):
            row[-2:], rate = (None, None), None
        found.append(Place(*row, rate, None if angles is None else float(angles[index])))  # type: ignore[call-arg]
    return found


@dataclass(frozen=True)
class Forecast:
    origin: Sources
    calculation: Calculation
    cycles: float
    limit: float | None
    predictions: Sequence[Place]
    profile: Sequence[Place]
    law_range: tuple[float, float] | None
    constant_mu: float | None
    """This is the constant μ that eq. 15 uses."""
    messages: Sequence[str] = ()

    @cached_property
    def worst(self) -> Place | None:
        """Returns the most worn place of the profile, or else of the predictions. None if any has no rate."""
        places = self.profile or self.predictions
        rates = [place.rate.value for place in places if place.rate]
        return places[int(np.argmax(rates))] if places and len(rates) == len(places) else None

    @cached_property
    def tested(self) -> list[Place]:
        """Returns the places at which wear was measured."""
        test = self.calculation.wear_test
        return places_at(self.calculation, test.places) if test else []

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Returns the ranges of stress over which friction, slip and wear were measured."""
        found = {"friction": self.law_range} if self.law_range else {}
        if self.calculation.slip_test:
            stresses, _ = self.calculation.slips(self.calculation.nominal.values)
            found["slip"] = float(stresses.min()), float(stresses.max())
        if self.tested:
            found["wear"] = min(p.stress for p in self.tested), max(p.stress for p in self.tested)
        return found

    def is_outside(self, place: Place, of: str | None = None) -> bool:
        """Tells whether a place is outside any range, or the named one. The margin is for hand-set loads."""
        spans = (span for name, span in self.ranges.items() if of in (None, name))
        return bool(place.load) and not all(low * 0.98 <= place.stress <= high * 1.02 for low, high in spans)

    def coefficients(self) -> tuple[Floats, Floats] | None:
        """Returns A₁ and A₂ of eq. 15, and the coefficients B of eq. 18."""
        calculation, solution = self.calculation, self.calculation.nominal
        if solution.c1 is None or not calculation.law:
            return None
        pair = calculation.state(Places(np.zeros(1))).pair
        a = model.constant_mu_coefficients(solution.c1, solution.k, pair, as_printed=calculation.as_printed)
        return a, model.wear_coefficients(calculation.law.coefficients, a)

    def with_constant_mu(self, place: Place, cycles: float) -> float | None:
        """Returns the wear by eq. 15, with the same C₁."""
        if not (place.rate and place.mu and self.constant_mu):
            return None
        return place.rate.value * cycles * self.constant_mu / place.mu

    def to_json(self) -> dict[str, Any]:
        calculation, worst, coefficients = self.calculation, self.worst, self.coefficients()
        law = calculation.law and {
            "coefficients": calculation.law.coefficients.tolist(),
            "stress_range": self.law_range and list(self.law_range),
        }
        return {
            **self.origin.to_json(),
            "law": law,
            **_estimate_json("k", calculation.k()),
            **_estimate_json("c1", calculation.c1()),
            "c1_scatter": calculation.wear_fit and calculation.wear_fit.scatter,
            "a_coefficients": coefficients and coefficients[0].tolist(),
            "b_coefficients": coefficients and coefficients[1].tolist(),
            "constant_mu": self.constant_mu,
            "stress_range": self._common_range(),
            "cycles": self.cycles,
            "limit": self.limit,
            "worst_stress": worst and worst.stress,
            "worst_angle": worst and worst.angle,
            **self._wear_json(worst),
            "wear_budget": wear.budget if worst and (wear := worst.wear(self.cycles)) else None,
            "predictions": [self._prediction_json(place) for place in self.predictions],
            "profile": [
                {"angle": p.angle, "curvature": p.curvature, **self._place_json(p)} for p in self.profile
            ],
            "measured": self._measured_json(),
            "slips": self._slips_json(),
            "messages": list(self.messages),
        }

    def _common_range(self) -> list[float] | None:
        spans = self.ranges.values()
        common = [max(low for low, _ in spans), min(high for _, high in spans)] if spans else None
        return common if common and common[0] <= common[1] else None

    def _wear_json(self, place: Place | None) -> dict[str, Any]:
        cycles, *interval = place.life(self.limit) if place else (None,)
        return {
            **_estimate_json("wear_rate", place.rate if place else None),
            **_estimate_json("wear", place.wear(self.cycles) if place else None),
            "cycles_to_limit": cycles,
            "cycles_to_limit_interval": interval if cycles else None,
        }

    def _place_json(self, place: Place) -> dict[str, Any]:
        keys = ("load", "stress", "half_width", "mu", "slip", "alpha", "work")
        return {
            **{key: getattr(place, key) for key in keys},
            "q": place.strain,
            **self._wear_json(place),
            "extrapolated": self.is_outside(place),
        }

    def _prediction_json(self, place: Place) -> dict[str, Any]:
        xi = float(model.displacement_invariant(place.slip, place.strain, place.half_width * place.curvature))
        return {
            **self._place_json(place),
            "xi": xi,
            "displacement": xi / place.curvature,
            "wear_constant_mu": self.with_constant_mu(place, self.cycles),
        }

    def _measured_json(self) -> list[dict[str, Any]]:
        if not (test := self.calculation.wear_test):
            return []
        return [
            {
                **{"load": place.load, "stress": place.stress, "cycles": cycles, "wear": wear},
                "wear_fitted": place.rate and place.rate.value * cycles,
                "wear_constant_mu": self.with_constant_mu(place, cycles),
            }
            for place, cycles, wear in zip(self.tested, test.cycles.tolist(), test.wear.tolist(), strict=True)
        ]

    def _slips_json(self) -> list[dict[str, float]]:
        if not self.calculation.slip_test:
            return []
        solution = self.calculation.nominal
        points = np.column_stack(self.calculation.slips(solution.values)).tolist()
        return [
            {"stress": stress, "slip": slip, "slip_fitted": solution.k * stress} for stress, slip in points
        ]


def _estimate_json(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return {**value_and_u(name, estimate), f"{name}_interval": estimate and list(estimate.interval)}
