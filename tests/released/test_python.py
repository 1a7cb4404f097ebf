"""The released Python names stay, and take the calls that they took."""

import builtins
import inspect
import re
from importlib import import_module
from types import SimpleNamespace

import pytest

import analysis
import drivers
import rig
from tests.released import HERE, lines_of

Parameter = inspect.Parameter
EXCEPTIONS = dict(line.split(": ") for line in lines_of("exceptions.txt"))


def public(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module) if module else builtins, attribute)


def check_calls(function, parameters, keys, *, is_verb):
    """`keys` are what the released `**` took."""
    then = inspect.signature(eval(f"lambda {parameters}: None")).parameters.values()
    now = inspect.signature(function)

    def names(*kinds, required=False):
        chosen = [each for each in then if each.kind in kinds]
        return [each.name for each in chosen if not required or each.default is Parameter.empty]

    def bind(places, keywords):
        return now.bind(*places, **dict.fromkeys(keywords)).arguments

    only, either, keyword = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY
    bind(names(only, either, required=True), names(keyword, required=True))
    bind(names(only), names(either, keyword) + keys)
    by_place = bind(names(only, either) + names(Parameter.VAR_POSITIONAL) * 9, names(keyword) + keys)
    assert [by_place.get(name) for name in names(either)] == names(either), "the order has changed"
    for place, each in enumerate(then):
        if each.default is Parameter.empty or (is_verb and each.default is None):
            continue
        found = list(now.parameters.values())[place] if each.kind is only else now.parameters[each.name]
        assert found.default == each.default, f"the default of {each.name} has changed"


def check_members(owner, *sections, is_verb=False):
    """Against those sections of python.txt. Returns the members' names."""
    members, section = [], None
    for line in lines_of("python.txt"):
        if not line.startswith(" "):
            section = line
        elif section in sections:
            name, parameters, keys, value = re.fullmatch(r" +(\w+)(?:\((.*)\)(.*)| = (.*))?", line).groups()
            members.append(name)
            try:
                member = getattr(owner, name)
                if parameters is not None:
                    check_calls(member, parameters, keys.split()[1:], is_verb=is_verb)
                assert value is None or member == eval(value)
            except Exception as error:
                error.add_note(f"Released in {section}: {line.strip()}")
                raise
    assert members
    return members


@pytest.mark.parametrize("name", ["analysis", "analysis.design", "drivers", "rig", "rig.testing"])
def test_a_module_keeps_its_names(name):
    module = import_module(name)
    assert set(check_members(module, name)) <= set(module.__all__)


@pytest.mark.parametrize("name", EXCEPTIONS)
def test_an_exception_is_caught_by_the_same_clauses(name):
    clauses = {*EXCEPTIONS, *" ".join(EXCEPTIONS.values()).split()} - {name}
    assert {each for each in clauses if issubclass(public(name), public(each))} == set(
        EXCEPTIONS[name].split()
    )


def test_a_driver_and_its_outputs():
    check_members(drivers.Driver(), "Driver()")
    check_members(drivers.Output(read_back="level"), "Output(read_back='level')")


def test_a_polynomial_fit():
    fit = analysis.fit_polynomial([1, 2, 3, 4], [2.1, 3.9, 6.2, 7.8], 1)
    check_members(fit, "fit_polynomial(...)")
    check_members(fit.at(2.5), "fit_polynomial(...).at(x)")


def test_a_design():
    check_members(analysis.design.groove(HERE.parent / "formats/v1/design/design.toml"), "design.groove(...)")


def test_the_fixture(simulated_stand):
    check_members(SimpleNamespace(simulated_stand=simulated_stand), "the fixture's value")


@pytest.mark.parametrize("kind", ["cam", "drive"])
def test_a_stand_keeps_its_verbs(kind, simulated_stand):
    with simulated_stand(kind) as stand:
        assert isinstance(stand, rig.Stand)
        check_members(stand, "any stand", f"{kind} stand", is_verb=True)
        check_members(stand.measure("1 s"), "stand.measure(...)")
