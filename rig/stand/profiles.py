"""Finding a profile by its name: a bundled one, a user's file, or an installed Python driver."""

from collections.abc import Mapping
from pathlib import Path

from analysis.documents.schema import errors_at, parse_toml, validate
from analysis.errors import nearest
from analysis.files.textfile import read_text
from drivers.board.profile import BoardProfile
from drivers.huanyang.profile import HuanyangProfile
from drivers.labjack.profile import LabJackProfile
from drivers.plugin import plugin_names, plugin_profile
from drivers.profile import (
    AsciiProfile,
    FileProfile,
    ModbusProfile,
    Profile,
    bundled_names,
    bundled_text,
    profile_model,
)
from drivers.streams.gsv_profile import GsvProfile
from drivers.transport.ports import PortSettings


def find_profile(name: str, folder: Path) -> tuple[Profile, str]:
    """Returns the profile and its text, or raises ValueError. A file's path starts at `folder`."""
    if name in bundled_names():
        return _parsed(bundled_text(name), name)
    if (path := folder / name).is_file():
        return _parsed(read_text(path), str(path))
    if name in plugin_names():
        profile = plugin_profile(name)
        return profile, f"# {profile.description}\n"
    known = [*bundled_names(), *plugin_names()]
    raise ValueError(f"this is no bundled profile, and there is no file {path}. {nearest(name, known)}")


def check_fit(profile: Profile, port: PortSettings) -> None:
    """Raises ValueError if an instrument with this profile cannot be on such a line."""
    modbus = isinstance(profile, ModbusProfile)
    if isinstance(profile, LabJackProfile):
        if not port.is_modbus_tcp:
            raise ValueError("a LabJack streams only over Ethernet. Name its port as tcp://HOST.")
    elif port.is_modbus_tcp and not modbus:
        raise ValueError(
            "tcp:// is Modbus TCP, and this instrument speaks ASCII or its own protocol. Use socket://."
        )
    if port.framing[0] == "7" and modbus and not port.modbus_ascii:
        raise ValueError(
            f"Modbus RTU needs 8 data bits, but the bus is {port.framing}. "
            'Use another, or set modbus = "ascii".'
        )
    if port.framing[0] == "7" and isinstance(profile, GsvProfile | BoardProfile | HuanyangProfile):
        raise ValueError(f"a binary protocol needs 8 data bits, but the bus is {port.framing}. Use another.")


def with_options(profile: Profile, options: Mapping[str, str]) -> Profile:
    if not options:
        return profile
    if isinstance(profile, LabJackProfile):
        return profile.with_options(options)
    if not (isinstance(profile, AsciiProfile) and profile.options):
        raise ValueError("its profile has no options. Remove this.")
    for name, text in options.items():
        if name not in profile.options:
            raise ValueError(f"its profile has no option {name}. {nearest(name, profile.options)}")
        if not text.isascii():
            raise ValueError(f"{name} goes on the wire, so it must be ASCII text. Retype it.")
    return profile.with_options(options)


def _parsed(text: str, source: str) -> tuple[FileProfile, str]:
    document = parse_toml(text, source)
    with errors_at(source, ("protocol",), document.get("protocol")):
        model = profile_model(document)
    profile: FileProfile = validate(model, document, source)
    return profile, text
