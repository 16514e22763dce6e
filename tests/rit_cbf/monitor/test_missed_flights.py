"""In drawn flights, declared misses cause no lapse and no false certificate."""

from collections import Counter

import pytest

from missed_flights import MissedFlight, fly, patterns
from rit_cbf.observer.misses import MissedBurns

THRUST, IMPULSES = 40, 27


@pytest.mark.parametrize("seed", [1, 15, 32, 47])
def test_misses_cause_no_lapse_and_break_no_certificate(seed):
    outcome = fly(seed)
    assert outcome.faults == []
    assert min(outcome.counts[key] for key in ("missed fixes", "missed burns")) > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", [THRUST, IMPULSES])
def test_so_it_is_with_every_pattern(seed):
    fixes, burns = MissedFlight(seed).misses
    for each in patterns(fixes, 3):
        for fates in patterns(burns, 4):
            assert fly(seed, each, fates).faults == [], (each, fates)


def test_a_controller_that_takes_each_burn_for_sure_is_caught(monkeypatch):
    monkeypatch.setattr(MissedBurns, "spare", 0)
    assert fly(IMPULSES).faults


@pytest.mark.slow
def test_so_it_is_in_drawn_flights():
    outcomes = {seed: fly(seed) for seed in range(60)}
    assert {seed: each.faults for seed, each in outcomes.items() if each.faults} == {}
    counts = sum((each.counts for each in outcomes.values()), Counter())
    assert counts["assured and checked"] > 0.5 * counts["decisions"]
    assert min(counts["missed fixes"], counts["missed burns"]) > 20
