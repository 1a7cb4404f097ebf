"""A wear forecast in words and tables, for the terminal and the report alike."""

import math
import re
from collections.abc import Sequence

from analysis.laws import wording as law_wording
from analysis.quantities import units
from analysis.quantities.units import KGF_PER_CM2, MODULUS
from analysis.results.result import NO_VALUE, Section, fixed, stated_row, with_interval
from analysis.statistics.uncertainty import Estimate
from analysis.wear.result import Forecast, Place

_MOST_ROWS = 24
_METHOD = Section(
    "Method",
    lines=[
        "A free roller lags behind pure rolling by δ = k·σ, and the two surfaces also stretch unequally in "
        "the contact. Friction then does the work A = 2·σ·μ·a²·α in each pass, and the wear after N cycles "
        "is ΔR = C₁·A·N (Tir and Serga, eq. 6, 9 and 14). With μ(σ) put in, this is their eq. 18.",
        "The uncertainties of the law, the dimensions, the materials, k and C₁ are propagated to first "
        "order. An error that enters both the fit of C₁ and the forecast cancels as far as it does in fact.",
        "Intervals are at 95 %, and are for the mean wear. One cam scatters about that as the measured ones "
        "did. Running-in, pitting and the change of the worn profile are not modelled.",
    ],
)


def summary(forecast: Forecast) -> list[Section]:
    sections = [_constants(forecast)]
    if forecast.predictions:
        sections.append(_places(forecast, "Forecast", forecast.predictions))
    if forecast.profile:
        sections.append(_profile(forecast))
    if forecast.tested:
        sections.append(_measured(forecast))
    if forecast.calculation.slip_test:
        sections.append(_slips(forecast))
    return sections


def details(forecast: Forecast) -> list[Section]:
    calculation, sections = forecast.calculation, []
    estimates = {
        "k": calculation.k(),
        "C₁": calculation.c1(),
        "worst wear": forecast.worst and forecast.worst.rate,
    }
    if shares := {
        name: _relative(each) for name, each in estimates.items() if each and each.u and each.value
    }:
        sections.append(law_wording.budget(shares, "Standard uncertainties, as shares of the value."))
    if forecast.predictions:
        sections.append(_contact(forecast.predictions))
    kinds = {"youngs_modulus": MODULUS, "poisson_ratio": units.NUMBER}
    rows = [
        stated_row(name, given, kinds.get(name.rpartition(".")[2], units.LENGTH))
        for name, given in calculation.setting.inputs().items()
        if name not in ("c1", "k")
    ]
    columns = ["quantity", "value", "standard uncertainty"]
    return [*sections, Section("Geometry and materials", columns, rows), _METHOD]


def count(cycles: float | None) -> str:
    if cycles is None:
        return "never"
    return f"{cycles:.0f}" if cycles < 1e3 else re.sub(r"e\+0?", "e", f"{cycles:.2e}")


def _relative(estimate: Estimate) -> Estimate:
    return Estimate(1.0, tuple(term._replace(effect=term.effect / estimate.value) for term in estimate.terms))


def _scientific(estimate: Estimate, scale: float = 1.0) -> str:
    if estimate.half_width < 1e-6 * estimate.value or not estimate.value:
        return f"{estimate.value * scale:.4g}"
    power = math.floor(math.log10(estimate.value * scale))
    return f"({with_interval(estimate, scale / 10.0**power)})e{power}"


def _micrometres(wear: Estimate | float | None) -> str:
    if isinstance(wear, Estimate):
        return with_interval(wear, 1e6) if wear.u > 1e-6 * wear.value else _micrometres(wear.value)
    return NO_VALUE if wear is None else f"{wear * 1e6:.4g}" if wear < 0.01 else f"{wear * 1e6:.0f}"


def _constants(forecast: Forecast) -> Section:
    calculation, k = forecast.calculation, forecast.calculation.k()
    lines = [f"k = {_scientific(k, 1e6)} 1/MPa = {k.value * KGF_PER_CM2:.3g} cm²/kgf"]
    if c1 := calculation.c1():
        scatter = calculation.wear_fit and calculation.wear_fit.scatter
        about = f". The measurements scatter about it by {scatter / c1.value:.1%}." if scatter else ""
        lines.append(f"C₁ = {_scientific(c1)} m/N{about}")
    if calculation.law:
        lines.append(f"{law_wording.formula(calculation.law.coefficients.tolist())}, with σ in MPa")
    if coefficients := forecast.coefficients():
        terms = " ".join(
            f"{'−' if b < 0 else '+'} {abs(b) * 1e6 ** (power + 1):.4e}·{law_wording.raised('σ', power)}"
            for power, b in enumerate(coefficients[1].tolist(), 4)
        )
        lines.append(f"ΔR = ({terms.removeprefix('+ ')})·N, in µm (eq. 18)")
    return Section("Constants (95 % intervals)", lines=lines)


def _thinned(rows: Sequence[Sequence[str]], kept: int | None = None) -> tuple[list[Sequence[str]], list[str]]:
    """Thins the rows to a number that is easy to read. If any is left out, a line of text says so."""
    step = math.ceil(len(rows) / _MOST_ROWS)
    shown = [row for index, row in enumerate(rows) if not index % step or index == kept]
    return shown, [f"These are {len(shown)} of {len(rows)} rows. --json and --export give all."] * (step > 1)


def _slips(forecast: Forecast) -> Section:
    solution = forecast.calculation.nominal
    rows = [
        [fixed(stress, 1e6, 1), fixed(slip, 0.01, 4), fixed(solution.k * stress, 0.01, 4)]
        for stress, slip in zip(*forecast.calculation.slips(solution.values), strict=True)
    ]
    return Section("Roller slip", ["σ\nMPa", "δ, measured\n%", "k·σ\n%"], *_thinned(rows))


def _measured(forecast: Forecast) -> Section:
    test = forecast.calculation.wear_test
    assert test
    rows, lines = _thinned(
        [
            [
                *(fixed(place.stress, 1e6, 1), count(cycles), _micrometres(wear)),
                _micrometres(place.rate.value * cycles if place.rate else None),
                _micrometres(forecast.with_constant_mu(place, cycles)),
            ]
            for place, cycles, wear in zip(forecast.tested, test.cycles, test.wear, strict=True)
        ]
    )
    columns = ["σ\nMPa", "cycles", "measured\nµm", "eq. 18\nµm", "eq. 15\nµm"]
    return Section(
        "Measured wear",
        columns,
        rows,
        [f"Eq. 15 has the same C₁, and μ = {forecast.constant_mu:.4f}.", *lines],
    )


def _life(forecast: Forecast, place: Place) -> str:
    if not place.rate:
        return NO_VALUE
    cycles, fewest, most = map(count, place.life(forecast.limit))
    return cycles if fewest == most else f"{cycles} ({fewest} to {most})"


def _places(forecast: Forecast, title: str, places: Sequence[Place]) -> Section:
    worn, around = any(place.rate for place in places), places[0].angle is not None
    limit = units.DEPTH.show(forecast.limit) if forecast.limit and worn else None
    rows = [
        [
            *([fixed(place.angle, units.ANGLE.si_per_shown, 1)] if around else []),
            "*" * forecast.is_outside(place) + fixed(place.stress, 1e6, 1),
            *(fixed(place.load, 1, 1), fixed(place.mu, 1, 4), fixed(place.slip, 0.01, 3)),
            _micrometres(place.wear(forecast.cycles)) if worn else fixed(place.work, 1e-3, 3),
            *([_life(forecast, place)] if limit else []),
        ]
        for place in places
    ]
    columns = [*(["angle\ndeg"] if around else []), "σ\nMPa", "load\nN", "μ", "δ\n%"]
    columns.append(f"wear at {count(forecast.cycles)}\nµm ± 95 %" if worn else "work\nmJ/m")
    shown, lines = _thinned(rows, places.index(forecast.worst) if forecast.worst in places else None)
    if any(map(forecast.is_outside, places)):
        lines.insert(0, "* Outside a measured range.")
    return Section(title, [*columns, *([f"cycles to {limit}\n(95 %)"] if limit else [])], shown, lines)


def _profile(forecast: Forecast) -> Section:
    table, worst = _places(forecast, "Around the profile", forecast.profile), forecast.worst
    if not worst or worst.angle is None:
        return table
    line = (
        f"Worst: at {units.ANGLE.show(worst.angle, 4)}, under {worst.stress / 1e6:.0f} MPa, "
        f"{_micrometres(worst.wear(forecast.cycles))} µm after {count(forecast.cycles)} cycles."
    )
    if forecast.limit:
        line += f" Cycles to {units.DEPTH.show(forecast.limit)}: {_life(forecast, worst)}."
    return Section(table.title, table.columns, table.rows, [*table.lines, line])


def _contact(places: Sequence[Place]) -> Section:
    rows = [
        [
            *(fixed(place.stress, 1e6, 1), fixed(place.half_width, 1e-6, 1)),
            *(
                NO_VALUE if v is None else f"{v:.4e}"
                for v in (place.slip, place.strain, place.alpha, place.work)
            ),
        ]
        for place in places
    ]
    return Section("The contact", ["σ, MPa", "a, µm", "δ", "q", "α", "A, J/m"], *_thinned(rows))
