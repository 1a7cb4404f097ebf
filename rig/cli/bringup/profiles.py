"""`triborig profiles`."""

import sys
from pathlib import Path

from analysis.documents.schema import errors_at
from analysis.results.result import Section
from drivers.plugin import plugin_names
from drivers.profile import Profile, bundled_names
from rig.stand.profiles import find_profile
from rig.terminal.messages import printable, say, write
from rig.terminal.printing import print_json, print_sections


def show_profiles(name: str | None, as_json: bool) -> None:
    if name is not None:
        with errors_at("", ("NAME",), name):
            profile, text = find_profile(name, Path())
        if as_json:
            print_json({"name": name, **_summary(profile), "text": text})
        else:
            write(sys.stdout, printable(text))
        if profile.caution:
            say(profile.caution)
        return
    found = {}
    for each in dict.fromkeys([*bundled_names(), *plugin_names()]):
        try:
            found[each] = _summary(find_profile(each, Path())[0])
        except ValueError as error:
            say(f"{each}: {error}")
    if as_json:
        print_json({"profiles": [{"name": each, **about} for each, about in found.items()]})
    else:
        width = max(map(len, found))
        print_sections(
            [Section("Profiles", lines=[f"{n:<{width}}  {a['description']}" for n, a in found.items()])]
        )


def _summary(profile: Profile) -> dict[str, object]:
    return {
        "description": profile.description,
        "protocol": getattr(profile, "protocol", "driver"),
        "values": list(profile.value),
        "outputs": list(getattr(profile, "output", {})),
    }
