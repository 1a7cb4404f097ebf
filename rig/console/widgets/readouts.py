"""The current values: as many as fit in large digits, and the rest in a line."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.events import Resize
from textual.widgets import Digits

from rig.console.panel import Readout, in_units
from rig.console.view_model import ViewModel
from rig.console.widgets.plain import Piece, Plain

_LARGE_WIDTH = 20
_DIGIT_WIDTH = 3
_GAP = 4


class Large(Vertical):
    def __init__(self, readout: Readout) -> None:
        super().__init__()
        self.readout = readout
        self._label, self._digits = Plain(fixed=True), Digits("-")

    def compose(self) -> ComposeResult:
        yield self._label
        yield self._digits

    def show(self, value: float | None, stale: bool, use_kgf: bool) -> None:
        kind = in_units(self.readout.kind, use_kgf)
        label = ", ".join(filter(None, (self.readout.label, kind.shown)))
        self._label.say((label, "bold"), " ", (" STALE " * stale, "reverse"))
        digits = "-" if value is None else kind.digits(value)
        if value is not None and len(digits) * _DIGIT_WIDTH > max(self.size.width, _LARGE_WIDTH):
            digits = f"{kind.to_shown(value):.0f}"  # A number must never be cut off.
        if digits != self._digits.value:
            self._digits.update(digits)
        self.set_class(stale, "stale")


class Readouts(Vertical):
    def __init__(self, readouts: Sequence[Readout]) -> None:
        super().__init__()
        self._large = [Large(readout) for readout in readouts]
        self._small = Plain(id="small")

    def compose(self) -> ComposeResult:
        yield Horizontal(*self._large, id="large")
        yield self._small

    def on_resize(self, event: Resize) -> None:
        fitting = max(event.size.width // _LARGE_WIDTH, 1)
        for index, large in enumerate(self._large):
            large.display = index < fitting
        self._small.display = fitting < len(self._large)

    def show(self, view: ViewModel, use_kgf: bool) -> None:
        small: list[Piece] = []
        snapshot, used = view.current, 0
        for large in self._large:
            name, value = large.readout.name, view.values.get(large.readout.name)
            stale = snapshot is None or name in snapshot.stale
            if large.display:
                large.show(value, stale, use_kgf)
                continue
            reading = "–" if value is None else in_units(large.readout.kind, use_kgf).reading(value)
            text = f"{large.readout.label} {reading:>12}{' STALE' if stale else ''}"
            gap = (
                ""
                if not small
                else "\n"
                if used + _GAP + len(text) > self._small.content_size.width
                else " " * _GAP
            )
            used = len(text) + (0 if gap == "\n" else used + len(gap))
            small += [gap, (text, "dim strike" if stale else "bold")]
        self._small.say(*small)
