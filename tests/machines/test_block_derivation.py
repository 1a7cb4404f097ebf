"""Blocks of any size give the signals and the trips that the samples give one by one."""

import math
from dataclasses import replace

import numpy as np
import pytest

from analysis.machines.block_derivation import BlockDerivation
from analysis.machines.derivation import Derivation
from analysis.quantities import units
from protocols.interface import Range
from rig.controller.hardware.frozen import FrozenWatch
from rig.controller.hardware.limits import LimitWatch
from rig.stand.file import parse_stand
from tests.rig.virtual import stand_text

ROWS = 3000


def blocks(random):
    return np.split(np.arange(ROWS), np.unique(random.integers(1, ROWS, 60)))


@pytest.mark.parametrize("each_sample", [False, True])
@pytest.mark.parametrize(
    ("rig", "plant"), [("reciprocating", {"tachometer": "absent"}), ("pin-on-disk", {}), ("cam", {})]
)
def test_signals(tmp_path, rig, plant, each_sample):
    stand, random = parse_stand(stand_text(rig, **plant), "stand.toml", tmp_path), np.random.default_rng(1)
    signals = {
        n: replace(s.signal, least_period=0.0) if each_sample else s.signal
        for n, s in stand.wiring.signals.items()
    }
    names = [name for name, each in stand.wiring.channels.items() if each.known_to_rig]
    times = np.cumsum(np.where(random.random(ROWS) < 0.001, 1.5, random.uniform(0.002, 0.004, ROWS)))
    columns = {name: random.normal(5, 1, ROWS) * (np.sin(times * 2) > -0.8) for name in names}
    if "position" in columns:
        columns["position"] = 0.005 * np.sin(20 * times) * (times % 5 < 3.5)
    for values in columns.values():
        values[random.random(ROWS) < 0.02] = np.nan
    made = [
        kind(signals, stand.guard().geometry, dict.fromkeys(names, 0.003))
        for kind in (Derivation, BlockDerivation)
    ]
    single, blocked = ({name: [] for name in signals} for _ in made)
    for row, time in enumerate(times):
        values = {name: None if math.isnan(each[row]) else each[row] for name, each in columns.items()}
        made[0]._latest |= {name: (time, value) for name, value in values.items()}  # A row has one time.
        found = [made[0].update(name, time, values[name], lambda _: 1.0) for name in names[::-1]]
        for name, value in (each for part in found for each in part):
            single[name].append((time, math.nan if value is None else value))
    for rows in blocks(random):
        part = {name: each[rows] for name, each in columns.items()}
        for name, at, values in made[1].update_block(times[rows], part, lambda _: 1.0):
            blocked[name] += zip(at, values, strict=True)
    for name in signals:
        assert np.isfinite(np.array(single[name])[:, 1]).sum() > 20
        np.testing.assert_allclose(blocked[name], single[name], rtol=1e-9, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("in_a_row", [1, 3, 8])
def test_limits(in_a_row):
    random = np.random.default_rng(in_a_row)
    values = random.choice([0.0, 2.0, -2.0, math.nan], ROWS, p=[0.3, 0.4, 0.25, 0.05])
    single, blocked = (LimitWatch("x", Range(units.FORCE, -1, 1), in_a_row) for _ in range(2))
    for rows in blocks(random):
        found = [single.check(None if math.isnan(each) else each) or single.breach for each in values[rows]]
        assert (blocked.check_all(values[rows]), blocked.breach) == (
            next(filter(None, found), None),
            found[-1],
        )


@pytest.mark.parametrize(("noise", "is_found"), [(5, True), (0.2, False)])
def test_frozen_gauges(noise, is_found):
    random = np.random.default_rng(1)
    times, values = np.arange(ROWS) / 500, np.round(random.normal(100, noise, ROWS))
    values[1500:] = values[1500]
    single, blocked = FrozenWatch(2.0), FrozenWatch(2.0)
    expected, found = [single.is_frozen(*each, True) for each in zip(times, values, strict=True)], []
    for rows in blocks(random):
        passes = blocked.passes(times[rows], values[rows], True)
        found += [not passes and blocked.is_frozen(times[row], values[row], True) for row in rows]
    assert found == expected and any(found) == is_found
