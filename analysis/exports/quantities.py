"""The SI unit of each number in a result's JSON, by its key."""

import re
from collections.abc import Mapping

_KEYS = {
    "1": """mu mu_breakaway mu_offset mu_dof constant_mu residual scatter run_scatter chi_squared chance
        difference ratio slip slip_fitted stable_band shoe_friction force_ratio reserve current_share margin
        q xi alpha cycles cycles_to_limit mu_mean mu_reported mu_peak mu_forward mu_backward mu_static
        peak drop mu_lowest mu_highest slide_roll_ratio mu_amplitude mu_energy energy_ratio film_ratio""",
    "s": "start end steady_from steady_until running_in",
    "Hz": "frequency",
    "m": """wear_depth gap widest_gap wear wear_rate wear_fitted wear_constant_mu limit half_width
        displacement distance stroke slip_amplitude""",
    "N": """normal_force tape_tension radial_force tangential_force required_force quick_force set_force
        horizontal_reaction vertical_reaction advised_nominal_force nominal_force worn_force axial_pull force
        recommended_force load""",
    "Pa": "stress worst_stress",
    "m/s": "sliding_speed entrainment_speed feed_rate",
    "rad": "theta angle worst_angle",
    "rad/s": "spindle_speed workpiece_speed",
    "A": "coil_current current required_current recommended_current",
    "1/m": "curvature hersey_number",
    "1/Pa": "k",
    "m/N": "c1 c1_scatter",
    "K": "temperature",
    "J": "energy cycle_energy",
    "J/m": "work",
}
_UNITS = {key: unit for unit, keys in _KEYS.items() for key in keys.split()}
_POWERS = {
    "coefficients": ("1", 0),
    "standard_errors": ("1", 0),
    "covariance": ("1", 0),
    "a_coefficients": ("m", 4),
    "b_coefficients": ("m", 4),
}
"""These keys are lists over rising powers of σ. Each has its numerator's unit and its first power."""
_QUALIFIER = re.compile(r"(_u|(_range|_interval)_(low|high))$")


def unit_of(name: str, timed: bool = True, own: Mapping[str, str] | None = None) -> str | None:
    """Returns the unit of a name like `mu_u` or `fit.coefficients.2`, or None for a text, a count, or a
    number with its unit beside it. Unless `timed`, times count rows. `own` are the result's `units`."""
    if own and (unit := own.get(name) or own.get(_QUALIFIER.sub("", name))):
        return unit
    *parents, key = name.split(".")
    if parents[-1:] == ["row_counts"]:
        return "rows"
    powers = 0
    while key.isdecimal() and parents:
        powers, key = powers + int(key), parents.pop()
    if key in _POWERS:
        top, first = _POWERS[key]
        return f"{top}/Pa^{first + powers}".removesuffix("^1").removesuffix("/Pa^0")
    unit = _UNITS.get(key) or _UNITS.get(_QUALIFIER.sub("", key))
    return "rows" if unit == "s" and not timed else unit
