"""How often the 95 % intervals of seeded synthetic runs hold the truth."""

import tomllib

import numpy as np

from analysis.cam.law import fit_study
from analysis.cam.points import CamAnalysis
from analysis.cam.stand import CamStand
from analysis.documents.physical import read_physical
from tests.analysis.synthetic import STRESSES, Recipe, law, make_run

CURVE_AT = (STRESSES[0], STRESSES[3], STRESSES[6])

NOISY = Recipe(normal_noise=0.3, tape_noise=0.1, errors={"normal_gain": 0.002, "tape_gain": 0.002})
MISCALIBRATED = Recipe(
    normal_noise=0.03,
    tape_noise=0.01,
    errors={
        **{"normal_gain": 1, "tape_gain": 1, "eccentric_radius": 0.1, "tape_radius": 0.2},
        **{"contact_width": 1, "modulus": 3, "bearing_friction": 20},
    },
)


def coverage(recipe, runs=1000):
    """In %: of μ at each point, and of the curve at each of `CURVE_AT`."""
    points, curve, stand = [], [], None
    for seed in range(runs):
        run, truths = make_run(seed, recipe)
        stand = stand or read_physical(CamStand, tomllib.loads(run.provenance["stand"]), "synthetic")
        study = fit_study(CamAnalysis(run, stand).points())
        points.append([_holds(p.friction.mu, truth) for p, truth in zip(study.points, truths, strict=True)])
        curve.append([_holds(study.law.at(stress), law(stress)) for stress in CURVE_AT])
    return 100 * np.mean(points, axis=0), 100 * np.mean(curve, axis=0)


def _holds(estimate, truth):
    low, high = estimate.interval
    return low <= truth <= high
