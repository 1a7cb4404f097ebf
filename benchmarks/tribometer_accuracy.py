"""The tribometers' results and loops against the simulator's truth, in virtual time.

python -m benchmarks.tribometer_accuracy
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest.mock import patch

import numpy as np

from tests.campaign.quick_clock import QuickClock
from tests.rig.virtual import load, measure
from tests.tribometer.rigs import BARE, TARE, PinOnDisk, Reciprocating, slide

SEEDS, HEALTHY = range(1, 21), range(1, 201)
SPRINGS = (1e4, 1e5, 1e6)


def on(kind, study, plant, seed):
    with tempfile.TemporaryDirectory() as folder, patch("rig.simulated.virtual.VirtualClock", QuickClock):
        return study(kind(folder, seed, **plant), seed)


def finished(stand, protocol, **parameters):
    outcome = stand.run(protocol, **parameters)
    assert outcome.status == "completed", outcome
    return stand.result()


def wear(stand, seed):
    energies = stand.watch(lambda plant: plant.cycle_energy)
    result = finished(stand, stand.stand.machine.protocols[0], **stand.stand.machine.demo_parameters)
    (point,) = result["points"]
    errors = [point["mu"] / 0.6 - 1, result["distance"] / stand.plant.travel - 1]
    steady = [energy for _, time, energy in energies if point["steady_from"] < time < point["steady_until"]]
    return [*errors, point["loops"]["cycle_energy"] / np.mean(steady) - 1] if point["loops"] else errors


def stribeck(stand, seed):
    warmth = stand.watch(lambda plant: plant.celsius)
    result = finished(stand, "stribeck", dwell="4 s", running_in="2 m")
    (curve,), times, celsius = result["curves"], *np.array([each[1:] for each in warmth]).T
    true = [
        stand.plant.contact.steady_mu(
            p["sliding_speed"], 20.0, np.interp((p["start"] + p["end"]) / 2, times, celsius)
        )
        for p in result["points"]
    ]
    return np.abs(np.array(curve["mu"]) / true[::-1] - 1).max()


def staircase(stand, seed, seizes):
    """The true seizure load lies anywhere between two stairs."""
    true = np.random.default_rng(seed).uniform(21, 29) + 10 * (seed % 6)
    object.__setattr__(stand.plant.settings, "seizure_load", true if seizes else 1e4)
    life = finished(stand, "load-staircase", dwell="4 s", running_in="0.3 m")["life"]
    return (
        (life["last_load_passed"], life["normal_force"]) == (true // 10 * 10, true // 10 * 10 + 10)
        if seizes
        else life["lower_bound"]
    )


def holding(stand, seed):
    assert stand.tune("normal_force").is_good
    seen = stand.watch(lambda plant: plant.normal_force)
    heat = 'do = "set", temperature = "60 degC"'
    assert (
        stand.do(TARE, load(50), slide(), 'do = "wait", duration = "8 s"', heat, measure(30)).status
        == "completed"
    )
    held = np.array([newtons for label, _, newtons in seen if label.startswith("Measure")])
    return np.abs(held / 50 - 1).max(), max(
        newtons for label, _, newtons in seen if label.startswith("Load")
    ) / 50 - 1


def main():
    with ProcessPoolExecutor() as pool:

        def worst(kind, study, plant, seeds=SEEDS):
            return np.abs(list(pool.map(partial(on, kind, study, plant), seeds))).max(axis=0)

        print("pin-on-disk: μ {:.2%}, distance {:.2%}".format(*worst(PinOnDisk, wear, {})), flush=True)
        print(
            "reciprocating: μ {:.2%}, distance {:.2%}, energy {:.2%}".format(*worst(Reciprocating, wear, {}))
        )
        print(f"Stribeck curve: {worst(PinOnDisk, stribeck, BARE):.2%}", flush=True)
        for seizes, seeds, words in (
            (True, SEEDS, "the right seizure load"),
            (False, HEALTHY, "no false seizure"),
        ):
            right = sum(pool.map(partial(on, PinOnDisk, partial(staircase, seizes=seizes), BARE), seeds))
            print(f"{words}: {right} of {len(seeds)}", flush=True)
        for spring in SPRINGS:
            plant = {"screw": "speed", "spring": spring, "run_out": 0.0, "gap": 5e-5, "dial": "absent"}
            print(
                "{:g} N/mm: held within {:.2%}, overshoot {:.1%}".format(
                    spring / 1e3, *worst(PinOnDisk, holding, plant, range(1, 6))
                )
            )


if __name__ == "__main__":
    main()
