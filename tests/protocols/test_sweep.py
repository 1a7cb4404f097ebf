import re
from collections import Counter

import pytest

from analysis import InputError
from protocols.planning.expand import expand

WAIT = {"do": "wait", "a": "$a", "b": "$b"}
FACTORS = {"a": [1, 2, 3], "b": ["x", "y"]}
LISTED = [(1, "x"), (1, "y"), (2, "x"), (2, "y"), (3, "x"), (3, "y")]


def visits(**keys):
    return [
        (each.table["a"], each.table["b"])
        for each in expand("p", [{"do": "sweep", "step": [WAIT], **keys}], {"b": 0})
    ]


def test_the_last_factor_changes_fastest():
    assert visits(factors=FACTORS, replicates=2) == LISTED * 2


def test_each_replicate_holds_every_combination_in_an_order_of_its_own():
    order = visits(factors=FACTORS, replicates=3, order="random", seed=5)
    blocks = [order[start : start + 6] for start in (0, 6, 12)]
    assert all(sorted(block) == LISTED for block in blocks)
    assert len({tuple(block) for block in [*blocks, LISTED]}) == 4


def test_a_seed_gives_the_same_order_in_every_release():
    """A run is resumed from its protocol's text. Python's first numbers for seed 1 are .13, .85, .76, .26."""
    assert [a for a, _ in visits(over="a", values=[1, 2, 3, 4], order="random", seed=1)] == [1, 4, 3, 2]


def test_no_value_is_favoured_for_the_first_place():
    firsts = Counter(visits(over="a", values=[1, 2, 3], order="random", seed=seed)[0] for seed in range(300))
    assert all(75 < count < 125 for count in firsts.values()) and len(firsts) == 3


def test_evenly_spaced_values_take_the_first_ones_unit():
    spaced = {"from": "100 N", "to": "0.4 kN", "count": 4}
    assert [a for a, _ in visits(over="a", values=spaced)] == ["100 N", "200 N", "300 N", "400 N"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"over": "a", "values": {"from": 0, "to": 1, "count": 10**9}},
            "values: this makes more than 100000",
        ),
        ({"factors": {name: list(range(1000)) for name in "abc"}}, "(sweep): this makes more than 100000"),
        (
            {"factors": FACTORS, "replicates": 10**9, "order": "random"},
            "(sweep): this makes more than 100000",
        ),
        ({"factors": FACTORS, "over": "a"}, "give either `over` and `values`, or `factors`"),
        ({"factors": FACTORS, "seed": 3}, 'a `seed` is for order = "random"'),
        ({"factors": {"a": []}}, "factors a: this must not be empty"),
        ({"over": "a", "values": {"from": "1 N", "to": "2 mm", "count": 3}}, "mm is not a unit of a force"),
    ],
)
def test_a_bad_sweep(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        visits(**keys)


def test_nested_loops_are_refused_before_they_are_written_out():
    loop = {"do": "wait", "duration": "$missing"}
    for _ in range(3):
        loop = {"do": "repeat", "times": 1000, "step": [loop]}
    with pytest.raises(InputError, match=r"step 1\.1 \(repeat\): this makes more than 100000 steps"):
        expand("p", [loop], {})
