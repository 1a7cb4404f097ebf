"""The released commands keep their arguments, options and exit codes."""

import pytest
import typer

from rig.cli import app
from tests.released import lines_of

ROOT = typer.main.get_command(app)


def released_commands():
    commands = {}
    for line in lines_of("commands.txt"):
        if not line.startswith(" "):
            parameters = commands[line] = {}
        else:
            name, _, traits = line.strip().partition(": ")
            parameters[name] = traits
    return commands


def parameters_of(command):
    """An option goes by each of its names, and an argument by its place."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    return {f"argument {place}": each for place, each in enumerate(arguments, 1)} | {
        name: each for each in options for name in (*each.opts, *each.secondary_opts)
    }


def traits_of(parameter):
    traits = ["flag" if getattr(parameter, "is_flag", False) else "value"]
    if parameter.nargs > 1:
        traits = [f"{parameter.nargs} values"]
    if parameter.multiple or parameter.nargs == -1:
        traits.append("repeatable")
    if parameter.required:
        traits.append("required")
    elif parameter.default is not None and parameter.default is not False:
        traits.append(f"default {str(parameter.default)!r}")
    return traits


COMMANDS = released_commands()


@pytest.mark.parametrize("path", COMMANDS)
def test_a_command_takes_what_it_took(path):
    command = ROOT
    for name in path.split()[1:]:
        command = command.commands[name]
    now = {name: traits_of(each) for name, each in parameters_of(command).items()}
    for name, traits in COMMANDS[path].items():
        assert name in now, f"{name} is gone"
        then, found = set(traits.split(", ")), set(now[name])
        if "required" in then:  # It may become optional, with any default.
            found = {each for each in found if not each.startswith("default")} | {"required"}
        assert found in (then, then | {"repeatable"}), f"{name} has changed"
    released = [each for name, each in parameters_of(command).items() if name in COMMANDS[path]]
    assert [each.name for each in command.params if each.required and each not in released] == []


@pytest.mark.parametrize("line", lines_of("exit_codes.txt"))
def test_an_exit_code_keeps_its_meaning(line, triborig):
    code, _, commands = line.partition(" ")
    for command in commands.split("; "):
        done = triborig(command)
    assert done.exit_code == int(code), done.output
    assert ("Usage:" in done.output) == ("--no-such-option" in line), done.output
