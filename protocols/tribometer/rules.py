"""The tribometers' steps, as their descriptions name them."""

from protocols.planning.rules import COMMON_STEPS, Rules
from protocols.tribometer.steps import ContactLoad, Zero

RULES = Rules({**COMMON_STEPS, "load": ContactLoad})
ROTARY_RULES = Rules({**RULES.steps, "zero": Zero})
