"""From the friction law, the pair and the measurements to k, C₁ and the wear at any place.

One function computes them all, and is differentiated with respect to each input. So an error that enters both
the fit of C₁ and a forecast, such as the scale of μ or of k, cancels as far as it really does.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.contact import Cylinder, line_contact, load_for_stress, peak_stress
from analysis.documents.schema import Measured
from analysis.errors import InputError
from analysis.laws.curve import Curve, Fitted
from analysis.runs.runlog import Floats
from analysis.statistics.uncertainty import Estimate, Term
from analysis.wear import model
from analysis.wear.proportion import Proportion, fit_proportion
from analysis.wear.setting import Setting

SLIP_SCATTER, WEAR_SCATTER = "scatter of the measured slip", "scatter of the measured wear"

_STEP = 1e-3
"""This is the step for numerical derivatives, as a share of an input's uncertainty."""
_LAW_STEP = 1e-7

Values = Mapping[str, float]


@dataclass(frozen=True)
class Places:
    """These are places on the cam. Each is given by its stress in Pa or, with `by_load`, its load in N."""

    given: Floats
    by_load: bool = False
    curvature: Floats | None = None
    """On a profile, this is the cam's curvature at each place. If it is None, the eccentric's is used."""


@dataclass(frozen=True)
class SlipTest:
    places: Places
    slip: Floats
    by_speeds: bool
    """If it is True, `slip` holds the roller's speed divided by the cam's."""


@dataclass(frozen=True)
class WearTest:
    places: Places
    cycles: Floats
    wear: Floats
    wear_u: Floats | None


@dataclass(frozen=True)
class State:
    """This is the state of the contact at some places."""

    pair: model.Pair
    load: Floats
    stress: Floats
    mu: Floats
    work: Floats


@dataclass(frozen=True)
class Solution:
    """Holds the law, k and C₁ for one set of input values."""

    values: Values
    law: Floats
    k: float
    c1: float | None = None


@dataclass(frozen=True)
class Calculation:
    setting: Setting
    law: Curve[Fitted] | None
    slip_test: SlipTest | None
    wear_test: WearTest | None
    as_printed: bool

    @cached_property
    def slip_fit(self) -> Proportion | None:
        return fit_proportion(*self.slips(self.nominal_values)) if self.slip_test else None

    @cached_property
    def wear_fit(self) -> Proportion | None:
        if not (test := self.wear_test):
            return None
        state = self.state(test.places, self._without_c1(self.nominal_values, self._nominal_law))
        if (state.work <= 0).any():
            raise InputError(
                f"At {state.stress[state.work <= 0][0] / 1e6:.0f} MPa, where wear was measured, friction "
                "does no work: the law gives no μ above zero. Measure μ over the same stresses as the wear."
            )
        return fit_proportion(state.work * test.cycles, test.wear, test.wear_u)

    @cached_property
    def nominal(self) -> Solution:
        return self._solved(self.nominal_values, self._nominal_law)

    def slips(self, values: Values) -> tuple[Floats, Floats]:
        """Returns the slip test's stresses and its slips δ."""
        assert self.slip_test
        pair, _, stress = self._contact(self.slip_test.places, values)
        slip = self.slip_test.slip
        return stress, model.roller_slip(1.0, slip, pair) if self.slip_test.by_speeds else slip

    def state(self, places: Places, solution: Solution | None = None) -> State:
        solution = solution or self.nominal
        pair, load, stress = self._contact(places, solution.values)
        mu = self.law.basis.design(stress) @ solution.law if self.law else np.zeros_like(stress)
        work = model.friction_work(stress, mu, solution.k, pair, as_printed=self.as_printed)
        return State(pair, load, stress, mu, work)

    def k(self) -> Estimate:
        return self._estimates(np.array([[each.k] for each in self._solutions]))[0]

    def c1(self) -> Estimate | None:
        if self.nominal.c1 is None:
            return None
        return self._estimates(np.array([[each.c1] for each in self._solutions]))[0]

    def rates(self, places: Places) -> list[Estimate | None]:
        """Returns each place's wear per cycle in m, or None without C₁ or where the law's μ is negative."""
        if self.nominal.c1 is None or not self.law:
            return [None] * len(places.given)
        rates = [model.wear_per_cycle(each.c1, self.state(places, each).work) for each in self._solutions]
        return [rate if rate.value >= 0 else None for rate in self._estimates(np.array(rates))]

    @cached_property
    def nominal_values(self) -> Values:
        return {name: given.value for name, given in self.setting.inputs().items()}

    @cached_property
    def _nominal_law(self) -> Floats:
        return self.law.regression.parameters[: self.law.basis.degree + 1] if self.law else np.zeros(0)

    @cached_property
    def _doubts(self) -> dict[str, tuple[Measured, float]]:
        """Returns each uncertain input with its degrees of freedom. A fit's scatter is an input of zero."""
        doubts = {name: (given, np.inf) for name, given in self.setting.inputs().items()}
        for name, fit in ((SLIP_SCATTER, self.slip_fit), (WEAR_SCATTER, self.wear_fit)):
            if fit:
                doubts[name] = Measured(0.0, fit.u), fit.dof
        return {name: doubt for name, doubt in doubts.items() if doubt[0].u}

    @cached_property
    def _solutions(self) -> list[Solution]:
        """Returns the nominal solution, then one for a small step in each input and each term of the law."""
        values, law = self.nominal_values, self._nominal_law
        stepped = ({**values, name: each.value + _STEP * each.u} for name, (each, _) in self._doubts.items())
        return [
            self.nominal,
            *(self._solved(each, law) for each in stepped),
            *(self._solved(values, law + _LAW_STEP * step) for step in np.eye(len(law))),
        ]

    def _estimates(self, outputs: Floats) -> list[Estimate]:
        """Makes an estimate from each column of `outputs`, which has a row for each of `_solutions`."""
        changes, count = outputs[1:] - outputs[0], len(self._doubts)
        estimates = []
        for value, change in zip((outputs[0] + 0.0).tolist(), changes.T, strict=True):
            effects = zip(self._doubts.items(), (change[:count] / _STEP).tolist(), strict=True)
            terms = [Term(name, effect, dof) for (name, (_, dof)), effect in effects]
            if self.law and change[count:].any():
                of_law = self.law.combination(change[count:] / _LAW_STEP)
                terms.append(Term("friction law", of_law.u, of_law.dof))
            estimates.append(Estimate(value, tuple(terms)))
        return estimates

    def _without_c1(self, values: Values, law: Floats) -> Solution:
        if self.slip_fit:
            return Solution(
                values, law, self.slip_fit.factor(*self.slips(values)) + values.get(SLIP_SCATTER, 0)
            )
        return Solution(values, law, values.get("k", model.PAPER_K))

    def _solved(self, values: Values, law: Floats) -> Solution:
        solution = self._without_c1(values, law)
        if not (self.wear_fit and (test := self.wear_test)):
            return replace(solution, c1=values.get("c1"))
        work = self.state(test.places, solution).work * test.cycles
        return replace(solution, c1=self.wear_fit.factor(work, test.wear) + values.get(WEAR_SCATTER, 0))

    def _contact(self, places: Places, values: Values) -> tuple[model.Pair, Floats, Floats]:
        """Returns the pair, loads and stresses. As printed, eq. 10 links load and stress; a₀ stays exact."""
        bodies = [
            Cylinder(*(values[f"{body}{part}"] for part in ("_radius", ".youngs_modulus", ".poisson_ratio")))
            for body in ("eccentric", "roller")
        ]
        cam, roller, width = 1 / values["eccentric_radius"], values["roller_radius"], values["contact_width"]
        exact, used = (
            line_contact(bodies[0], bodies[1], width, as_printed=p) for p in (False, self.as_printed)
        )
        pair = model.Pair(cam, roller, width, exact.compliance)
        if places.curvature is not None:
            roller, width = values.get("profile_roller_radius", roller), values.get("profile_width", width)
            pair = model.Pair(places.curvature, roller, width, exact.compliance)
        contact = replace(pair.contact, compliance=used.compliance)
        if places.by_load:
            return pair, places.given, peak_stress(places.given, contact)
        return pair, load_for_stress(places.given, contact), places.given
