"""Scripts on a stand in virtual time."""

import textwrap
from functools import partial

from analysis.runs.logreader import open_log
from protocols.planning.cursor import PlanCursor
from protocols.planning.plan import Plan
from protocols.script.loading import load_script
from protocols.source import Source
from rig.runner.header import describe_run
from rig.runner.runner import Runner, never_go_on
from rig.runner.scripting import ScriptedRun


def script(body, parameters=""):
    """The body begins on line 2."""
    text = f"def protocol(stand{parameters}):\n" + textwrap.indent(textwrap.dedent(body).strip("\n"), "    ")
    return Source("test.py", text + "\n")


def run_script(stand, source, decide=never_go_on, **typed):
    loaded, facts = load_script(source), stand.stand.facts()
    parameters = loaded.parameters(typed)
    plan = Plan(source, facts, parameters, [], [])
    header = describe_run(stand.log, stand.stand, plan, {})
    runner = Runner(stand.controller(), header, PlanCursor(plan), stand.operator, stand, decide)
    run = ScriptedRun(runner, watched=False)
    return run.call(partial(loaded.function, **parameters))


def steps_of(log):
    with open_log(log) as run:
        return list(run.steps)
