"""Every run of the real protocol on a small model (docs/fleets.md, Lemma 1).

A side's terms are sent as soon as it has them, and may then arrive at any time, any number of
times, or never. Any plane may be provable or not, at each step anew. A side that is not settled
stands still, so it is still behind the planes that its forerunner kept.
"""

from itertools import combinations

import pytest

from rit_cbf.monitor.pair import Pair

PLANES = "abc"


def subsets(planes):
    return [each for size in range(len(planes) + 1) for each in combinations(planes, size)]


def successors(pair, inbox, restart, used):
    for terms in inbox:
        for proved in subsets([each for each in terms.planes if each not in pair.planes]):
            yield pair.hearing(terms, proved)
    for plane in PLANES[: used + 1]:  # Those that no one has named yet are all alike.
        yield pair.offering(plane, plane)
    if restart:
        yield type(pair)(pair.offers, pair.incarnation + 1)


def explore(kind, numbers, restarts, peer=-1):
    """Each state: for both sides, its pair, the planes that it is behind, and all that it said."""
    sides = (kind(offers, 0, ("a",), True, peer) for offers in (True, False))
    start = tuple((each, frozenset("a"), frozenset([each.terms])) for each in sides)
    seen, pending = {start}, [start]
    while pending:
        yield (state := pending.pop())
        restart = state[0][0].incarnation + state[1][0].incarnation < restarts
        used = len({plane for terms in state[0][2] for plane in terms.planes})
        for own in (0, 1):
            (pair, behind, said), other = state[own], state[1 - own]
            for after in set(successors(pair, other[2], restart, used)):
                if after.number > numbers:
                    continue
                still = frozenset() if after.settled else behind
                side = after, still.union(after.planes), said | {after.terms}
                if (following := (other, side) if own else (side, other)) not in seen:
                    seen.add(following)
                    pending.append(following)


def apart(state):
    return bool(state[0][1] & state[1][1])


@pytest.mark.parametrize(
    ("numbers", "restarts"),
    [(5, 0), (2, 1), *(pytest.param(*each, marks=pytest.mark.slow) for each in [(3, 1), (2, 2)])],
)
def test_both_sides_are_always_behind_one_plane_and_can_always_move_it(numbers, restarts):
    states = list(explore(Pair, numbers, restarts))
    assert len(states) > 500
    assert all(map(apart, states))
    for offers, answers in {(state[0][0], state[1][0]) for state in states}:
        for _ in range(4):
            offers = offers.hearing(answers.terms, "z").offering("z", "z")
            answers = answers.hearing(offers.terms, "z")
        assert offers.planes == answers.planes == ("z",)
        assert (offers.settled, answers.settled) == (True, True)


class Forgetful(Pair):
    def offering(self, plane, proved):
        after = super().offering(plane, proved)
        return after._replace(planes=after.planes[-1:])


class DeafToEchoes(Pair):
    def hearing(self, terms, proved):
        return super().hearing(terms._replace(echo=self.incarnation), proved)


class DeafToNumbers(Pair):
    def hearing(self, terms, proved):
        return super().hearing(terms._replace(number=self.number + (not self.offers)), proved)


class DeafToRestarts(Pair):
    def _meeting(self, peer):
        return super()._meeting(peer)._replace(trial=self.trial)


class Nostalgic(Pair):
    def hearing(self, terms, proved):
        return super().hearing(
            terms._replace(incarnation=max(terms.incarnation, self.peer)), proved
        )


@pytest.mark.parametrize(
    "kind", [Forgetful, DeafToEchoes, DeafToNumbers, DeafToRestarts, Nostalgic]
)
@pytest.mark.slow
def test_the_model_finds_the_fault_of_a_protocol_that_lacks_a_rule(kind):
    assert not all(map(apart, explore(kind, 3, 1, peer=0)))
