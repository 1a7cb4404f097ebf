"""A quick part of the campaign, and proof that it can fail."""

import pytest

from tests.campaign.__main__ import play
from tests.campaign.guards import GUARDS
from tests.campaign.kills import TARGETS, trial

HARD_SEEDS = (213, 696, 710, 779, 2391, 3942, 5146, 5687, 6790, 8975)
"""Rare meetings of faults, which a short campaign would not draw."""
TRIBOMETER_SEEDS = (10004, 10011, 10019, 10028, 10041, 10136, 10142, 10345, 10384, 10448, 10652, 10868)


@pytest.mark.parametrize("seed", [*range(16), *HARD_SEEDS, *TRIBOMETER_SEEDS])
def test_a_scenario_keeps_every_promise(seed):
    assert play(seed)[1] == []


@pytest.mark.parametrize("guard", GUARDS)
def test_the_campaign_fails_without_a_guard(guard):
    removal = GUARDS[guard]
    assert play(removal.scenario)[1] == []
    assert removal.said in " ".join(play(removal.scenario, guard)[1])


@pytest.mark.parametrize("seed", range(len(TARGETS)))
def test_kill_9_loses_nothing_that_was_seen(seed):
    assert trial(seed).failures == []
