"""The least current that keeps rotation stable, from the levels that a search went through."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.drive.phases import Phase
from analysis.quantities import units
from analysis.statistics.uncertainty import Estimate, Term

_WIDEST_BRACKET = 0.08


@dataclass(frozen=True)
class Threshold:
    levels: Sequence[Phase]
    margin: float
    current: Estimate | None = None
    recommended: float | None = None
    messages: Sequence[str] = ()


def has_held(level: Phase) -> bool | None:
    """Says whether the ring stayed stable at this level. Returns None if the level does not show that."""
    if not (level.window.complete and level.sound) or level.stalled is None:
        return None
    if level.window.setpoint("backed_off"):
        return None if level.stable else False
    return level.stable


def find_threshold(levels: Sequence[Phase], band: float, highest: float, finished: bool) -> Threshold:
    """Finds the threshold current. A current above `highest` is never recommended."""
    margin = levels[-1].window.setpoint("margin") or 0.0
    if not finished:
        return Threshold(levels, margin, messages=["There is no threshold, since the search did not finish."])
    found = _between(levels, band, margin)
    said = list(found.messages)
    if undecided := [_current(level) for level in levels if has_held(level) is None]:
        held = min((_current(level) for level in levels if has_held(level)), default=math.inf)
        slipped = max((_current(level) for level in levels if has_held(level) is False), default=0.0)
        listed = ", ".join(f"{current:.3f}" for current in undecided)
        if held > (1 + _WIDEST_BRACKET) * slipped and any(slipped < each < held for each in undecided):
            why = f"There is no threshold, since the slip at {listed} A could not be judged."
            return Threshold(levels, margin, messages=[f"{why} Raise `dwell`, or count more pulses."])
        said.append(f"The slip at {listed} A could not be judged, and is left out.")
    if found.recommended and found.recommended > highest:
        said.append(f"No current is recommended: the margin would take more than the nominal {highest:g} A.")
        found = replace(found, recommended=None)
    return replace(found, messages=said)


def _between(levels: Sequence[Phase], band: float, margin: float) -> Threshold:
    """Interpolates between the highest current that slipped and the next higher one, which held."""
    judged = [level for level in levels if has_held(level) is not None and level.coil_current]
    slipped = max((level for level in judged if not has_held(level)), key=_current, default=None)
    above = _current(slipped) if slipped else 0.0
    held = min((level for level in judged if _current(level) > above), key=_current, default=None)
    if held is None:
        tried = f"up to {units.CURRENT.show(above, 3)} " if slipped else "that was tried "
        return Threshold(levels, margin, messages=[f"No current {tried}is known to keep the ring stable."])
    if slipped is None:
        lowest = units.CURRENT.show(_current(held), 3)
        message = f"The ring was stable down to {lowest}. The threshold is below that."
        return Threshold(levels, margin, None, _current(held) * (1 + margin), [message])
    low, high = above, _current(held)
    assert held.slip is not None
    within, beyond = abs(held.slip.ratio.value), abs(slipped.slip.ratio.value) if slipped.slip else math.inf
    share = (band - within) / (beyond - within) if band < beyond < 1 else 0.5
    current = high - share * (high - low)
    # Slip rises at least as fast as the force falls, and that goes with the square of the current.
    terms = (
        Term("step of the search", (high - low) / math.sqrt(12)),
        Term("slip", current * held.slip.ratio.u / band / 2, held.slip.ratio.dof),
    )
    return Threshold(levels, margin, Estimate(current, terms), current * (1 + margin))


def _current(level: Phase) -> float:
    return level.coil_current or 0.0
