from pathlib import Path

import pytest

from analysis.errors import InputError
from protocols.planning.plan import make_plan
from protocols.source import Source, find_protocol
from rig.stand.profiles import find_profile
from tests.protocols.scripted import CAM
from tests.rig.scripts import run_script, script
from tests.rig.virtual import VirtualStand

LIMIT = "nested more than 32 deep"


def nested(depth):
    """The innermost step is at this depth."""
    heads = [f"[[{'.'.join(['step'] * level)}]]\n" for level in range(1, depth + 1)]
    loops = "".join(f'{head}do = "repeat"\ntimes = 1\n' for head in heads[:-1])
    return f'rig = "cam"\n{loops}{heads[-1]}do = "tare"\n'


def test_steps_may_nest_up_to_the_limit():
    assert [action.kind for action in make_plan(Source("p.toml", nested(32)), CAM).written] == ["tare"]


@pytest.mark.parametrize(
    "text",
    [
        nested(33),
        nested(600),
        'rig = "cam"\nstep = ' + '[{ do = "repeat", times = 1, step = ' * 600 + "[]" + "}]" * 600,
        f'rig = "cam"\n[[step]]\ndo = "wait"\nduration{".a" * 900} = 1',
        'rig = "cam"\nparameters.x = 1\nstep = '
        + ('[{ do = "sweep", over = "x", values = ' + "[" * 15 + '"$x"' + "]" * 15 + ", step = ") * 5
        + '[{ do = "tare" }]'
        + "}]" * 5,
    ],
    ids=["just over", "tables", "inline", "keys", "sweeps"],
)
def test_a_deeper_protocol_gets_one_message(text):
    with pytest.raises(InputError, match=rf"^p\.toml: .*{LIMIT}"):
        make_plan(Source("p.toml", text), CAM)


@pytest.mark.parametrize("depth", [40, 2000])
def test_a_typed_parameter_has_the_same_limit(depth):
    with pytest.raises(InputError, match=f"--set stresses: .*{LIMIT}"):
        make_plan(find_protocol("mu-stress"), CAM, {"stresses": "[" * depth + "]" * depth})


def test_a_profile_has_the_same_limit(tmp_path):
    (tmp_path / "deep.toml").write_text(f'protocol = "modbus"\n[command.start{".then" * 600}]\nvalue = 1')
    with pytest.raises(InputError, match=LIMIT):
        find_profile("deep.toml", Path(tmp_path))


def test_a_list_that_holds_itself_names_the_scripts_line(tmp_path):
    outcome = run_script(VirtualStand(tmp_path), script("x = []\nx.append(x)\nstand.sweep(x=x)"))
    assert "test.py: line 4: steps, tables or lists are nested" in outcome.reason
