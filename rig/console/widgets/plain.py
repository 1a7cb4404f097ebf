"""Text on the screen that is never taken for markup, and that is redrawn only when it changes."""

from rich.text import Text
from textual.widgets import Static

from rig.terminal.messages import printable

Piece = str | tuple[str, str]
"""A piece is a text, or a text and its style."""


def as_text(*pieces: Piece) -> Text:
    styled = ((piece, "") if isinstance(piece, str) else piece for piece in pieces)
    kept = "\u00a0"  # This is a non-breaking space.
    return Text.assemble(*((kept.join(map(printable, text.split(kept))), style) for text, style in styled))


class Plain(Static):
    def __init__(
        self, text: str = "", *, id: str | None = None, classes: str | None = None, fixed: bool = False
    ) -> None:
        """A `fixed` widget gets its size from the layout, so a new text needs no new layout."""
        super().__init__(as_text(text), id=id, classes=classes, markup=False)
        self._pieces: tuple[Piece, ...] = (text,)
        self._fixed = fixed

    def say(self, *pieces: Piece) -> bool:
        """Shows the pieces, and returns whether the text has changed."""
        if pieces == self._pieces:
            return False
        before, self._pieces = self._pieces, pieces
        text = as_text(*pieces)
        self.update(text, layout=not self._fixed and text.cell_len != as_text(*before).cell_len)
        return True
