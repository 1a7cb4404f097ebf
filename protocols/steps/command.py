"""The step that sends one of a profile's named commands."""

from analysis.errors import nearest
from protocols.interface import StandFacts
from protocols.steps.base import Action, BadKey, Step


class SendCommand(Step):
    """Sends a `[command]` of an instrument's profile, once. Its `name` is as in "load_cell.tare"."""

    positional = ("name",)
    name: str

    def action(self, facts: StandFacts) -> Action:
        name = self.name
        if name not in facts.commands:
            hint = (
                nearest(name, facts.commands)
                if facts.commands
                else "Add a [command] table to the profile of an instrument that a channel or output uses."
            )
            raise BadKey("name", f"the stand has no command {name}. {hint}")
        return Action("command", f"Send {name}", lambda bench: bench.stand.command(name))
