"""The adaptive choice and an even sweep, on synthetic runs whose truth is known."""

import tomllib
from dataclasses import replace

import numpy as np

from analysis.cam.law import fit_study
from analysis.cam.points import CamAnalysis
from analysis.cam.stand import CamStand
from analysis.documents.physical import read_physical
from protocols.cam.choosing import choose
from tests.analysis.synthetic import make_run

LEVELS = 21


class Specimen:
    """One stand with one set of errors. `bump` adds a cubic term of that size to its law."""

    def __init__(self, seed, recipe, bump=0.0):
        self._seed, self._recipe, self._bump = seed, recipe, bump

    def adapt(self, target, most=30):
        """The windows are made ahead, at every stress that may be chosen, and analysed only if it is."""
        grid = np.linspace(target.low, target.high, LEVELS)
        each = 3 * most // 4 + 1
        run, stand = self._run(np.repeat(grid, each).tolist(), target)
        windows = [step for step in run.steps if step.kind == "measure"]
        unused = [iter(windows[level * each : (level + 1) * each]) for level in range(LEVELS)]
        points = []
        while (choice := choose(study := fit_study(points), target, last=len(points) == most)).stress:
            window = next(unused[np.argmin(np.abs(grid - choice.stress))])
            points += CamAnalysis(replace(run, steps=[window]), stand).points()
        return study, choice.text

    def sweep(self, target, count):
        return fit_study(
            CamAnalysis(*self._run(np.linspace(target.low, target.high, count).tolist(), target)).points()
        )

    def _run(self, stresses, target):
        run, _ = make_run(self._seed, replace(self._recipe, stresses=stresses))
        if self._bump:
            x = 2 * (np.array(stresses) - target.low) / (target.high - target.low) - 1
            each = len(run.channels["normal_force"].value) // (len(stresses) + 1)
            added = np.repeat([0, *(self._bump * (4 * x**3 - 3 * x))], each)
            run.channels["tape_tension"].value[:] += added * run.channels["normal_force"].value * 60 / 100
        return run, read_physical(CamStand, tomllib.loads(run.provenance["stand"]), "synthetic")
