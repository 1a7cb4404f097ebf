"""What is left of a run, in a few words."""

from collections.abc import Mapping

from analysis.results.endings import CYCLES, DISTANCE, DURATION


def remaining(left: Mapping[str, float]) -> str:
    """Words a snapshot's `left`, such as "612 m, 1:42:00 left". It is empty if nothing is known."""
    parts = [f"{left[DISTANCE]:.{0 if left[DISTANCE] >= 100 else 1}f} m"] if DISTANCE in left else []
    parts += [f"{left[CYCLES]:.0f} cycles"] if CYCLES in left else []
    if DURATION in left:
        minutes, seconds = divmod(round(left[DURATION]), 60)
        parts.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}")
    return f"{', '.join(parts)} left" if parts else ""
