"""The grinder's steps and rules, as its description names them."""

from protocols.drive import order, steps
from protocols.planning.rules import COMMON_STEPS, Rules

RULES = Rules(
    {name: step for name, step in COMMON_STEPS.items() if name != "load"} | steps.STEPS,
    order.problems,
    order.restart,
    order.OrderCheck,
    restores_further=False,
)
