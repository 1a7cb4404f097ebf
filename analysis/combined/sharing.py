"""Which errors several runs have in common, so that they do not average away."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.combined.members import Member
from analysis.laws.law import OWN_ERRORS
from analysis.statistics.uncertainty import Estimate


def with_named_sources(groups: Sequence[Sequence[Member]], *, unshared: bool = False) -> list[list[Member]]:
    """Renames the members' error sources, so that each name stands for the same error in all runs.

    Runs share an error if their stands describe it in the same way. With `unshared`, they share it only
    within a group. A tare always belongs to one run.
    """
    variants: dict[str, list[object]] = {}

    def renamed(given: Estimate, stated: Mapping[str, str], group: int, run: int) -> Estimate:
        terms = []
        for term in given.terms:
            if (source := term.source) not in OWN_ERRORS:
                words = source.split()
                heads = (" ".join(words[:count]) for count in range(len(words), 0, -1))
                said = next((stated[head] for head in heads if head in stated), "")
                identity = (group, run) if "tare" in words else (unshared and group, said)
                if identity not in (known := variants.setdefault(source, [])):
                    known.append(identity)
                if number := known.index(identity):
                    source = f"{source} ({number + 1})"
            terms.append(term._replace(source=source))
        return Estimate(given.value, tuple(terms))

    def member(old: Member, *place: int) -> Member:
        readings = [
            replace(
                r, mu=renamed(r.mu, r.stated, *place), stress=r.stress and renamed(r.stress, r.stated, *place)
            )
            for r in old.readings
        ]
        return replace(old, readings=readings)

    return [[member(old, g, r) for r, old in enumerate(group)] for g, group in enumerate(groups)]


def errors_in_common(groups: Sequence[Sequence[Member]]) -> set[str]:
    """Returns the error sources that more than one run has, by the names from `with_named_sources`."""
    counts = Counter(
        source
        for group in groups
        for member in group
        for source in {term.source for each in member.readings for term in each.observation(1.0).shared}
    )
    return {source for source, count in counts.items() if count > 1}
