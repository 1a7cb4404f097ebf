"""Inputs from files and from runs, and inputs of any size."""

import json
import math
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis import InputError, design
from analysis.analyzing import analyze_run
from analysis.design import measured
from analysis.design.answer import Design
from tests.analysis.design.test_bearing import BEARING
from tests.analysis.design.test_groove import SLIDING, SPRUNG
from tests.analysis.design.test_ring import LOADED
from tests.analysis.synthetic import STRESSES, Recipe, law, make_run

SAMPLE = Path(__file__).parents[2] / "formats/v1/design/design.toml"


def test_the_first_formats_sample_still_gives_its_answers():
    assert design.groove(SAMPLE).to_json()["area"] * 1e6 == approx(30.724, 2e-5)
    assert design.ring(SAMPLE).to_json()["schemes"][0]["deflection"] * 1e6 == approx(295.84, 2e-5)
    assert design.bearing(SAMPLE).to_json()["leakage"]["gap"] * 1e6 == approx(22.545, 3e-5)
    assert design.life(SAMPLE).to_json()["repairs"]["permitted_wear"] == approx(0.25e-3)
    assert design.finish(SAMPLE).to_json()["best"] == "roller burnishing"


def test_a_keyword_wins_over_the_file():
    assert design.groove(SAMPLE, spring="200 N/mm").to_json()["area"] * 1e6 == approx(2 * 30.724, 2e-5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            'tool = "rigid-ball"\npath_radious = "1 mm"',
            "path_radious: unknown key. Did you mean path_radius?",
        ),
        ('tool = "rigid-ball"\ndepth = 1', "depth = 1: a depth needs a unit"),
        ('tool = "rigid-ball"', "A rigid-ball groove needs `path_radius` and `tool_radius`"),
        ("[ring]", "has no table [groove], only [ring]"),
        ("[ring]\n[grove]", "grove is outside the table of any calculation. Did you mean groove?"),
        ("format_version = 2", "format_version = 2 needs a newer triborig"),
        ("depth = 1 mm", "this is not valid TOML"),
    ],
)
def test_a_bad_file_is_named_with_the_place(tmp_path, text, said):
    (tmp_path / "in.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(f"in.toml: {said}")):
        design.groove(tmp_path / "in.toml")


@pytest.fixture(scope="module")
def cam_result():
    return analyze_run(make_run(1, Recipe(rate=20))[0])


@pytest.fixture
def cam_run(cam_result, monkeypatch):
    monkeypatch.setattr("analysis.analyzing.analyze", lambda path: cam_result)
    return Path("cam.h5")


def test_friction_comes_from_a_run_at_the_stress_and_never_beyond_it(cam_run):
    assert measured.run_friction(cam_run, 300e6, Design("", False)) == approx(law(300e6), 0.005)
    found = design.groove(**SPRUNG | SLIDING, roughness="7 um", friction_from=cam_run).to_json()
    assert found["mixed_friction"] == approx(law(STRESSES[0]), 0.005)
    assert found["simulated"]
    assert "the nearest that it came to this pair's 5 MPa" in found["messages"][-1]


def test_a_point_that_was_left_out_gives_no_friction(tmp_path):
    points = [{"mu": 0.1, "excluded": None}, {"mu": 0.9, "excluded": "it seized"}]
    (tmp_path / "run.json").write_text(json.dumps({"points": points}))
    assert measured.run_friction(tmp_path / "run.json", None, Design("", False)) == 0.1


def test_a_cam_run_lies_at_its_own_speed_over_load_per_width(cam_run, cam_result):
    points = design.bearing(**BEARING, runs=cam_run).to_json()["stribeck"]["measured"]
    speed = 600 * math.tau / 60 / 3600 * 0.06
    expected = [2 * 0.03 * speed * 0.01 / point.normal_force for point in cam_result.points]
    assert [point["hersey"] for point in points] == approx(expected, 1e-4, 0)


def test_a_run_of_the_bearing_itself_lies_at_its_operating_point(tmp_path):
    table = tmp_path / "stand.csv"
    table.write_text("load (N),friction force (N),speed (rpm)\n2000,8,1500\n2000,60,15\n1000,5,1500\n")
    found = design.bearing(**BEARING, runs=[table], roughness="0.4 um", friction_from=table).to_json()
    assert found["stribeck"]["curve"][0]["friction"] == approx(0.03)
    points = sorted(
        (p["mu"], p["sommerfeld"] / found["operating"]["sommerfeld"]) for p in found["stribeck"]["measured"]
    )
    assert points == [approx((0.004, 1)), approx((0.005, 2)), approx((0.03, 0.01))]


def test_a_wear_fit_gives_the_rate(tmp_path):
    fit = {
        "kind": "wear",
        "simulated": True,
        "wear_rate": 2e-12,
        "wear_rate_u": 1e-13,
        "messages": ["Beware."],
    }
    (path := tmp_path / "wear.json").write_text(json.dumps(fit), encoding="utf-16")
    for rate in ("300 rpm", "5 Hz"):
        found = design.life(wear_from=path, cycle_rate=rate, limit_wear="0.1 mm").to_json()
        assert (found["wear"]["rate"], found["wear"]["rate_u"]) == approx((1e-11, 5e-13), 1e-9, 0)
        assert found["repairs"]["life"] == approx(8e6)
    assert found["simulated"]
    assert "wear.json: Beware." in found["messages"][-1]


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", '{"points": [1, {"mu": "x"}]}', '{"kind": "wear", "wear_rate": NaN}']
)
def test_a_spoilt_result_is_refused(tmp_path, text):
    (path := tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=r"result\.json: "):
        design.life(wear_from=path, cycle_rate="1 Hz")
    with pytest.raises(InputError, match=r"result\.json: "):
        design.bearing(**BEARING, runs=path)


@pytest.mark.parametrize("name", ["groove", "ring", "bearing", "life", "finish"])
@settings(max_examples=40)
@given(data=st.data())
def test_any_size_of_input_gives_finite_numbers_or_a_message(name, data):
    inputs = tomllib.loads(SAMPLE.read_text())[name]
    inputs |= {
        "groove": SLIDING | {"roughness": "1 um"},
        "ring": LOADED | {"scheme": "squeezed"},
        "bearing": {"clearance": "30 um"},
        "finish": {"methods": SAMPLE.with_name("methods.csv")},
    }.get(name, {})
    keys = [key for key, value in inputs.items() if str(value)[0].isdigit()]
    factors = st.sampled_from([0, -1, 1e-300, 1e-9, 1e-3, 0.1, 0.9, 1.1, 10, 1e3, 1e9, 1e290])
    for key, factor in data.draw(st.dictionaries(st.sampled_from(keys), factors, max_size=2)).items():
        number, _, unit = str(inputs[key]).partition(" ")
        inputs[key] = f"{float(number) * factor} {unit}"
    try:
        said = json.dumps(getattr(design, name)(**inputs).to_json(), allow_nan=False)
    except InputError as error:
        said = str(error)
    assert not re.search(r"\b(nan|inf)\b", said)
