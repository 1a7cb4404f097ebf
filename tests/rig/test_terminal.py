import pytest

from analysis.quantities import units
from analysis.results.result import Section
from protocols.interface import Goal
from rig.terminal.display import gauge
from rig.terminal.printing import print_sections

GOAL = Goal("normal_force", units.FORCE, 400.0, 8.0)


@pytest.mark.parametrize(
    ("value", "advice"), [(0, "TIGHTEN"), (391, "TIGHTEN"), (405, "HOLD"), (1e6, "LOOSEN")]
)
def test_the_gauge_says_which_way_to_turn(value, advice):
    assert gauge(GOAL, value).split()[0] == advice


def test_the_marker_moves_with_the_load():
    places = [gauge(GOAL, value).index("#") for value in (0, 300, 390, 400, 410, 500)]
    assert places == sorted(set(places))


def test_a_failed_reading_is_not_drawn():
    assert gauge(GOAL, None).startswith("no reading")


def test_text_stays_text_and_no_number_is_cut(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    print_sections([Section("[bold]x[/]", ["a", "b"], [["0.123456789012345", "[red]\x1b[2J9.87654321"]])])
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("[bold]x[/]", "0.123456789012345", "[red] [2J9.87654321"))
