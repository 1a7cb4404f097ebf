"""What the figures of every rig share."""

import warnings
from collections.abc import Sequence
from typing import IO

from matplotlib.figure import Figure

from analysis.results.traces import Traces

BLUE, ORANGE = "#1f5fa8", "#c8610a"
WIDTH = 8.5

_LONGEST_LABEL = 48


def as_text(words: str) -> str:
    """Makes a user's words safe as a label. Matplotlib reads $...$ as a formula, and hides a name like _a."""
    words = "".join(each if each.isprintable() else " " for each in words)
    if len(words) > _LONGEST_LABEL:
        words = f"…{words[1 - _LONGEST_LABEL :]}"
    return " " * words.startswith("_") + words.replace("$", r"\$")


def mark_simulated(figure: Figure) -> None:
    """Marks a figure as simulated, for use outside its report."""
    figure.suptitle("SIMULATED data, not measurements", x=0.99, ha="right", fontsize=9, color=ORANGE)


def save(figures: Sequence[Figure], file: IO[bytes], form: str) -> None:
    """Saves figures as "svg", "png" or "pdf". Only a PDF holds several."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not")  # It draws a box instead.
        if form == "pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(file) as pages:
                for figure in figures:
                    pages.savefig(figure)
        else:
            (figure,) = figures
            figure.savefig(file, format=form, dpi=200, metadata={"Date": None} if form == "svg" else None)


def whole_run(traces: Traces, shaded: Sequence[tuple[float, float]]) -> Figure:
    """Draws each channel against time."""
    figure = Figure((WIDTH, 0.6 + 1.7 * len(traces)), layout="constrained")
    column = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, (name, (series, kind)) in zip(column, traces.items(), strict=True):
        axes.plot(series.time, (series.value - kind.zero) / kind.si_per_shown, color=BLUE, linewidth=0.7)
        axes.set_ylabel(f"{name}\n{kind.shown}", parse_math=False)
        for start, end in shaded:
            axes.axvspan(start, end, color=ORANGE, alpha=0.14, lw=0)
        axes.margins(x=0)
    column[-1].set_xlabel("time, s")
    figure.align_ylabels()
    return figure
