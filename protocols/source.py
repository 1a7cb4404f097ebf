"""A protocol's text, from a bundled name or a file."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from analysis.errors import InputError, nearest
from analysis.files.textfile import read_text

_BUNDLED = resources.files("protocols") / "bundled"


@dataclass(frozen=True)
class Source:
    name: str
    """This is the name as the user gave it, for messages."""
    text: str

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def is_python(self) -> bool:
        return Path(self.name).suffix.lower() == ".py"


def bundled_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUNDLED.iterdir())


def find_protocol(name: str) -> Source:
    if name in bundled_names():
        return Source(name, (_BUNDLED / f"{name}.toml").read_text(encoding="utf-8"))
    path = Path(name)
    if not path.suffix and not path.exists():
        raise InputError(
            f"{name}: is neither a file nor a bundled protocol. {nearest(name, bundled_names())}"
        )
    return Source(name, read_text(path))
