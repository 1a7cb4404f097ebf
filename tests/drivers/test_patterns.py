"""A user's pattern matches as it does with `re`, and cannot hang the program."""

import re
import warnings
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.base import patterns
from drivers.base.patterns import fullmatch
from drivers.errors import BadReply
from sim.emulated.phrasing import Phrasing
from tests.drivers.test_stream_changes import own_profile, samples
from tests.drivers.test_streams import LINES, all_frames

WORDS = r"(\w+ ?)+=(?P<value>\d+\.\d)"
SLOW, SLOW_LINE = r"(?:\w|\w\w)+=(?P<value>\d+\.\d)", "a" * 80 + "=1"


def spy_on(monkeypatch, pattern, time_outs=0):
    """Returns a list of each try's options. The first tries time out, as if the process were suspended."""
    real, tries = patterns.compiled(pattern), []

    def match(text, **options):
        tries.append(options)
        if len(tries) <= time_outs:
            raise TimeoutError
        return real.fullmatch(text, **options)

    monkeypatch.setattr(patterns, "compiled", lambda _: SimpleNamespace(fullmatch=match))
    return tries


def test_words_that_take_re_for_ever_are_a_failed_reading():
    profile = own_profile(f"value.load.pattern = '{WORDS}'")
    frames = all_frames(profile, [(0.2, b"abcdefghi " * 8 + b"\nload=1.5\n")], "load")
    assert samples(frames, "load") == [BadReply, 1.5]


def test_a_slow_pattern_is_named_with_the_cure():
    with pytest.raises(BadReply, match=re.escape(SLOW) + ".*no repeat inside a repeat"):
        fullmatch(SLOW, SLOW_LINE)


def test_a_pile_of_slow_lines_gets_short_tries_without_the_gil_and_a_good_line_is_read(monkeypatch):
    profile, tries = own_profile(f"value.load.pattern = '{SLOW}'"), spy_on(monkeypatch, SLOW)
    frames = all_frames(profile, [(0.2, f"{SLOW_LINE}\n".encode() * 100 + b"a=1.5\n")], "load")
    assert samples(frames, "load") == [patterns.SlowPattern] * 100 + [1.5]
    assert sum(each["timeout"] for each in tries if not each["concurrent"]) <= 0.001
    assert [each["timeout"] for each in tries[-100:]] == [0.0005] * 100


def test_time_that_the_pattern_did_not_use_does_not_fail_it(monkeypatch):
    spy_on(monkeypatch, WORDS, time_outs=5)
    assert fullmatch(WORDS, "load=1.5")["value"] == "1.5"


def test_a_slow_example_and_vast_repeats_are_refused_with_the_profile():
    with pytest.raises(ValueError, match="takes too long"):
        own_profile(f"value.load = {{ pattern = '{SLOW}', example = '{SLOW_LINE}' }}")
    with pytest.raises(ValueError, match="far longer than any line"):
        own_profile("value.load.pattern = '(?P<value>(1{9999}){9999})'")


def test_the_emulator_refuses_a_slow_pattern():
    profile = own_profile(r"value.load.pattern = '(?:\w|\w\w){80,}=(?P<value>\d)'")
    with pytest.raises(ValueError, match="takes too long"):
        Phrasing(profile.value["load"]).line(12.5)


PARTS = ["a", "e", "{", "}", "{e}", "{d<=1}", "{2}", "{,2}", "{1, 2}", "[", "[^", "]", "[:alpha:]", "-", "|"]
PARTS += [r"\s", r"\S", r"\w", r"\[", "(", ")", "*", "+", "?", ".", "&&", "(?#[)", " ", "#"]


@given(
    st.sampled_from(["", "(?i)", "(?x)", "(?a)"]),
    st.lists(st.sampled_from(PARTS), max_size=6).map("".join),
    st.lists(st.text("ae{}[]:- \x1c", max_size=3), max_size=20),
)
def test_any_pattern_matches_as_with_re(flags, body, texts):
    with warnings.catch_warnings(action="ignore"):
        try:
            plain = re.compile(flags + body)
        except re.error:
            return
        for text in [*texts, body, "a", "a]", "\x1c"]:
            assert bool(fullmatch(flags + body, text)) == bool(plain.fullmatch(text))


@pytest.mark.parametrize("line", [" " * 1023 + "x", "1" * 1024, " " * 500 + "1" + " " * 500, "a" * 1024])
def test_the_bundled_patterns_are_not_slow_on_the_longest_lines(line):
    assert not LINES.value["weight"].groups(line) and not LINES.value["force"].groups(line)
