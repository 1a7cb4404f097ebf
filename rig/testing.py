"""A pytest plug-in, for trying protocols on a simulated stand: `pytest_plugins = ["rig.testing"]`.

It is not loaded unasked, since that would take the names `rig` and `analysis` in every project's tests.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import pytest

from analysis.machines.registry import DEFAULT_MACHINE
from protocols.interface import Goal, Snapshot
from protocols.planning.cursor import PlanCursor
from protocols.script.stand import Stand
from rig.library import calling_script, plan_script, raise_alarms, raise_ending
from rig.runner.header import fresh_name
from rig.runner.runner import Runner
from rig.runner.scripting import ScriptedRun
from rig.simulated.options import plant_settings
from rig.simulated.virtual import VirtualRig
from rig.terminal.stands import StandChoice

__all__ = ["simulated_stand"]


class _Printed:
    """Prints the steps and notices, which pytest shows for a test that fails."""

    def step(self, label: str, progress: float) -> None:
        print(label)

    def show(self, snapshot: Snapshot, goal: Goal | None) -> None:
        pass

    def notice(self, text: str) -> None:
        print(text)

    def cut_short(self, reason: str, tripped: bool) -> None:
        print(reason)


@pytest.fixture
def simulated_stand(tmp_path: Path) -> Callable[..., AbstractContextManager[Stand]]:
    """`with simulated_stand("cam", seed=1, plant={...}, faults=[...]) as stand:` is like `rig.open_stand`,
    but in virtual time: a study takes a second or two, and gives the same numbers each time."""

    @contextmanager
    def opened(
        rig: str = DEFAULT_MACHINE,
        *,
        seed: int = 1,
        plant: Mapping[str, object] | None = None,
        faults: Sequence[str] = (),
    ) -> Iterator[Stand]:
        rig = StandChoice(f"sim:{rig}", None, None, None).simulated_rig or rig
        settings = plant_settings(rig, {name: str(value) for name, value in (plant or {}).items()})
        virtual, source = VirtualRig(rig, tmp_path, seed, settings, faults), calling_script()
        plan, header = plan_script(fresh_name(tmp_path, source.stem), virtual.stand, source, {})
        runner = Runner(virtual.controller(), header, PlanCursor(plan), virtual.operator, _Printed())
        with ScriptedRun(runner, watched=False) as stand:
            yield stand
        raise_alarms(runner.outcome)
        raise_ending(runner.outcome)

    return opened
