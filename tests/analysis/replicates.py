"""Repeated runs made from known truths, and how often the intervals on them hold the truth."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from analysis.combined.comparison import compare
from analysis.combined.pooling import pool
from analysis.laws.law import LawPoint
from analysis.results.result import Origin
from analysis.statistics.uncertainty import Estimate, Term
from tests.analysis.synthetic import STRESSES, law

PLACES = (STRESSES[0], STRESSES[3], STRESSES[6])


def oiled(stress):
    return 0.07 + 0.4e-10 * stress + 1e-19 * stress**2


@dataclass(frozen=True)
class Lab:
    """Standard deviations. `offset`, `tilt` (at the ends) and `scale` differ by run, but not `gain`."""

    designs: tuple = (STRESSES,) * 4
    noise: float = 0.0005
    offset: float = 0.0
    tilt: float = 0.0
    scale: float = 0.0
    gain: float = 0.0


def made(name, readings, simulated=True):
    """What `pool` needs of a result."""
    origin = Origin(name, "cam", "", "completed", simulated, {}, [])
    return SimpleNamespace(origin=origin, messages=[], readings=lambda: readings, details=list)


def replicates(rng, lab, truth, gain, calibration="one"):
    runs = []
    for index, stresses in enumerate(lab.designs):
        offset, tilt, scale = rng.normal(0, [lab.offset, lab.tilt, lab.scale])
        readings = []
        for number, stress in enumerate(stresses, 1):
            true = truth(stress) * (1 + scale) + offset + tilt * (stress - 287e6) / 154e6
            mu = gain * true + rng.normal(0, lab.noise)
            terms = (Term("noise", lab.noise), Term("tape_tension gain", lab.gain * mu))
            readings.append(
                LawPoint(number, Estimate(mu, terms), Estimate(stress), stated={"tape_tension": calibration})
            )
        runs.append(made(f"{truth.__name__}{index}.h5", readings))
    return runs


def pooled_coverage(lab, trials):
    """In %, at each of `PLACES`."""
    hits = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        curve = pool(replicates(rng, lab, law, rng.normal(1, lab.gain))).group.law
        hits.append([_holds(curve.at(stress), law(stress)) for stress in PLACES])
    return 100 * np.mean(hits, axis=0)


def compared_coverage(lab, trials, *, recalibrated=False):
    """In %, of the difference at each of `PLACES` and of the ratio at the middle one."""
    hits = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        first, second = rng.normal(1, lab.gain, 2)
        groups = {
            "dry": replicates(rng, lab, law, first),
            "oiled": replicates(rng, lab, oiled, *((second, "another") if recalibrated else (first,))),
        }
        (difference,) = compare(groups).differences
        ratio = _holds(difference.ratio(PLACES[1]), oiled(PLACES[1]) / law(PLACES[1]))
        hits.append([*(_holds(difference.at(s), oiled(s) - law(s)) for s in PLACES), ratio])
    return 100 * np.mean(hits, axis=0)


def _holds(estimate, truth):
    return abs(estimate.value - truth) <= estimate.half_width
