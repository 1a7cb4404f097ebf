"""The cam stand's steps and rules, as its description names them."""

from protocols.cam import steps, travel
from protocols.cam.adaptive import Adapt
from protocols.planning.rules import COMMON_STEPS, Rules

RULES = Rules(
    {
        **COMMON_STEPS,
        "load": steps.CamLoad,
        "expect": steps.CamExpect,
        "rewind": steps.Rewind,
        "adapt": Adapt,
    },
    travel.problems,
    steps.restart,
    travel.StrokePlanner,
    travel.arrange,
    travel.total,
    restores_further=False,
)
