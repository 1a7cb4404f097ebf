"""The grinder's stand file, for a real stand and for the simulator."""

from collections.abc import Mapping

from rig.stand.starters import Plant, filled
from sim.drive.plant import NOMINAL_CURRENT, DriveSettings

_FEED = """\
[bus.feed]
port = "{port}"
baud = 115200

[instrument.plc]
profile = "{profile}"
bus = "feed"
address = 1

[output.feed_rate]
to = "plc.feed_rate"
max = "2 mm/min"
min = "-6 mm/min" # the rate at which a stall or a stop retracts the wheel
"""
_PULL_GAUGE = """\
[instrument.pull_cell]
profile = "laumas-tlb"
bus = "gauges"
address = 3

[channel.driving_force]
from = "pull_cell.gross"
rate = "20 Hz"
"""


def stand_text(lines: Mapping[str, str], plant: Plant | None) -> str:
    return filled(__package__, {**lines, **_own_lines(lines, plant)})


def _own_lines(ports: Mapping[str, str], plant: Plant | None) -> dict[str, str]:
    """Returns the grinder's own lines. A real stand has no force curve or feed until its owner adds them."""
    if plant is None:
        feed = _FEED.format(port="/dev/ttyUSB4", profile="my-plc.toml").splitlines()
        return {
            "shoe_friction": "0.26",
            "gap": "10 um",
            "coast_down": "10 s",
            "force_curve": "# To measure the driving force: triborig run force-curve --stand stand.toml\n",
            "tachometer_value": "count",
            "pulses": "600",
            "options": "\n# Without this, the operator runs the cycle. A PLC needs your own profile.\n"
            + "\n".join(f"# {line}".rstrip() for line in feed),
        }
    settings = DriveSettings(**plant)
    # As on a stand whose owner has measured the magnet, the shoes and the spindle's run-down.
    rows = (
        f'    {{ gap = "{gap * 1e6:g} um", current = "{current:g} A", '
        f'force = "{settings.driving_force(current, gap):.3g} N" }},\n'
        for gap in sorted({settings.gap, 200e-6})
        for current in (share * NOMINAL_CURRENT for share in (0.15, 0.25, 0.4, 0.6, 0.8, 1.0))
    )
    options = [_FEED.format(port=ports["feed"], profile="simulated-feed")] if "feed" in ports else []
    options += [_PULL_GAUGE] if settings.force_gauge == "fitted" else []
    return {
        "shoe_friction": f"{settings.shoe_friction:g}",
        "gap": f"{settings.gap * 1e6:g} um",
        "coast_down": f"{max(3.0, 8 * settings.coasting):g} s",
        "force_curve": f"force_curve = [\n{''.join(rows)}]\n",
        "tachometer_value": "count" if settings.tachometer == "counter" else "frequency",
        "pulses": f"{settings.pulses:g}",
        "options": "".join(f"\n{option}" for option in options).rstrip(),
    }
