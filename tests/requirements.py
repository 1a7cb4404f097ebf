"""The dependencies that pyproject.toml declares."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
_FILE = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = _FILE["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
LOWEST_PYTHON = _FILE["project"]["requires-python"].removeprefix(">=")


def declared(extra=None):
    """Returns the requirements of the program itself, or those of one extra, by their names."""
    project = _FILE["project"]
    lines = project["optional-dependencies"][extra] if extra else project["dependencies"]
    return {canonicalize_name(each.name): each for each in map(Requirement, lines)}


def lowest_version(requirement):
    bounds = [each.version for each in requirement.specifier if each.operator == ">="]
    assert len(bounds) == 1, f"{requirement} needs one lower bound, written with >="
    return bounds[0]
