"""What people call the quantities in each table that a wear forecast reads."""

# ruff: noqa: RUF001

from analysis.quantities import units
from analysis.quantities.units import Kind
from analysis.tables.roles import Role

_CURVATURE = Kind("a curvature", "1/m", "1/mm", 1e3)
_SPEEDS = (units.ROTATION, units.SPEED)
_SPEED = "(speed|rpm|velocity|швидкість|скорость)"
_DEPTH = "((radial|normal|measured|cam) )?wear( depth)?|depth|δ ?r|delta r|знос|зношування|износ"

_STRESS = Role(
    "stress",
    [units.STRESS],
    [r"((contact|hertz(ian)?|peak|max) )+(stress|pressure)|sigma( ?k)?|σ( ?k)?|(\w+ )?напр(уг|яж)\w*"],
)
_LOAD = Role("load", [units.FORCE], ["(normal |contact )?(load|force)|rn|fn|навантаження|нагрузка"])
ROLES = {
    "measured": (
        _STRESS,
        _LOAD,
        Role("wear_u", [units.DEPTH], ["u|u wear|(standard )?uncertainty"]),
        Role("wear", [units.DEPTH], [_DEPTH]),
        Role("cycles", [units.NUMBER], [r"((number|no) of |load |n )?cycles?|n|revolutions|(\w+ )?цикл\w*"]),
    ),
    "slip": (
        _STRESS,
        _LOAD,
        Role(
            "cam_speed",
            _SPEEDS,
            [f"(cam|eccentric|shaft|spindle|drive|driver)( {_SPEED})?|{_SPEED} (cam|кулачка)|(omega|ω|n) ?1"],
        ),
        Role(
            "roller_speed",
            _SPEEDS,
            [f"(roller|follower|driven)( {_SPEED})?|{_SPEED} (roller|ролика)|(omega|ω|n) ?2"],
        ),
        Role("slip", [units.NUMBER], ["(roller )?slip( ratio)?|delta|δ|ковзання|скольжение"]),
    ),
    "profile": (
        Role("angle", [units.ANGLE], [r"(cam |rotation )?angle|phi|φ|theta|θ|кут( \w+)?|угол( \w+)?"]),
        _STRESS,
        _LOAD,
        Role("curvature", [_CURVATURE], ["(cam |profile )?curvature|kappa|κ|кривина|кривизна"]),
        Role("radius", [units.LENGTH], ["radius of curvature|curvature radius|rho|ρ|рад[іи]ус кривиз?ни?ы?"]),
    ),
    "law": (
        _STRESS,
        Role("mu_u", [units.NUMBER], ["u|u mu|(standard )?uncertainty"]),
        Role(
            "mu", [units.NUMBER], ["μ|cof|friction( coefficient)?|coefficient of friction|коефіцієнт тертя"]
        ),
    ),
}
