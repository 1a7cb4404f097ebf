"""The profile file: an instrument declared, not programmed. docs/profiles.md describes the format."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from drivers.board.profile import BoardProfile
from drivers.huanyang.profile import HuanyangProfile
from drivers.labjack.profile import LabJackProfile
from drivers.modbus.profile import ModbusProfile
from drivers.plugin import PluginProfile
from drivers.streams.gsv_profile import GsvProfile
from drivers.streams.line_profile import LineStreamProfile
from drivers.text.profile import AsciiProfile

__all__ = ["AsciiProfile", "ModbusProfile", "Profile", "StreamProfile"]

StreamProfile = LineStreamProfile | GsvProfile | BoardProfile | LabJackProfile
FileProfile = ModbusProfile | AsciiProfile | HuanyangProfile | StreamProfile
Profile = FileProfile | PluginProfile

PROTOCOLS: Mapping[str, type[FileProfile]] = {
    "modbus": ModbusProfile,
    "ascii": AsciiProfile,
    "line-stream": LineStreamProfile,
    "gsv": GsvProfile,
    "huanyang": HuanyangProfile,
    "labjack-stream": LabJackProfile,
    "triborig-board": BoardProfile,
}

_BUNDLED = resources.files("drivers") / "profiles"


def profile_model(document: Mapping[str, Any]) -> type[FileProfile]:
    """Returns the class for a profile document. Raises ValueError if its `protocol` is unknown."""
    protocol = document.get("protocol")
    if not isinstance(protocol, str) or protocol not in PROTOCOLS:
        problem = "this is missing" if protocol is None else "unknown protocol"
        raise ValueError(f"{problem}. Choose from: {', '.join(PROTOCOLS)}.")
    return PROTOCOLS[protocol]


def is_addressed(profile: Profile) -> bool:
    return (
        profile.is_addressed if isinstance(profile, AsciiProfile) else not isinstance(profile, StreamProfile)
    )


def default_address(profile: Profile) -> int:
    return profile.default_address if isinstance(profile, AsciiProfile) else 1


def bundled_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUNDLED.iterdir())


def bundled_text(name: str) -> str:
    return (_BUNDLED / f"{name}.toml").read_text(encoding="utf-8")


def bundled_profile(name: str) -> FileProfile:
    document = tomllib.loads(bundled_text(name))
    return profile_model(document).model_validate(document)
