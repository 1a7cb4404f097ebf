"""Tribometer tests composed at random from every kind of stretch, and a judge who knows the truth."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tests.analysis.tribometer import analysed, wobble

RATE = 10.0  # Hz
KINDS = ("unloaded", "rest", "steady", "running_in", "drift", "sweep", "traction", "strokes", "pull")


def stribeck(speed):
    return 0.04 + 0.25 / (1 + (speed / 0.02) ** 0.9)


def traction(slide_roll):
    return 0.07 * np.tanh(slide_roll / 0.04)


@dataclass
class Part:
    kind: str
    load: np.ndarray
    speed: np.ndarray
    mu: np.ndarray
    truth: float | None = None
    slide_roll: np.ndarray | float = 2.0
    start: float = 0.0

    def holds(self, time):
        return self.start <= time < self.start + len(self.mu) / RATE


def part(rng, kind, load, speed):
    count = int(rng.integers(300, 1200))
    share, level, ones = np.arange(count) / count, rng.uniform(0.08, 0.7), np.ones(count)
    if kind in ("unloaded", "rest"):
        ones = ones[: count // 3]
        return Part(kind, load * ones * (kind == "rest"), 0 * ones, rng.uniform(-0.03, 0.03) * ones)
    if kind == "sweep":
        way = np.interp(share, np.linspace(0, 1, len(turns := [0, 1, 0, 1][: rng.integers(2, 5)])), turns)
        speeds = 0.002 * 250 ** (way if rng.random() < 0.5 else 1 - way)
        return Part(kind, load * ones, speeds, stribeck(speeds))
    if kind == "traction":
        ratios = np.interp(share, [0, 0.5, 1], [0.002, 0.2, 0.002])
        return Part(kind, load * ones, ratios, traction(ratios), slide_roll=ratios)
    shape = {
        "steady": ones,
        "running_in": 1 + rng.choice([-0.4, 0.3, 0.8]) * np.exp(-share / rng.uniform(0.02, 0.07)),
        "drift": 1 + rng.uniform(-0.08, 0.08) * (share - 0.5),
        "strokes": np.tanh(20 * np.sin(math.tau * np.arange(count) / rng.uniform(16, 40) + 0.3)),
        "pull": np.interp(share, [0, 0.05, 0.06], [0, 1.4, 1]),
    }[kind]
    return Part(kind, load * ones, speed * ones, level * shape, level)


def compose(seed):
    """Returns the parts and the table. Neighbours differ in their load, or the file numbers its steps."""
    rng = np.random.default_rng(seed)
    kinds = [str(kind) for kind in rng.choice(KINDS, rng.integers(1, 6))]
    kinds += ["steady"] * (not set(kinds) - {"unloaded", "rest"})
    numbered, loads = rng.random() < 0.5, rng.permutation([5.0, 8, 12, 20, 30, 50])
    parts = [
        part(rng, kind, 20.0 if numbered else load, rng.uniform(0.01, 0.3))
        for kind, load in zip(kinds, loads, strict=False)
    ]
    for each, first in zip(parts, np.cumsum([0, *(len(each.mu) for each in parts)]), strict=False):
        each.start = first / RATE
    load, speed, mu = (
        np.concatenate([getattr(each, name) for each in parts]) for name in ("load", "speed", "mu")
    )
    count, noise = len(mu), rng.uniform(0.001, 0.004)
    idle = load == 0
    friction = (mu + wobble(rng, count, noise, rng.choice([0, 0.5, 0.8]))) * np.where(idle, 5, load)
    step = rng.choice([1e-4, 1e-3, 0.01])  # The friction gauge's last digit, in N.
    columns = {
        "time (s)": np.arange(count) / RATE,
        "load (N)": (load + idle * rng.uniform(-0.2, 0.03) + wobble(rng, count, 0.01)).round(3),
        "friction force (N)": (friction / step).round() * step,
        "sliding speed (mm/s)": (
            1e3 * speed * (1 + wobble(rng, count, 0.003)) + wobble(rng, count, 0.005)
        ).round(2),
    }
    if "traction" in kinds:
        columns["SRR (%)"] = np.concatenate(
            [100 * each.slide_roll * np.ones(len(each.mu)) for each in parts]
        ).round(3)
    if numbered:
        columns["step"] = np.concatenate([np.full(len(each.mu), n) for n, each in enumerate(parts, 1)])
    return parts, columns


@dataclass
class Verdict:
    wrong: list = field(default_factory=list)
    covered: Counter = field(default_factory=Counter)
    intervals: Counter = field(default_factory=Counter)
    warned: int = 0


def judge(folder, seed, verdict):
    """A number is wrong if it is off by 2 % and by three times its interval, and its point has no message."""
    parts, columns = compose(seed)
    result = analysed(folder, columns)

    def fault(what):
        verdict.wrong.append(f"seed {seed}: {what}")

    def part_of(found):
        return next(each for each in parts if each.holds((found["start"] + found["end"]) / 2))

    if sum(result["row_counts"].values()) != len(columns["time (s)"]):
        fault("the rows do not add up")
    for point in (point for point in result["points"] if point["mu"] is not None):
        truth = part_of(point)
        low, high = point["mu_interval"] or (math.nan, math.nan)
        if truth.kind in ("steady", "running_in", "strokes", "pull"):
            verdict.intervals[truth.kind] += 1
            verdict.covered[truth.kind] += low <= truth.truth <= high
        if point["message"]:
            verdict.warned += 1
        elif truth.truth is None:
            fault(f"μ = {point['mu']:.3g} for {truth.kind} at {point['start']}")
        elif abs(point["mu"] - truth.truth) > max(0.02 * truth.truth, 1.5 * (high - low)):
            fault(f"{point['mu']:.4g} for {truth.truth:.4g}, {truth.kind}")
        elif point["mu_static"] and not (
            truth.kind == "pull" and abs(point["mu_static"] - truth.mu.max()) < 0.02
        ):
            fault(f"static μ {point['mu_static']:.3g}, {truth.kind}")
    for curve in result["curves"]:
        law = {"sliding_speed": stribeck, "slide_roll_ratio": traction}.get(curve["against"])
        if all(
            abs(curve["start"] - point["start"]) > 1e-9 or point["mu"] is None for point in result["points"]
        ):
            expected = law(np.array(curve["x"])) if law else math.nan
            allowed = np.maximum(0.005 + 0.02 * expected, 6 * np.array(curve["mu_u"], float))
            if not (np.abs(np.array(curve["mu"]) - expected) <= allowed).all():
                fault(f"the curve against {curve['against']} from {curve['start']}")
    for each in parts:
        if each.truth and not any(p["mu"] is not None and part_of(p) is each for p in result["points"]):
            fault(f"no point for {each.kind} at {each.start}")
        swept = (
            min(s["end"], each.start + len(each.mu) / RATE) - max(s["start"], each.start)
            for s in result["stretches"]
            if s["kind"] == "sweep"
        )
        if each.kind in ("sweep", "traction") and sum(max(0, s) for s in swept) < 0.9 * len(each.mu) / RATE:
            fault(f"no curve for {each.kind} at {each.start}")
