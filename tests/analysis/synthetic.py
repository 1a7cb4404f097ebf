"""Runs made from known truths, by a force balance written apart from the code under test."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

from analysis.runs.runlog import Channel, Event, Run, Setpoint, Step

KGF_CM2 = 98066.5
STRESSES = [level * KGF_CM2 for level in (1350, 1750, 2500, 2850, 3500, 3850, 4500)]
RPM = math.tau / 60

STAND = """
rig = "cam"
[geometry]
eccentric_radius = {{ value = "60 mm", u = "{eccentric_radius} %" }}
roller_radius = "25 mm"
contact_width = {{ value = "10 mm", u = "{contact_width} %" }}
tape_radius = {{ value = "100 mm", u = "{tape_radius} %" }}
drum_radius = "100 mm"
bearing_radius = "20 mm"
bearing_friction = {{ value = 0.005, u = "{bearing_friction} %" }}
reducer_ratio = 3600
[material.eccentric]
youngs_modulus = {{ value = "120 GPa", u = "{modulus} %" }}
poisson_ratio = 0.25
[material.roller]
youngs_modulus = "210 GPa"
poisson_ratio = 0.3
[calibration.normal_force]
gain_u = "{normal_gain} %"
[calibration.tape_tension]
gain_u = "{tape_gain} %"
"""
SOURCES = (
    *("eccentric_radius", "contact_width", "tape_radius", "bearing_friction", "modulus"),
    *("normal_gain", "tape_gain"),
)


def law(stress):
    return 0.11 + 1.5e-10 * stress + 4e-19 * stress**2


@dataclass
class Recipe:
    """Noises are standard deviations in N; `errors` are relative standard uncertainties in %."""

    stresses: list = field(default_factory=lambda: STRESSES)
    rpms: tuple = (600,)
    depths: tuple = (None,)
    speed_slope: float = 0.0
    wear_slope: float = 0.0
    rate: float = 50.0
    dwell: float = 12.0
    normal_noise: float = 0.0
    tape_noise: float = 0.0
    white_share: float = 0.3
    noise_time: float = 0.1
    scatter: float = 0.0
    errors: dict = field(default_factory=dict)
    start_up: bool = True


def noise(rng, count, sd, recipe):
    memory = math.exp(-1 / (recipe.rate * recipe.noise_time))
    kicks = rng.standard_normal(count) * math.sqrt(1 - memory**2)
    slow = lfilter([1], [1, -memory], kicks, zi=[memory * rng.standard_normal()])[0]
    return sd * (slow + recipe.white_share * rng.standard_normal(count))


def make_run(seed, recipe):
    """The run, and each window's true μ. The stand is as far from its file as the file says it may be."""
    rng = np.random.default_rng(seed)
    errors = dict.fromkeys(SOURCES, 0.0) | recipe.errors
    off = {name: 1 + errors[name] / 100 * rng.standard_normal() for name in SOURCES}
    eccentric, tape_arm = 0.06 * off["eccentric_radius"], 0.1 * off["tape_radius"]
    drag_arm = 0.005 * off["bearing_friction"] * 0.02
    modulus = 1 / (0.9375 / (120e9 * off["modulus"]) + 0.91 / 210e9)
    load_per_stress2 = math.pi * 0.01 * off["contact_width"] / ((1 / eccentric + 1 / 0.025) * modulus)

    count = round(recipe.dwell * recipe.rate)
    clock = np.arange(count) / recipe.rate
    shape = np.interp(clock, [0, 1.0, 1.6], [0, 1.2, 1]) if recipe.start_up else np.ones(count)
    normal, tension, speed = ([np.zeros(count)] for _ in range(3))
    steps, truths = [Step("tare", "", 0, recipe.dwell, True)], []
    for stress in recipe.stresses:
        for rpm in recipe.rpms:
            for depth in recipe.depths:
                actual = stress * (1 + 0.004 * rng.standard_normal())
                load = load_per_stress2 * actual**2
                mu = law(actual) + recipe.scatter * rng.standard_normal()
                mu += recipe.speed_slope * rpm * RPM / 3600 * 0.06 + recipe.wear_slope * (depth or 0)
                pull = 0.0
                for _ in range(5):
                    pull = (mu * shape * load * eccentric + drag_arm * np.hypot(load, pull)) / tape_arm
                start = len(normal) * recipe.dwell
                held = {} if depth is None else {"wear_depth": Setpoint(depth, "m")}
                moving = held | {"spindle_speed": Setpoint(rpm * RPM, "rad/s")}
                steps += [
                    Step("load", "", start, start, True, held),
                    Step("set", "", start, start, True, moving),
                    Step("measure", "", start, start + recipe.dwell - 1e-6, True, moving),
                ]
                normal.append(np.full(count, load))
                tension.append(pull)
                speed.append(np.full(count, rpm * RPM))
                truths.append(mu)

    time = np.arange(count * len(normal)) / recipe.rate
    good = np.zeros(len(time), np.uint8)
    channels = {"spindle_speed": Channel(time, np.concatenate(speed), good.copy(), "rad/s")}
    events = []
    for name, parts, gain, sd, lag in (
        ("normal_force", normal, off["normal_gain"], recipe.normal_noise, 0.0),
        ("tape_tension", tension, off["tape_gain"], recipe.tape_noise, 0.3 / recipe.rate),
    ):
        values = gain * np.concatenate(parts) + noise(rng, len(time), sd, recipe) + rng.normal(0, 2)
        change = values[:count].mean()
        values[count:] -= change
        channels[name] = Channel(time + lag, values, good.copy(), "N")
        data = {"channel": name, "start": 0, "end": recipe.dwell - 1e-6, "change": change, "offset": change}
        events.append(Event(recipe.dwell, "tare", "", data))
    provenance = {"stand": STAND.format(**errors)}
    return Run("synthetic", "cam", "", True, "completed", channels, steps, events, provenance), truths
