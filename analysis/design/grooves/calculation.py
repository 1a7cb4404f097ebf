"""The calculation behind `design groove`."""

import numpy as np

from analysis.design import film, kinds, measured
from analysis.design.answer import AnswerLine, Design, digits, drawn_by
from analysis.design.grooves import model
from analysis.design.grooves.inputs import GrooveInputs
from analysis.design.grooves.model import Ball, Groove
from analysis.design.sheet import InconsistentInputs, InputSource, listed
from analysis.quantities import units
from analysis.results.result import Section

_PROFILE_POINTS = 21
_NOTED_ERROR = 0.05
_STIFF_SPRING = 0.1
_THICK_OIL = 1.0
_FLUID_FRICTION = 0.05
"""Without a roughness, an f below this counts as fluid friction, as the paper's f of 0.015 does."""
_OPERATION = ("viscosity", "speed", "pressure", "film")


def calculate(sheet: InputSource, as_printed: bool) -> Design:
    given, found = sheet.read(GrooveInputs).solved(as_printed)
    groove = given.groove()
    design = Design("groove", as_printed, {"solved_for": found})
    try:
        _check(given, groove)
    except InconsistentInputs as error:
        if not found:
            raise
        wishes = listed(given.given("wanted_volume", "wanted_share", "wanted_capacity"))
        raise InconsistentInputs(f"No {listed(found)} gives {wishes}. {error}") from None
    _groove(design, given, groove, found)
    _profile(design, groove)
    _guideway(design, given, groove, found)
    design.draw = drawn_by("grooves", groove)
    return design


def _width(groove: Groove) -> float:
    return 2 * float(model.half_width(np.array(groove.depth), groove.tool))


def _check(given: GrooveInputs, groove: Groove) -> None:
    mm, tool = units.LENGTH.show, groove.tool
    if groove.half_length > groove.path_radius:
        raise InconsistentInputs(
            f"The groove's half-length, {mm(groove.half_length)}, is above the path's radius, "
            f"{mm(groove.path_radius)}. Make the groove shorter or shallower, or `path_radius` larger."
        )
    if given.tool == "sprung-ball" and tool.deformation >= 1:
        raise InconsistentInputs(
            f"The spring is so stiff (m = {tool.deformation:.3g}) that the groove would be deeper than the "
            "tool's path. Take a softer `spring`, or the tool rigid-ball."
        )
    if isinstance(tool, Ball) and groove.depth > tool.radius:
        raise InconsistentInputs(
            f"The ball would go {mm(groove.depth)} deep, which is more than its radius, {mm(tool.radius)}. "
            "Make the groove shorter or shallower, or `tool_radius` larger."
        )
    if given.width is not None and 2 * groove.half_length > given.width * (1 + 1e-9):
        raise InconsistentInputs(
            f"The groove, {mm(2 * groove.half_length)} long, would run off the guideway, {mm(given.width)} "
            "wide, and spill its oil. Make it shorter, or check `width`."
        )
    if given.pitch is not None and given.pitch < _width(groove):
        raise InconsistentInputs(
            f"Grooves {mm(_width(groove))} wide would overlap at a pitch of {mm(given.pitch)}. "
            "Make them narrower or fewer."
        )


def _groove(design: Design, given: GrooveInputs, groove: Groove, found: list[str]) -> None:
    def label(key: str, words: str) -> str:
        return f"{words} (found)" if key in found else words

    volume = model.volume(groove, as_printed=design.as_printed)
    true_area, true_volume = model.on_true_circles(groove)
    m = groove.tool.deformation if given.spring else None
    lines = [
        AnswerLine("tool", "tool", given.tool),
        AnswerLine("path_radius", label("path_radius", "path's radius, R"), groove.path_radius, units.LENGTH),
        AnswerLine("depth", label("depth", "tool's setting, h₀"), groove.path_depth, units.LENGTH),
        AnswerLine("spring", label("spring", "spring, k"), given.spring, kinds.STIFFNESS),
        AnswerLine("deformation", "deformation factor, m", m),
        AnswerLine(
            "tool_force",
            "spring's greatest force",
            m and (given.spring or 0) * groove.path_depth,
            units.FORCE,
        ),
        AnswerLine("half_length", "half-length, l", groove.half_length, units.LENGTH),
        AnswerLine("groove_depth", "greatest depth", groove.depth, units.DEPTH),
        AnswerLine("groove_width", "greatest width", _width(groove), units.LENGTH),
        AnswerLine("area", "area, S", model.area(groove), kinds.AREA),
        AnswerLine("volume", "oil volume, V", volume, kinds.VOLUME),
    ]
    design.add("One groove", lines)
    design.values.update(true_area=true_area, true_volume=true_volume)
    if (
        max(abs(model.area(groove) / true_area - 1), abs(model.volume(groove) / true_volume - 1))
        > _NOTED_ERROR
    ):
        design.messages.append(
            "This groove is too deep for the paper's parabolas. On true circles, its area is "
            f"{kinds.AREA.show(true_area, 4)} and its volume {kinds.VOLUME.show(true_volume, 4)}."
        )
    if m and m > _STIFF_SPRING:
        design.messages.append(
            f"m = {m:.2g} is large for a formula that has the spring pressed by the whole setting. "
            f"The groove may be {m / (1 + m):.0%} shallower."
        )
    if design.as_printed and (excess := volume / model.volume(groove)) > 1:
        design.messages.append(f"The volume is as printed: {excess:.3g} times what the groove holds.")


def _profile(design: Design, groove: Groove) -> None:
    x = np.linspace(-1, 1, _PROFILE_POINTS) * groove.half_length
    depth = model.depth_at(x, groove)
    depth[[0, -1]] = 0.0
    points = np.array([x, depth, 2 * model.half_width(depth, groove.tool)]).T.tolist()
    design.values["profile"] = [dict(zip(("x", "depth", "width"), point, strict=True)) for point in points]
    rows = [
        (digits(x, units.LENGTH), digits(depth, units.DEPTH), digits(width, units.LENGTH))
        for x, depth, width in points[_PROFILE_POINTS // 2 :: 2]
    ]
    design.sections.append(Section("Profile, from the middle", ("x, mm", "depth, µm", "width, mm"), rows))


def _guideway(design: Design, given: GrooveInputs, groove: Groove, found: list[str]) -> None:
    sliding = given.given(*_OPERATION, *film.Surfaces.model_fields)
    cell = given.cell() if given.pitch or given.width or sliding else None
    share = cell and model.area(groove) / cell
    friction = ratio = regime = mixed = None
    if share and sliding:
        viscosity, speed, pressure, thickness = given.need("The guideway's friction", *_OPERATION)
        friction = model.film_friction(share, viscosity, speed, pressure, thickness)
        if viscosity > _THICK_OIL:
            design.messages.append(
                f"A viscosity of {viscosity:g} Pa·s is far above an ordinary slideway oil's."
            )
        if roughness := given.joint_roughness():
            ratio = thickness / roughness
            regime = film.regime(ratio)
            if regime != "fluid" or given.given("boundary_friction", "friction_from"):
                mixed = film.mixed_friction(
                    friction, measured.boundary_friction(given, pressure, design), ratio
                )
        else:
            if given.given("boundary_friction", "friction_from"):
                given.need("Mixed friction", "roughness")
            regime = "fluid" if friction < _FLUID_FRICTION else None
            design.messages.append(
                "Eq. 1 takes a whole film for granted, and the regime is read from f alone. "
                "Give `roughness` to see whether the film parts the surfaces."
            )
    lines = [
        AnswerLine("pitch", "pitch (found)" if "pitch" in found else "pitch", given.pitch, units.LENGTH),
        AnswerLine("width", "width", cell and cell / (given.pitch or 1), units.LENGTH),
        AnswerLine("area_share", "grooves' share of the area", share, units.FRACTION),
        AnswerLine("capacity", "oil per area", cell and design.values["volume"] / cell, kinds.CAPACITY),
        AnswerLine("friction", "film friction, f", friction),
        AnswerLine("film_ratio", "film over roughness, λ", ratio),
        AnswerLine("regime", "regime", regime),
        AnswerLine("mixed_friction", "friction with the asperities", mixed),
    ]
    design.add("Guideway", lines)
