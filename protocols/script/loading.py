"""A script's text, run once so that it defines `protocol`."""

import ast
import inspect
import json
import linecache
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

from analysis.errors import InputError
from protocols.planning.plan import as_typed
from protocols.script.lines import describe
from protocols.source import Source

_SHAPE = "Define it as: def protocol(stand): ..."


@dataclass(frozen=True)
class Script:
    source: Source
    function: Callable[..., object]
    defaults: Mapping[str, object]
    """These are the parameters' defaults. A parameter without one has `inspect.Parameter.empty`."""
    neighbours: Mapping[str, str]
    """These are the texts of the files beside the script that it has imported."""

    def parameters(self, typed: Mapping[str, str]) -> dict[str, Any]:
        parameters = {**self.defaults, **as_typed(self.source, self.defaults, typed)}
        for name, value in parameters.items():
            if value is inspect.Parameter.empty:
                raise InputError(
                    f"{self.source.name}: its parameter {name} has no default. Give --set {name}=..."
                )
        return parameters


def load_script(source: Source) -> Script:
    """Loads a script. Its folder stays off `sys.path`, where an analysis.py would hide ours. The script is a
    package of its own instead, so that `from . import analysis` reaches the user's file."""
    path = Path(source.name).absolute()
    name = next(name for number in count(1) if (name := f"triborig_script_{number}") not in sys.modules)
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=str(path), __path__=[str(path.parent)], __package__=name)
    # Messages quote the text that ran, whatever its encoding was, and even if the file is edited meanwhile.
    linecache.cache[source.name] = (len(source.text), None, source.text.splitlines(True), source.name)
    try:
        code = compile(source.text, source.name, "exec", dont_inherit=True)
        if "protocol" not in code.co_names:
            raise InputError(
                f"{source.name}: has no function `protocol`. {_SHAPE} A script that opens the stand itself "
                "is run with python."
            )
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(describe(error) + _import_hint(error, path.parent)) from None
    function = getattr(module, "protocol", None)
    return Script(source, *_signature(function, source), _neighbours(name))


def written_defaults(source: Source) -> dict[str, object] | None:
    """Reads a script's parameters without running it. One whose default is no literal has "". Returns None
    for a file that does not define `protocol`."""
    try:
        body = ast.parse(source.text).body
    except (SyntaxError, ValueError, RecursionError):
        return {} if "def protocol(" in source.text else None  # Running it will say what is wrong.
    for function in (each for each in body if isinstance(each, ast.FunctionDef) and each.name == "protocol"):
        keys = function.args
        positional = [*keys.posonlyargs, *keys.args]
        defaults = [*[None] * (len(positional) - len(keys.defaults)), *keys.defaults, *keys.kw_defaults]
        named = list(zip([*positional, *keys.kwonlyargs], defaults, strict=True))[1:]
        return {key.arg: _literal(default) for key, default in named}
    return None


def _literal(default: ast.expr | None) -> object:
    try:
        value = ast.literal_eval(default) if default else ""
        return json.loads(json.dumps(value)) if "None" not in repr(value) else ""
    except (ValueError, TypeError):
        return ""


def _signature(function: Any, source: Source) -> tuple[Callable[..., object], dict[str, object]]:
    lazy = (inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction)
    if not callable(function) or any(test(function) for test in lazy):
        raise InputError(
            f"{source.name}: `protocol` must be a plain function, with no yield or async. {_SHAPE}"
        )
    parameters = list(inspect.signature(function).parameters.values())
    if not parameters:
        raise InputError(f"{source.name}: `protocol` must take the stand. {_SHAPE}")
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return function, {each.name: each.default for each in parameters[1:] if each.kind in named}


def _import_hint(error: BaseException, folder: Path) -> str:
    name = (getattr(error, "name", None) or "").partition(".")[0] if isinstance(error, ImportError) else ""
    if name and ((folder / f"{name}.py").exists() or (folder / name).is_dir()):
        return f"\nFor the {name} beside the script, write: from . import {name}"
    return ""


def _neighbours(package: str) -> dict[str, str]:
    files = {
        name.removeprefix(f"{package}."): getattr(module, "__file__", None)
        for name, module in list(sys.modules.items())
        if name.startswith(f"{package}.")
    }
    return {name: "".join(linecache.getlines(file)) for name, file in files.items() if file}
