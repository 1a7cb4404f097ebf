"""A protocol in TOML or in Python, with its parameters, ready to be planned for a stand."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from protocols.interface import StandFacts
from protocols.planning.plan import Plan, make_plan, parameters_of
from protocols.script.loading import Script, load_script
from protocols.script.stand import Stand
from protocols.source import Source


@dataclass(frozen=True)
class LoadedProtocol:
    source: Source
    script: Script | None
    typed: Mapping[str, str] = field(default_factory=dict)
    """These are the parameters that the user has changed."""

    @classmethod
    def of(cls, source: Source) -> "LoadedProtocol":
        """Loads the protocol. For a script, this runs its top level, which defines its function."""
        return cls(source, load_script(source) if source.is_python else None)

    @property
    def defaults(self) -> Mapping[str, object]:
        return self.script.defaults if self.script else parameters_of(self.source)

    @property
    def notes(self) -> dict[str, str]:
        """Returns the texts of the files that a script has imported, for the log."""
        modules = self.script.neighbours if self.script else None
        return {"protocol_modules": json.dumps(modules, ensure_ascii=False)} if modules else {}

    def plan(self, facts: StandFacts) -> Plan:
        """Returns the plan. A script's plan is empty, since its steps are known only as it runs."""
        if self.script:
            return Plan(self.source, facts, self.script.parameters(self.typed), [], [])
        return make_plan(self.source, facts, self.typed)

    def function(self, plan: Plan) -> Callable[[Stand], object] | None:
        return partial(self.script.function, **plan.parameters) if self.script else None
