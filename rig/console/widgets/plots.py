"""The scrolling plots, and the result as it grows."""

import math
from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Vertical
from textual_plot import HiResMode, PlotWidget

from analysis.quantities.units import Kind
from rig.console.history import History
from rig.console.pairs import Line
from rig.console.panel import Chart, Readout, ResultView, in_units
from rig.console.widgets.plain import Piece, Plain

_PENS = ((HiResMode.BRAILLE, "bright_cyan", "⠒⠒"), (HiResMode.QUADRANT, "yellow", "▄▄"))
"""The pens differ in their strokes, as well as in their colours."""
_LEAST_SHARE = 0.05
"""A chart that states no least span spans at least this share of its largest value."""
_LEAST_HEIGHT = 6
_ROWS_PER_TICK = 3
_COLUMNS_PER_TICK = 9


def ticks(low: float, high: float, most: int) -> list[float]:
    """Returns round numbers from `low` to `high`: `most` or fewer if possible, but at least two."""
    decade = 10.0 ** math.floor(math.log10((high - low) / 10 / max(most, 2)))
    found: list[float] = []
    for step in (decade * factor for factor in (1, 2, 5, 10, 20, 50, 100, 200, 500)):
        coarser = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(coarser) < 2:
            break
        if len(found := coarser) <= most:
            break
    return found


class _Plot(Vertical):
    def __init__(self) -> None:
        super().__init__(classes="plot")
        self.heading, self.axes = Plain(classes="heading", fixed=True), PlotWidget(allow_pan_and_zoom=False)
        self.axes.can_focus = False

    def compose(self) -> ComposeResult:
        yield self.heading
        yield self.axes

    def on_mount(self) -> None:
        self.axes.margin_top, self.axes.margin_bottom, self.axes.margin_left = 0, 1, 7

    def on_resize(self) -> None:
        self.axes.visible = self.heading.visible = self.size.height >= _LEAST_HEIGHT

    def scale(
        self, left: float, right: float, columns: Sequence[float], ys: Sequence[float], least_span: float
    ) -> None:
        half = 0.55 * max(max(ys) - min(ys), least_span or _LEAST_SHARE * max(map(abs, ys)) or 1.0)
        low = (min(ys) + max(ys)) / 2 - half
        low = max(low, min(*ys, 0.0) - half / 20)  # No room is spent below zero for what never goes there.
        self.axes.set_ylimits(low, low + 2 * half)
        self.axes.set_yticks(ticks(low, low + 2 * half, 1 + (self.size.height - 3) // _ROWS_PER_TICK))
        self.axes.set_xlimits(left, right)
        self.axes.set_xticks(columns)

    @property
    def most_columns(self) -> int:
        return 1 + (self.size.width - 9) // _COLUMNS_PER_TICK


def _named(readout: Readout, kind: Kind) -> str:
    return ", ".join(filter(None, (readout.label, kind.shown)))


class Trend(_Plot):
    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self._chart = chart

    def show(self, history: History, now: float, use_kgf: bool) -> None:
        chart, axes = self._chart, self.axes
        if chart.against:
            return self._show_pairs(
                chart.against, history.pairs[chart.against.name, chart.lines[0].name].line(now), use_kgf
            )
        kind = in_units(chart.lines[0].kind, use_kgf)
        per, band = kind.si_per_shown, [] if chart.band is None else [-chart.band, chart.band]
        names: list[Piece] = []
        values = [kind.to_shown(edge) for edge in band]
        axes.clear()
        for edge in values:
            ages = [-history.span * (n + 0.5) / self.most_columns / 4 for n in range(4 * self.most_columns)]
            axes.scatter(ages, [edge] * len(ages), marker="-", marker_style="green")
        for line, (mode, colour, stroke) in reversed(list(zip(chart.lines, _PENS, strict=False))):
            names[:0] = [(f"{stroke}{line.label} ", colour)]
            for ages, stretch in history.stretches(line.name, now):
                shown = [kind.to_shown(value) for value in stretch]
                axes.plot(ages, shown, colour, mode)
                values += shown
        self.heading.say(*names, *([("--band ", "green")] if band else []), f"{kind.shown} vs s".strip())
        columns = ticks(-history.span, 0.0, self.most_columns)
        self.scale(-history.span, 0.0, columns, values or [0.0], chart.least_span / per)

    def _show_pairs(self, against: Readout, line: Line, use_kgf: bool) -> None:
        chart = self._chart
        x_kind, y_kind = in_units(against.kind, use_kgf), in_units(chart.lines[0].kind, use_kgf)
        xs, ys = list(map(x_kind.to_shown, line[0])), list(map(y_kind.to_shown, line[1]))
        self.heading.say(f"{_named(chart.lines[0], y_kind)} vs {_named(against, x_kind)}")
        self.axes.clear()
        if xs:
            self.axes.plot(xs, ys, _PENS[0][1], _PENS[0][0])
        left, right = min(xs, default=0.0) if chart.last else 0.0, max(xs, default=1.0)
        room = (right - left or 1.0) / 20
        left, right = left - room * bool(chart.last), right + room
        self.scale(
            left,
            right,
            ticks(left, right - room / 2, self.most_columns),
            ys or [0.0],
            chart.least_span / y_kind.si_per_shown,
        )


class ResultPlot(_Plot):
    def show(self, finding: ResultView, use_kgf: bool) -> None:
        assert finding.x and finding.y
        x_kind, y_kind = in_units(finding.x.kind, use_kgf), in_units(finding.y.kind, use_kgf)
        self.heading.say(f"● {_named(finding.y, y_kind)} vs {_named(finding.x, x_kind)}")
        xs, ys = (
            [x_kind.to_shown(x) for x, _ in finding.points],
            [y_kind.to_shown(y) for _, y in finding.points],
        )
        self.axes.clear()
        curve = [(x_kind.to_shown(x), y_kind.to_shown(y)) for x, y in finding.curve]
        if curve:
            self.axes.plot([x for x, _ in curve], [y for _, y in curve], "bright_cyan", HiResMode.BRAILLE)
        self.axes.scatter(xs, ys, marker="●", marker_style="bold white")
        room = (max(max(xs) - min(xs), max(xs) / 5) or 1.0) / 8  # For the outer points, and the last label.
        columns = ticks(min(xs) - room, max(xs) + room / 4, self.most_columns)
        self.scale(min(xs) - room, max(xs) + room, columns, ys, 0.1 * max(ys))
