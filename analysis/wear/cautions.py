"""What a reader must know before trusting a wear forecast."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.laws.curve import stress_levels
from analysis.quantities import units
from analysis.wear.result import Forecast, Place

_NAMED = 3
_SAME_SHAPE = 0.2


def forecast_cautions(forecast: Forecast) -> list[str]:
    return [*_constants(forecast), *_outside(forecast), *_beyond_the_test(forecast), *_failures(forecast)]


def _constants(forecast: Forecast) -> Iterator[str]:
    calculation = forecast.calculation
    given, slip, wear = calculation.setting.wear, calculation.slip_fit, calculation.wear_fit
    if not (slip or given.k):
        yield "k is the paper's, for its roller of 50 mm on a cam of 120 mm. Measure your own with --slip."
    if slip and slip.trend:
        yield (
            f"δ/σ {'rises' if slip.trend > 0 else 'falls'} with the stress, so δ = k·σ does not describe the "
            "slip well. An error in either radius or tachometer shifts every δ alike: check those."
        )
    if wear and wear.trend:
        yield (
            f"The measured wear grows {'faster' if wear.trend > 0 else 'more slowly'} than the work of "
            "friction, so no single C₁ fits it well. Trust the forecast least at the ends of the range."
        )
    for name, fit in (("k", slip), ("C₁", wear)):
        if fit and fit.scatter is None and not fit.u:
            yield f"{name} rests on one measurement, so the intervals leave out its scatter. Measure more."
    if not calculation.law:
        return
    if calculation.nominal.c1 is None:
        yield "There is no wear without C₁. Fit it with --measured TABLE, or give --c1."
    elif given.c1 and not given.c1.u:
        yield 'The intervals leave out the uncertainty of C₁. State it, like --set c1.u="20 %".'
    if calculation.as_printed:
        yield "α follows eq. 7 as printed, and stresses eq. 10. A C₁ from this form is for this form alone."


def _outside(forecast: Forecast) -> Iterator[str]:
    def missed(places: Sequence[Place]) -> str:
        spans = (
            f"{name} from {low / 1e6:.0f} to {high / 1e6:.0f} MPa"
            for name, (low, high) in forecast.ranges.items()
            if any(forecast.is_outside(place, name) for place in places)
        )
        return f"outside the fitted range ({', '.join(spans)})"

    if asked := list(filter(forecast.is_outside, forecast.predictions)):
        shown = ", ".join(f"{p.stress / 1e6:.0f}" for p in asked[:_NAMED]) + ", ..." * (len(asked) > _NAMED)
        yield f"Extrapolated: {shown} MPa {'is' if len(asked) == 1 else 'are'} {missed(asked)}."
    if places := list(filter(forecast.is_outside, forecast.profile)):
        worst = " The worst place is among them." if forecast.worst in places else ""
        share = f"{len(places)} of the profile's {len(forecast.profile)} places"
        yield f"Extrapolated: {share} lie {missed(places)}.{worst}"
    if tested := list(filter(forecast.is_outside, forecast.tested)):
        yield f"C₁ rests on an extrapolation: some wear was measured {missed(tested)}."


def _beyond_the_test(forecast: Forecast) -> Iterator[str]:
    test, worst = forecast.calculation.wear_test, forecast.worst
    if test and worst and worst.rate:
        depth, deepest = (
            max(worst.rate.value * forecast.cycles, forecast.limit or 0.0),
            float(test.wear.max()),
        )
        if depth > 1.5 * deepest:
            yield (
                f"Extrapolated: the deepest measured wear is {units.DEPTH.show(deepest, 3)}. That wear stays "
                f"proportional to the cycles up to {units.DEPTH.show(depth, 4)} is an assumption."
            )
    levels = stress_levels([place.stress for place in forecast.tested])
    if test and any(np.ptp(test.cycles[level]) for level in levels):
        yield (
            "The intervals take each row of wear for a cam of its own. If one place was measured again after "
            "more cycles, keep only its last row, or they are too narrow."
        )
    own = 1 / forecast.calculation.nominal.values["eccentric_radius"]
    if any(abs(place.curvature / own - 1) > _SAME_SHAPE for place in forecast.profile):
        yield "k and C₁ are taken to hold at every curvature of the profile. The paper tried only one."


def _failures(forecast: Forecast) -> Iterator[str]:
    places = [*forecast.predictions, *forecast.profile]
    if forecast.calculation.law and (lost := [place.stress for place in places if place.mu is None]):
        yield f"No wear at {np.min(lost) / 1e6:.0f} MPa, where the friction law gives no μ above zero."
    if forecast.coefficients() and any(p.slip < p.strain / 2 for p in forecast.predictions):
        yield "Where δ < q/2, sliding reverses within the contact: the wear is eq. 9's, and eq. 18 fails."
