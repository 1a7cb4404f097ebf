"""`triborig design`, in process: each example of its help, its files and its figures."""

import json
import re
import shlex
import textwrap
from pathlib import Path

import pytest
from pytest import approx
from typer.main import get_command
from typer.testing import CliRunner

from analysis.design.bearings.inputs import BearingInputs
from analysis.design.finishes.calculation import FinishInputs
from analysis.design.grooves.inputs import GrooveInputs
from analysis.design.rings.calculation import RingInputs
from analysis.design.wearing.inputs import LifeInputs
from rig.cli import app as triborig
from rig.cli.commands.design import app
from rig.cli.offline.drive_design import DriveInputs

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/formats/v1/design/design.toml"
INPUTS = {
    "drive": DriveInputs,
    "groove": GrooveInputs,
    "ring": RingInputs,
    "bearing": BearingInputs,
    "life": LifeInputs,
    "finish": FinishInputs,
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def design(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("drive", r"by the balance +34.6 N"),
        ("groove", r"pitch \(found\) +10.241 mm"),
        ("ring", r"half-length +4.4317 mm"),
        ("bearing", r"radial gap, centred +22.545 µm"),
        ("life", r"best depth, t_n +0.34 mm"),
        ("finish", r"1 +roller burnishing"),
    ],
)
def test_the_example_in_the_help_runs_and_plots(name, shown):
    example, _, table = (
        design(name, "--help").stdout.partition("Example:")[2].partition("with an illustrative")
    )
    Path("methods.csv").write_text(textwrap.dedent(table.partition(":\n")[2]))
    words = shlex.split(example.replace("\\\n", " "))
    assert words[:3] == ["triborig", "design", name]
    done = design(*words[2:], "--plot", "figure.svg")
    assert done.exit_code == 0, done.stderr
    assert re.search(shown, done.stdout)
    assert "`" not in done.output
    assert Path("figure.svg").read_text().count("<path") > 20


@pytest.mark.parametrize("name", INPUTS)
def test_options_keys_and_manual_agree(name):
    options = {each.name for each in get_command(app).commands[name].params}
    assert options - {"file", "plot", "as_json", "as_printed"} == set(INPUTS[name].model_fields)
    if name != "drive":
        manual = (ROOT / "docs/design.md").read_text(encoding="utf-8")
        keys = re.findall(r'"(\w+)":', design(name, SAMPLE, "--json").stdout)
        assert [key for key in (*INPUTS[name].model_fields, *keys) if f"`{key}" not in manual] == []


def test_drive_takes_a_file_and_a_friction_from_a_run():
    assert json.loads(design("drive", SAMPLE, "--json").stdout)["required_force"] == approx(34.6, abs=0.05)
    Path("shoe.json").write_text('{"points": [{"mu": 0.25}, {"mu": 0.27}, {"mu": null}]}')
    done = design(
        "drive", "--radial-force", "230 N", "--k", 49 / 230, "--friction-from", "shoe.json", "--json"
    )
    assert json.loads(done.stdout)["required_force"] == approx(34.6, abs=0.05)


def test_life_takes_what_the_wear_command_prints():
    wear = CliRunner().invoke(
        triborig, ["wear", "--mu", "0.2", "--c1", "2e-7 m/N", "--stress", "400 MPa", "--json"]
    )
    Path("wear.json").write_text(wear.stdout)
    done = design("life", "--wear-from", "wear.json", "--cycle-rate", "300 rpm", "--json")
    assert json.loads(done.stdout)["wear"]["rate"] == approx(
        5 * json.loads(wear.stdout)["wear_rate"], 1e-9, 0
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["ring"], "--inner-diameter: this is missing."),
        (["groove", "--tool", "rigid-cone"], "needs --path-radius and --half-angle."),
        (["ring", SAMPLE, "--width", "2"], '--width = "2": a length needs a unit'),
        (
            ["ring", SAMPLE, "--inner-diameter", "6 cm"],
            "--inner-diameter, 60 mm, must be less than outer_diameter",
        ),
        (["ring", "absent.toml"], "absent.toml: cannot be read"),
        (["groove", SAMPLE, "--plot", "figure.gif"], "must end in .png, .svg or .pdf"),
        (["life", "--intensity", "1e-9", "--plot", "figure.png"], "there is nothing to draw"),
    ],
)
def test_bad_input_gets_one_line_and_no_result(arguments, said):
    done = design(*arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert said in done.stderr


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_figure_replaces_only_a_figure_of_ours(name, start):
    assert [design("groove", SAMPLE, "--plot", name).exit_code for _ in range(2)] == [0, 0]
    assert Path(name).read_bytes().startswith(start)
    Path(name).write_bytes(start + b" a micrograph")
    assert "is not a triborig figure" in design("groove", SAMPLE, "--plot", name).stderr
    assert Path(name).read_bytes() == start + b" a micrograph"


def test_a_methods_name_stays_text():
    Path("m.csv").write_text(
        "method,output,energy,intensity\n[bold]$\\nonsense{$,2,1,1e-12\nother,1,1,1e-12\n"
    )
    done = design("finish", SAMPLE, "--methods", "m.csv", "--plot", "figure.svg")
    assert (done.exit_code, "[bold]$\\nonsense{$" in done.stdout) == (0, True)


def test_the_table_of_equations_has_each_of_the_five_papers():
    text = (ROOT / "docs/equations.md").read_text(encoding="utf-8")
    listed = {}
    for paper, numbers in re.findall(
        r"^\| (cam|drive|groove|ring|life) \| ([\d, –]+)[^|]*\|", text, re.MULTILINE
    ):
        for first, last in re.findall(r"(\d+)(?:–(\d+))?", numbers):
            listed.setdefault(paper, set()).update(range(int(first), int(last or first) + 1))
    counts = {"cam": 18, "drive": 6, "groove": 1, "ring": 8, "life": 36}
    assert listed == {paper: set(range(1, count + 1)) for paper, count in counts.items()}
