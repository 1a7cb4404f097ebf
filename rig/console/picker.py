"""The list from which the operator chooses a stand, if none was named."""

from pathlib import Path
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Footer, OptionList

from analysis.machines.registry import machines_with
from rig.console.widgets.plain import Plain


class Picker(App[str]):
    CSS = "#about { padding: 1 2; } OptionList { margin: 0 2; }"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,escape,ctrl+c", "quit", "Quit")]

    def __init__(self) -> None:
        super().__init__()
        simulated = machines_with("simulator").items()
        self._stands = {f"sim:{name}": f"the SIMULATED {each.table['title']}" for name, each in simulated} | (
            {"stand.toml": "the stand file in this folder"} if Path("stand.toml").is_file() else {}
        )

    def compose(self) -> ComposeResult:
        yield Plain(
            "Choose a stand, and press Enter.\nFor your own: triborig console --stand FILE", id="about"
        )
        yield OptionList(*(f"{name:<20}{about}" for name, about in self._stands.items()), markup=False)
        yield Footer()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.exit(list(self._stands)[event.option_index])
