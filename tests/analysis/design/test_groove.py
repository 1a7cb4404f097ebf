"""Dykha's grooves: the check values, the closed forms against their integrals, and the inverse."""

import math

import pytest
from pytest import approx
from scipy.integrate import dblquad, quad

from analysis import InputError, design

SPRUNG = {
    "tool": "sprung-ball",
    "path_radius": "100 mm",
    "tool_radius": "1.5 mm",
    "half_length": "25 mm",
    "spring": "50 N/mm",
    "yield_stress": "650 MPa",
}
BALL = {"tool": "rigid-ball", "path_radius": "100 mm", "tool_radius": "1.5 mm", "depth": "0.05 mm"}
CONE = {"tool": "rigid-cone", "path_radius": "100 mm", "half_angle": "60 deg", "depth": "0.05 mm"}
SLIDING = {"pitch": "10 mm", "viscosity": "4 Pa*s", "speed": "0.2 m/s", "pressure": "5 MPa", "film": "10 um"}


def groove(base, **changes):
    return design.groove(**base | changes).to_json()


def test_the_papers_example():
    found = groove(SPRUNG | SLIDING)
    keys = ("deformation", "depth", "area", "volume", "friction")
    assert [found[key] for key in keys] == approx(
        [0.016324, 3.125e-3, 30.724e-6, 0.78364e-9, 0.015017], 4e-5, 0
    )
    assert found["groove_depth"] == approx(51.0e-6, abs=0.05e-6)
    assert found["regime"] == "fluid"
    assert "far above an ordinary" in found["messages"][0]
    assert groove(SPRUNG, as_printed=True)["volume"] * 1e9 == approx(48.007, 2e-5)


@pytest.mark.parametrize(
    ("inputs", "area", "volume", "printed"), [(BALL, 3.84765, 0.096191, 1), (CONE, 0.730297, 0.0146059, 2)]
)
def test_rigid_tools(inputs, area, volume, printed):
    found = groove(inputs)
    assert (found["area"] * 1e6, found["volume"] * 1e9) == approx((area, volume), 1e-5)
    assert groove(inputs, as_printed=True)["volume"] * 1e9 == approx(printed * volume, 1e-5)


@pytest.mark.parametrize(
    ("inputs", "setting", "m"),
    [(BALL, 0.05, 1), (CONE, 0.05, 1), (SPRUNG, 3.125, 50 / (math.pi * 650 * 1.5))],
)
def test_closed_forms_are_the_integrals_of_the_profile(inputs, setting, m):
    """In mm."""
    slope, end = math.tan(math.pi / 3), math.sqrt(200 * setting)

    def middle(x):
        return m * max(setting - x * x / 200, 0)

    def edge(x):
        return middle(x) * slope if inputs is CONE else math.sqrt(3 * middle(x))

    def depth(y, x):
        return middle(x) - (y / slope if inputs is CONE else y * y / 3)

    found = groove(inputs)
    assert found["area"] * 1e6 == approx(4 * quad(edge, 0, end)[0], 1e-7)
    assert found["volume"] * 1e9 == approx(4 * dblquad(depth, 0, end, 0, edge)[0], 1e-7)
    for point in found["profile"]:
        x = point["x"] * 1e3
        assert (point["depth"] * 1e3, point["width"] * 1e3) == approx((middle(x), 2 * edge(x)), abs=1e-7)


def test_a_deep_groove_is_also_given_on_true_circles():
    def middle(x):
        return 1.2 - 100 + math.sqrt(100**2 - x * x)

    def edge(x):
        return math.sqrt(1.5**2 - (1.5 - middle(x)) ** 2)

    end = math.sqrt(100**2 - 98.8**2)
    volume = 4 * dblquad(lambda y, x: middle(x) - 1.5 + math.sqrt(1.5**2 - y * y), 0, end, 0, edge)[0]
    found = groove(BALL, depth="1.2 mm")
    assert found["true_area"] * 1e6 == approx(4 * quad(edge, 0, end)[0], 1e-4)
    assert found["true_volume"] * 1e9 == approx(volume, 1e-4)
    assert "too deep for the paper's parabolas" in found["messages"][0]
    assert groove(BALL)["messages"] == []


@pytest.mark.parametrize(
    ("inputs", "wishes", "expected"),
    [
        (BALL, {"wanted_volume": "0.096191 mm3"}, {"depth": 0.05e-3}),
        (CONE, {"wanted_volume": "0.0146059 mm3"}, {"depth": 0.05e-3}),
        (SPRUNG, {"wanted_volume": "0.78364 mm3"}, {"spring": 50e3}),
        (SPRUNG, {"wanted_volume": "0.78364 mm3"}, {"path_radius": 0.1}),
        (SPRUNG, {"wanted_share": "6.1448 %"}, {"pitch": 0.01}),
        (SPRUNG, {"wanted_capacity": "0.156728 mm3/cm2"}, {"pitch": 0.01}),
        (BALL | {"pitch": "5 mm", "width": "10 mm"}, {"wanted_share": "7.6953 %"}, {"depth": 0.05e-3}),
        (SPRUNG, {"wanted_volume": "0.78364 mm3", "wanted_share": 0.061448}, {"spring": 50e3, "pitch": 0.01}),
    ],
)
def test_the_inverse_finds_the_check_values_inputs(inputs, wishes, expected):
    found = groove(inputs | wishes | dict.fromkeys(expected))
    assert {key: found[key] for key in found["solved_for"]} == approx(expected, 1e-4)


@pytest.mark.parametrize(("ra", "regime"), [("0.8 um", "fluid"), ("3 um", "mixed"), ("7 um", "boundary")])
def test_roughness_decides_the_regime(ra, regime):
    found = groove(SPRUNG | SLIDING, roughness=ra, boundary_friction=0.12)
    assert found["regime"] == regime
    low, high = {"fluid": (0.01501, 0.01502), "mixed": (0.02, 0.1), "boundary": (0.12, 0.12)}[regime]
    assert low <= found["mixed_friction"] <= high


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        (BALL | {"depth": "1.6 mm"}, "1.6 mm deep, which is more than its radius, 1.5 mm"),
        (
            BALL | {"depth": None, "wanted_volume": "1 cm3"},
            "No `depth` gives `wanted_volume`. The ball would",
        ),
        (SPRUNG | {"half_length": "120 mm"}, "above the path's radius"),
        (SPRUNG | {"spring": "5 kN/mm"}, "so stiff"),
        (SPRUNG | {"pitch": "0.5 mm"}, "would overlap"),
        (SPRUNG | {"wanted_share": "90 %"}, "would overlap"),
        (SPRUNG | {"pitch": "10 mm", "width": "40 mm"}, "run off the guideway"),
        (SPRUNG | {"wanted_volume": "1 mm3"}, "leave out exactly one"),
        (SPRUNG | {"depth": "1 mm"}, "Give only one"),
        (SPRUNG | SLIDING | {"viscosity": None}, "friction needs `viscosity`"),
        (CONE | {"tool_radius": "1 mm"}, "takes no `tool_radius`"),
        (CONE | {"half_angle": "90 deg"}, "from 1 to 89 deg"),
        (
            BALL | {"path_radius": None, "pitch": "5 mm", "wanted_share": "5 %"},
            "drops out of the calculation",
        ),
    ],
)
def test_impossible_input_names_its_cause(inputs, cause):
    with pytest.raises(InputError, match=cause):
        groove(inputs)
