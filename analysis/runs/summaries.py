"""The summaries that a thinned recording keeps of each cycle. docs/recording.md describes them."""

from analysis.runs.runlog import Run

_PREFIX = "summary_"
ROWS, DURATION = f"{_PREFIX}rows", f"{_PREFIX}duration"
OF_EACH_CHANNEL = ("mean", "min", "max")
SIZE, MIDDLE, WORK, TRAVEL = (f"{_PREFIX}{each}" for each in ("size", "middle", "work", "travel"))
"""These are kept of a stroke: its force's mean size, that in its middle, its work and its signed length."""


def summary_name(channel: str, what: str) -> str:
    return f"{_PREFIX}{channel}_{what}"


def is_summary(name: str) -> bool:
    return name.startswith(_PREFIX)


def thinned_channels(run: Run) -> list[str]:
    """Lists the channels of which the log may lack samples."""
    return [name for name in run.channels if summary_name(name, "mean") in run.signals]
