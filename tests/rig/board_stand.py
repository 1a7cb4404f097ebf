"""The stand file that `init --board` writes, as its owner completes it."""

import re

from rig.stand.starters import real_stand
from tests.rig.virtual import edited


def board_stand(port, timeout="0.2 s", *, encoder=True):
    """It has both load cells, at 20 000 counts a newton."""
    text = real_stand("pin-on-disk", board=True)
    if not encoder:
        text = text.partition("# Without a tachometer")[0]
    text = re.sub(r"(?m)^# (?=\[channel|\w+ = )", "", text)
    scales = [(f'"board.cell_{n}"', f'"board.cell_{n}"\nscale = "0.00005 N/counts"') for n in (1, 2)]
    return edited(text, ('"/dev/ttyACM0"', f'"{port}"\ntimeout = "{timeout}"'), *scales)
