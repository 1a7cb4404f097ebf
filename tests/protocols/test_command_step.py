"""The step that sends a profile's named command."""

import pytest

from analysis.errors import InputError
from protocols.script.stand import Stand
from tests.rig.test_own_instruments import MORE, PROFILE
from tests.rig.virtual import STAND, VirtualStand, steps


class Lamp:
    functions, most_registers, delay = (3, 16), 10, 0.001

    def __init__(self):
        self.written = []

    def read(self, register, count):
        return [0] * count

    def write(self, register, words):
        self.written.append((register, *words))


@pytest.fixture
def stand(tmp_path):
    (tmp_path / "screw.toml").write_text(PROFILE + "command.lamp_on = { register = 7, value = 3 }")
    stand = VirtualStand(tmp_path, stand=STAND + MORE)
    stand.lamp = stand.machine.wires["gauges"].responder.devices[9] = Lamp()
    return stand


def test_it_is_sent_once_and_logged(stand):
    assert stand.run(steps('do = "command", name = "screw.lamp_on"')).status == "completed"
    assert stand.lamp.written.count((7, 3)) == 1
    assert [each.data for each in stand.events("instrument_command")] == [
        {"instrument": "screw", "command": "lamp_on"}
    ]
    assert Stand.command.__doc__


def test_an_unknown_command_is_found_before_the_run(stand):
    with pytest.raises(InputError, match=r"test\.toml.*no command screw\.lamp\..*screw\.lamp_on"):
        stand.plan(steps('do = "command", name = "screw.lamp"'))
