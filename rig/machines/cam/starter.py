"""The cam stand's file, for a real stand and for the simulator."""

from collections.abc import Mapping

from rig.stand.starters import Plant, filled


def stand_text(lines: Mapping[str, str], plant: Plant | None) -> str:
    return filled(__package__, {**lines, **_own_lines(lines, plant)})


def _own_lines(ports: Mapping[str, str], plant: Plant | None) -> dict[str, str]:
    if "board" in ports:
        return {"tape_gauge": 'from = "board.column_1"\nunit = "N"\nrate = "20 Hz"'}
    return {"tape_gauge": 'from = "tape_cell.gross"\nrate = "50 Hz"'}
