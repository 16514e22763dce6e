"""Whatever becomes of fixes, samples and burns, no certified decision breaks a constraint."""

from collections import Counter

import pytest

from disrupted_flights import DISRUPTIONS, HAND_OVERS, fly
from rit_cbf.monitor.proof import Invariant, Proof

THROUGH_THE_ZONE = 128, 137
"""In these flights the escape runs out inside the zone, before its window opens."""


@pytest.mark.parametrize("seed", [3, 48, *THROUGH_THE_ZONE])
def test_no_certified_decision_breaks_a_constraint(seed):
    outcome = fly(seed)
    assert outcome.faults == []
    assert outcome.counts["certified and checked"] >= 3


@pytest.mark.parametrize("seed", THROUGH_THE_ZONE)
def test_a_theorem_that_trusts_an_escapes_invariant_is_caught(seed, monkeypatch):
    monkeypatch.setattr(Proof, "invariant", Invariant.RELAXED)
    assert any("certified, but 'zone' is broken" in each for each in fly(seed).faults)


@pytest.mark.slow
def test_no_certified_decision_breaks_a_constraint_in_drawn_flights():
    outcomes = {seed: fly(seed) for seed in range(45)}
    assert {seed: each.faults for seed, each in outcomes.items() if each.faults} == {}
    counts = sum((each.counts for each in outcomes.values()), Counter())
    assert counts["certified and checked"] > 0.5 * counts["decisions"]
    assert counts["assured and checked"] > 0.3 * counts["decisions"]
    assert [each for each in (*DISRUPTIONS, *HAND_OVERS) if not counts[each]] == []
