"""From what the user has (a friction law, measured wear, roller slip, a profile) to a wear forecast."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.cam.stand import is_cam_stand
from analysis.combined.members import Given
from analysis.combined.pooling import Pooled
from analysis.documents.schema import Allowed, between, errors_at, parse_toml
from analysis.errors import InputError
from analysis.files.textfile import hashed, read_text
from analysis.importing.hints import File
from analysis.quantities import units
from analysis.quantities.lists import split_list
from analysis.quantities.units import KGF_PER_CM2, Kind
from analysis.results.choices import LABELS
from analysis.results.result import Section, Sources, recomputed
from analysis.wear import wording
from analysis.wear.calculation import Calculation, Places
from analysis.wear.cautions import forecast_cautions
from analysis.wear.friction import FrictionLaw, Typed, measured_law, tabled_law, typed_law
from analysis.wear.measured import STRESSES, Tables
from analysis.wear.result import Forecast, Place, places_at
from analysis.wear.setting import ASSUMED, Constants, Setting, is_setting, read_setting, refuse_others

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAPER_CYCLES = 1.2e5
_PAPER_RANGE = (1350 * KGF_PER_CM2, 4500 * KGF_PER_CM2)
_USUAL_PLACES = 5
_CYCLES = between(1, 1e15, "1 to 1e15")
_DEPTHS = between(1e-9, 0.1, "1 nm to 100 mm")
_GREATEST_SLIP = 0.1
_WIDEST_STRIP = 0.3
"""This limits the contact's half-width over the smaller radius, as Hertz's theory needs a narrow strip."""


class WearResult(Forecast):
    def summary(self) -> list[Section]:
        return wording.summary(self)

    def details(self) -> list[Section]:
        return wording.details(self)

    def figures(self) -> list[tuple[str, "Figure"]]:
        from analysis.wear import figures

        return figures.draw(self)


def predict_wear(
    runs: Given | Pooled | Iterable[Given] | None = None,
    overrides: Mapping[str, object] | None = None,
    *,
    mu: Typed | os.PathLike[str] | None = None,
    measured: File | None = None,
    measured_cycles: float | str | None = None,
    slip: File | None = None,
    profile: File | None = None,
    stresses: str | Sequence[str] = (),
    loads: str | Sequence[str] = (),
    cycles: float | str | None = None,
    limit: str | None = None,
    stand: File | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    as_printed: bool = False,
) -> WearResult:
    """Predicts the wear of a cam, after Tir and Serga. The arguments are the options of `triborig wear`.

    The friction law is that of `runs`, as for `pool`, or of a saved result; or else `mu`, which is typed or a
    table. C₁ is fitted to the table `measured`, and k to the table `slip`; the overrides `c1` and `k` give
    them outright. Quantities are texts with their units, as in `stresses=["300 MPa"]`.
    """
    options = _recorded(locals())
    overrides, tables = dict(overrides or {}), Tables(columns or {}, units or {})
    for_pair = {name: value for name, value in overrides.items() if is_setting(name)}
    for_runs = {name: value for name, value in overrides.items() if name not in (*for_pair, *LABELS)}
    friction = _friction(runs, mu, for_runs, as_printed, tables)
    if not friction and (measured or profile or not slip):
        raise InputError("Give a friction law: the logs of runs, a result saved with --json, or --mu.")
    setting, notes = _setting(stand, friction, for_pair, tables)
    for name, given, option, table in (
        ("c1", setting.wear.c1, "measured", measured),
        ("k", setting.wear.k, "slip", slip),
    ):
        if given and table:
            raise InputError(f"Give either --{name} or --{option}, from which it is fitted.")

    calculation = Calculation(
        setting,
        friction.law if friction else None,
        tables.slip(Path(slip)) if slip else None,
        tables.wear(Path(measured), _count("--measured-cycles", measured_cycles)) if measured else None,
        as_printed,
    )
    _check_fits(calculation, slip, measured)
    tested = calculation.wear_test.cycles.max() if calculation.wear_test else _PAPER_CYCLES
    around = _profile(calculation, Path(profile), tables) if profile else []
    title, logs = ("Cam wear forecast", friction.runs) if friction else ("Roller slip", ())
    simulated = bool(friction and friction.simulated)
    origin = Sources("wear", title, logs, overrides, as_printed, options, tables.inputs, simulated)
    forecast = WearResult(
        *(origin, calculation, _count("--cycles", cycles) or float(tested), _limit(limit)),
        *(_asked(calculation, stresses, loads), around, friction.stress_range if friction else None, None),
    )
    forecast = _with_defaults(forecast)
    messages = [*recomputed(for_runs), *(friction.messages if friction else ()), *tables.messages, *notes]
    return replace(forecast, messages=[*messages, *forecast_cautions(forecast)])


def _recorded(arguments: Mapping[str, object]) -> dict[str, object]:
    """Returns the arguments that were given, except those that a result records separately."""
    return {
        name: os.fspath(given) if isinstance(given, os.PathLike) else given
        for name, given in arguments.items()
        if given and name not in ("runs", "overrides", "as_printed")
    }


def _friction(
    runs: Any,
    mu: Typed | os.PathLike[str] | None,
    overrides: Mapping[str, object],
    as_printed: bool,
    tables: Tables,
) -> FrictionLaw | None:
    if runs and mu is not None:
        raise InputError("Give either runs or --mu, not both.")
    if runs:
        return measured_law(runs, overrides, as_printed, tables)
    if isinstance(mu, os.PathLike) or (isinstance(mu, str) and Path(mu).suffix[1:].isalpha()):
        return tabled_law(Path(mu), overrides, tables)
    refuse_others(overrides)
    return None if mu is None else typed_law(mu)


def _setting(
    stand: File | None, friction: FrictionLaw | None, overrides: Mapping[str, object], tables: Tables
) -> tuple[Setting, list[str]]:
    """Returns the setting, and notes that say where its values come from."""
    if stand:
        document = parse_toml(read_text(Path(stand)), str(stand))
        if "rig" in document and not is_cam_stand(document["rig"]):
            raise InputError(f'{stand}: is a {document["rig"]} stand. Give one with rig = "cam".')
        tables.inputs.append(hashed(Path(stand)))
        return read_setting(document, str(stand), overrides), []
    if friction and (logged := friction.stand()):
        changed = ", ".join(
            name for name in overrides if name.removesuffix(".u") not in Constants.model_fields
        )
        apart = (
            f"{changed}: changed for the pair that wears. For a friction run, write --set FILE:NAME=VALUE."
        )
        return read_setting(*logged, overrides), [apart] if changed else []
    usual = read_setting(ASSUMED, "", {}).inputs()
    names = ", ".join(name for name in usual if not any(key.endswith(name) for key in overrides))
    assumed = f"Assumed, and illustrative: {names}. Give your own, or --stand."
    return read_setting(ASSUMED, "", overrides), [assumed] if names else []


def _check_fits(calculation: Calculation, slip: File | None, measured: File | None) -> None:
    if calculation.slip_test:
        stresses, slips = calculation.slips(calculation.nominal_values)
        if calculation.slip_fit and (
            np.abs(slips).max() > _GREATEST_SLIP or calculation.slip_fit.factor(stresses, slips) < 0
        ):
            raise InputError(
                f"{slip}: gives a slip from {slips.min():.2%} to {slips.max():.2%}, where a free roller lags "
                "by a fraction of a per cent. Check the columns, their units, and the radii (--set "
                "eccentric_radius, roller_radius)."
            )
    if measured and (calculation.nominal.c1 or 0.0) <= 0:
        raise InputError(
            f"{measured}: gives no C₁ above zero. Measure after more cycles, or at higher stresses."
        )


def _read(option: str, written: object, kind: Kind, allowed: Allowed) -> float:
    with errors_at("", (option,), written):
        return allowed.check(written, kind).value


def _count(option: str, written: object) -> float | None:
    return None if written is None else _read(option, written, units.NUMBER, _CYCLES)


def _limit(written: str | None) -> float | None:
    return None if written is None else _read("--limit", written, units.DEPTH, _DEPTHS)


def _asked(
    calculation: Calculation, stresses: str | Sequence[str], loads: str | Sequence[str]
) -> list[Place]:
    found = []
    for option, typed, kind, allowed in (
        ("--stress", stresses, units.STRESS, between(*STRESSES, "0.1 MPa to 20 GPa")),
        ("--load", loads, units.FORCE, between(1e-3, 1e8, "1 mN to 100 MN")),
    ):
        texts = []
        for each in [typed] if isinstance(typed, str) else typed:
            with errors_at("", (option,), each):
                texts += split_list(str(each)) or [""]
        given = np.array([_read(option, text, kind, allowed) for text in texts])
        for text, place in zip(
            texts, places_at(calculation, Places(given, kind == units.FORCE)), strict=True
        ):
            _check_strip(f"{option} {text}", place, calculation.nominal.values["roller_radius"])
            found.append(place)
    return found


def _profile(calculation: Calculation, path: Path, tables: Tables) -> list[Place]:
    values = calculation.nominal.values
    roller = values.get("profile_roller_radius", values["roller_radius"])
    profile = tables.profile(path, roller, 1 / values["eccentric_radius"])
    places = places_at(calculation, profile.places, profile.angles)
    for line, place in zip(profile.lines, places, strict=True):
        _check_strip(f"{path}: line {line}", place, roller)
    return places


def _check_strip(where: str, place: Place, roller_radius: float) -> None:
    if place.half_width * max(abs(place.curvature), 1 / roller_radius) > _WIDEST_STRIP:
        raise InputError(
            f"{where}: the contact would be {units.LENGTH.show(2 * place.half_width, 3)} wide, which is too "
            "much for Hertz's theory at these radii. Check the units, the radii and the moduli."
        )


def _with_defaults(forecast: WearResult) -> WearResult:
    """Adds places across the measured range if none was asked for, and takes eq. 15's μ from its start."""
    calculation, ranges = forecast.calculation, forecast.ranges
    if not calculation.law:
        return forecast
    low, high = ranges.get("wear") or ranges.get("friction") or _PAPER_RANGE
    if not (forecast.predictions or forecast.profile):
        stresses = np.unique(np.linspace(low, high, _USUAL_PLACES))
        forecast = replace(forecast, predictions=places_at(calculation, Places(stresses)))
    return replace(
        forecast, constant_mu=calculation.setting.wear.constant_mu or calculation.law.at(low).value
    )
