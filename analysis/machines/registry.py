"""The one place that knows which machines there are, and that loads the code which they name.

A machine is registered by a file in `bundled`, or by a package under the entry point `triborig.machines`.
Only these descriptions may name code. A file beside a stand file, or the copy in a log, never does.
"""

import pkgutil
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from analysis.errors import InputError

ENTRY_POINT = "triborig.machines"
DEFAULT_MACHINE = "cam"
"""A command uses this machine if none is named."""


@dataclass(frozen=True)
class Registration:
    name: str
    source: str
    """Messages call the machine's description by this name."""
    text: str
    is_bundled: bool

    @cached_property
    def table(self) -> Mapping[str, Any]:
        """Returns the description as written, for callers that must not wait for it to be checked."""
        return tomllib.loads(self.text)

    @property
    def code_names(self) -> Mapping[str, str]:
        """Returns the "module:name" of each part that is code."""
        return dict(self.table.get("code", {}))

    def code(self, part: str) -> Any:
        """Imports the code for `part`. Returns None if the machine has no code for it."""
        if (name := self.code_names.get(part)) is None:
            return None
        try:
            return pkgutil.resolve_name(name)
        except Exception as error:
            if self.is_bundled:
                raise
            raise InputError(
                f'{self.source}: [code] {part} = "{name}": this cannot be loaded ({error!r}). Fix the '
                "package, or install it again."
            ) from None


@cache
def bundled_machines() -> Mapping[str, Registration]:
    found = (resources.files(__package__) / "bundled").iterdir()
    files = sorted((file for file in found if file.name.endswith(".toml")), key=lambda file: file.name)
    texts = {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in files}
    return {name: Registration(name, f"the machine {name}", text, True) for name, text in texts.items()}


def machines_with(part: str) -> dict[str, Registration]:
    """Returns the bundled machines that have code for this part."""
    return {name: each for name, each in bundled_machines().items() if part in each.code_names}


def installed_names() -> list[str]:
    from importlib.metadata import entry_points

    return sorted(entry_points(group=ENTRY_POINT).names)


def find_registration(name: str) -> Registration | None:
    """Finds a bundled or installed machine. An entry point names the package that holds NAME.toml."""
    if name in bundled_machines():
        return bundled_machines()[name]
    from importlib.metadata import entry_points

    from analysis.files.textfile import decode, unicode_encoding

    for point in entry_points(group=ENTRY_POINT, name=name):
        source = f"{point.module}/{name}.toml"
        try:
            data = (resources.files(point.module) / f"{name}.toml").read_bytes()
        except Exception as error:
            raise InputError(
                f"{source}: the description of the machine {name} cannot be read ({error!r}). Fix its "
                "package, or install it again."
            ) from None
        return Registration(name, source, decode(Path(source), data, unicode_encoding(data)), False)
    return None
