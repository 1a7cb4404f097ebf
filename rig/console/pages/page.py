"""What every page but the live one has: a way back that does not stop the machine."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Button, Input

from rig.console.widgets.plain import Plain


class Page(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f2", "app.page('live')", "Back")]

    def opened(self) -> None:
        """This is called each time that the page is shown."""
        self.screen.focus_next()


class Field(Horizontal):
    """This is one line of a form: a label and an input."""

    def __init__(self, label: str, value: str = "") -> None:
        self.label, self.entry = label, Input(value, compact=True)
        super().__init__(Plain(label, classes="label"), self.entry)


def button(label: str, action: str, *, main: bool = False) -> Button:
    return Button(label, "primary" if main else "default", action=action, compact=True)


def back() -> Button:
    return button("Back (F2)", "app.page('live')")
