"""Guided calibrations on a virtual stand, for the tests and the benchmark."""

from pathlib import Path

import numpy as np

from analysis import analyze
from rig.calibrate.alone import reader
from rig.calibrate.guided import Guide
from rig.calibrate.keeping import keep
from rig.calibrate.order import Order
from rig.calibrate.result import judge
from rig.runner.runner import run_plan
from rig.stand.file import load_stand
from tests.rig.virtual import load, measure, spin, steps

WRONG_GAUGE = {"load_gain": 1.03, "load_curvature": 0.01, "hysteresis": 0.5}


def study(*forces):
    point = (spin(), 'do = "wait", duration = "2 s"', measure(2), spin(0))
    return steps(
        'do = "tare", duration = "1 s"', *(step for force in forces for step in (load(force), *point))
    )


def guided(stand, channel, at=None, **options):
    """The guide once it has run, and how that ended."""
    guide = Guide(stand.stand, Order.typed(channel, **{"dwell": "1 s", **options}), at)
    controller = (
        stand.controller() if guide.drives else reader(stand.stand.wiring, channel, stand.clock, stand.ports)
    )
    return guide, run_plan(controller, None, guide.plan, stand.operator, stand)


def calibrate(stand, channel, at=None, **options):
    """The verdict and its file, which the stand uses from then on."""
    guide, outcome = guided(stand, channel, at, **options)
    assert outcome.status == "completed", outcome
    verdict, file = judge(guide.order, guide.evidence, stand.stand), Path(stand.log).with_name("stand.toml")
    file.write_text(stand.stand.text, encoding="utf-8")
    path = keep(verdict, stand.stand, file, file.parent)
    stand.stand = load_stand(file)
    return verdict, path


def reanalysed(log, *files):
    return analyze(log, calibrations=files).to_json()


def mu_errors(stand, result):
    """Each point's error as a share of the hidden law at the same stress, and in its own uncertainties."""
    stress, mu, u = (np.array([point[key] for point in result["points"]]) for key in ("stress", "mu", "mu_u"))
    truth = stand.plant.settings.law(stress)
    return mu / truth - 1, (mu - truth) / u
