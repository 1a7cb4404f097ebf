"""The friction loops of a reciprocating test: the force against the position, cycle by cycle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.runs.runlog import Floats

PARTIAL_SLIP = 0.2
"""Below this energy ratio, a part of a ball's contact never slips (after Mindlin)."""

_MOST_CYCLES = 200
_FEWEST_ROWS = 12


@dataclass(frozen=True)
class Loops:
    """Holds means over the steady cycles. Lengths are in m, and energies in J."""

    stroke: float
    """This is the length from end to end, 2δ*."""
    slip_amplitude: float
    """This is half the loop's width at zero force, δ₀."""
    cycle_energy: float
    energy: float
    """This is dissipated in all the cycles, running-in included."""
    mu_amplitude: float
    """This is the force's amplitude Q* over the load."""
    mu_energy: float
    """This is the energy of a cycle over 4·F·δ₀."""
    energy_ratio: float
    drawn: list[tuple[int, Floats, Floats]]
    """These are a few cycles, each with its number, positions and forces."""


def find_loops(
    position: Floats, force: Floats, load: float, edges: NDArray[np.intp], steady: range
) -> Loops | None:
    """Measures the cycles that start at the rows `edges`. Returns None if the rows do not resolve them."""
    if np.diff(edges).min() < _FEWEST_ROWS or np.isnan(position).any():
        return None
    work = np.concatenate([[0.0], np.cumsum(np.diff(position) * (force[1:] + force[:-1]) / 2)])
    first, last = edges[:-1], edges[1:] - 1
    closing = (position[first] - position[last]) * (force[first] + force[last]) / 2
    energies = np.abs(work[last] - work[first] + closing)

    def cycle(number: int) -> tuple[Floats, Floats]:
        rows = np.append(np.arange(edges[number], edges[number + 1]), edges[number])
        return position[rows], force[rows]

    sizes = [_sizes(*cycle(number)) for number in steady[:: len(steady) // _MOST_CYCLES + 1]]
    stroke, slip, amplitude = np.mean(sizes, axis=0).tolist()
    if not slip * amplitude:
        return None
    energy = float(energies[steady.start : steady.stop].mean())
    shown = sorted({0, (steady.start + steady.stop) // 2, steady.stop - 1})
    return Loops(
        *(stroke, slip, energy, float(energies.sum()), amplitude / load),
        *(energy / (4 * load * slip), energy / (2 * amplitude * stroke)),
        [(number + 1, *cycle(number)) for number in shown],
    )


def _sizes(position: Floats, force: Floats) -> tuple[float, float, float]:
    """Returns a closed loop's length, half its width at the middle force, and its force's amplitude."""
    centred = force - (force.max() + force.min()) / 2
    rows = np.flatnonzero((centred[:-1] > 0) != (centred[1:] > 0))
    share = centred[rows] / (centred[rows] - centred[rows + 1])
    crossings = position[rows] + share * (position[rows + 1] - position[rows])
    width = float(np.ptp(crossings)) if len(rows) else 0.0
    return float(np.ptp(position)), width / 2, float(np.ptp(force)) / 2
