"""What pyproject.toml allows agrees with what is tested and with what the source imports."""

import ast
import sys
from importlib.metadata import packages_distributions

import pytest
from packaging.utils import canonicalize_name

from tests.requirements import PACKAGES, ROOT, declared, lowest_version

OPTIONAL_IMPORTS = {("rig/batches/cluster.py", "distributed"), ("rig/testing.py", "pytest")}
"""The first comes with the extra `dask`, and the second file is loaded only by pytest."""


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def third_party_imports():
    return {
        (path.relative_to(ROOT).as_posix(), name)
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for name in imported_names(path)
        if name.partition(".")[0] not in {*PACKAGES, *sys.stdlib_module_names}
    }


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("pint", ["0.24", "0.24.1", "0.24.2", "0.24.3"]),
        ("scipy", ["1.13.0"]),
        ("typer", ["0.15.0", "0.15.1", "0.15.2", "0.15.3"]),
    ],
)
def test_versions_that_crash_are_not_allowed(name, broken):
    assert list(declared()[name].specifier.filter(broken)) == []


def test_every_lower_bound_is_itself_allowed():
    assert [str(each) for each in declared().values() if lowest_version(each) not in each.specifier] == []


@pytest.mark.parametrize("extra", [None, "dask", "dev"])
def test_the_pinned_versions_lie_within_the_bounds(extra):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if line and not line.startswith("#"))
    pinned = {canonicalize_name(name): version for name, version in pairs}
    for name, requirement in declared(extra).items():
        assert name in pinned, f"constraints.txt lacks {name}"
        assert pinned[name] in requirement.specifier, f"{name} {pinned[name]} is not within {requirement}"


def test_every_import_is_declared(third_party_imports):
    allowed = {
        module
        for module, distributions in packages_distributions().items()
        if declared().keys() & set(map(canonicalize_name, distributions))
    }
    modules = {(file, name.partition(".")[0]) for file, name in third_party_imports}
    assert {(file, module) for file, module in modules if module not in allowed} == OPTIONAL_IMPORTS


def test_no_private_name_is_imported(third_party_imports):
    assert [(file, name) for file, name in third_party_imports if "._" in name] == []
