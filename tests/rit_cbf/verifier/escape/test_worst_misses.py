"""The held escape alone keeps its bounds under every pattern of misses, with the worst errors."""

from itertools import product

import numpy as np
import pytest

from escape_bench import END, Case, nearness, schedule
from missed_flights import MissedBench, patterns
from rit_cbf import SECOND
from rit_cbf.tubes.ellipsoids import support

FIX, THRUST, FLAT = (1.0, 2e-3), {"impulsive": False}, {"orbit": False}
WAITING = {"intervals": (200, 240), "stage": 160, "patient": True}
ONE, SLOW, TWO = {"burns": 1}, {"burns": 1, "timeout": 20}, {"burns": 2}
SKIPPING = {"fixes": 1, "skipping": True}

# With each case go its misses, and the least share of `reaches` that some pattern must come to.
CASES = {
    "old fixes": (Case(disturbance=1e-4, stage=400, **FLAT), {"fixes": 1}, 0.99),
    "skipped stages": (Case(disturbance=1e-4, fix=FIX), SKIPPING, 0.99),
    "two skipped": (Case(disturbance=1e-4, latency=10, delay=10), SKIPPING | {"fixes": 2}, 0.99),
    "waiting stages": (Case(disturbance=1e-4, **WAITING), {"fixes": 1}, 0.99),
    "one impulse": (Case(burn=0.2, only_at=80, stage=0, **FLAT), TWO, 0.99),
    "one impulse in orbit": (Case(burn=0.2, only_at=80, stage=0), SLOW, 0.97),
    "first impulse": (Case(burn=0.2, only_at=10, delay=10, stage=0, drift=300), ONE, 0.97),
    "late feedback": (Case(fix=FIX, **FLAT), SLOW, 0.99),
    "feedback in orbit": (Case(fix=FIX, thruster=0.02), ONE | SKIPPING, 0.99),
    "impulses, speed": (Case(burn=0.2, kind="speed", timing=2.0, delay=10), ONE, 0.2),
    "one thrust": (Case(burn=5e-3, only_at=80, stage=0, **THRUST, **FLAT), SLOW, 0.3),
    "first thrust": (Case(burn=5e-3, only_at=10, delay=10, stage=0, **THRUST), ONE, 0.6),
    "thrust, speed": (Case(burn=5e-3, kind="speed", **THRUST), TWO, 0.8),
    "owed feedback": (Case(fix=FIX, **THRUST, **FLAT), SLOW, 0.99),
    "owed in orbit": (Case(fix=FIX, thruster=0.02, **THRUST), ONE | SKIPPING, 0.99),
    "rounded sums": (Case(burn=5e-3, minimum=4e-3, stage=0, **THRUST), SLOW, 0.6),
    "thrust off its time": (Case(burn=5e-3, timing=0.5, delay=10, stage=0, **THRUST), ONE, 0.1),
    "drift while owed": (Case(burn=5e-3, drift=300, stage=0, **THRUST), SLOW, 0.6),
}


def _pairs(allowed, longest):
    """Patterns of fixes and of burns. The short ones stay in, since the shares rest on them."""
    for length in range(2, longest + 1):
        yield from product(*(patterns(n, max(length, n + 1)) if n else [(False,)] for n in allowed))


@pytest.mark.parametrize("length", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_the_truth_keeps_to_the_escapes_bounds(name, length):
    (case, misses, least), rng = CASES[name], np.random.default_rng(0)
    bench, shares = MissedBench(case, **misses), []
    escape = bench.escape
    for pair in _pairs(bench.allowed, length):
        bench.patterns = pair
        row, fixes = rng.integers(len(bench.sizes)), schedule(case, rng)
        dies = int(rng.choice([20, 90, 410])) if case.drift else END
        until = dies + case.drift if case.drift else END - 40
        log = bench.fly(escape, fixes, bench.random_errors(rng), until, dies)
        log = bench.fly(escape, fixes, bench.worst_errors(log, row, until), until, dies)
        shares.append(nearness(bench, escape, log, dies=dies))
    assert np.max(shares, axis=0)[1] >= least


@pytest.mark.parametrize("orbit", [False, True])
@pytest.mark.parametrize(("impulsive", "least"), [(True, 0.5), (False, 0.15)])
def test_late_feedback_alone_keeps_to_the_bounds(impulsive, least, orbit):
    """Nothing errs but the start, so after the first stage only the lateness is left."""
    bench, rng = MissedBench(Case(impulsive, orbit), **SLOW), np.random.default_rng(0)
    bench.start = bench.start + np.array([-4.0, 0.0, 0.0, 0.03, 0.0, 0.0])
    escape, fixes, shares = bench.escape, schedule(bench.case, rng), []
    for fates in patterns(1, 2) + patterns(1, 5):
        bench.patterns = (False,), fates
        log = bench.fly(escape, fixes, bench.random_errors(rng), 440)
        nearness(bench, escape, log)
        error = log.offsets[40] - bench.reference[400]
        way = np.append(error[:3], np.zeros(3))
        shares.append(way @ error / (support(escape.entries[400 * SECOND].shapes, way) + 1e-300))
    assert least <= max(shares) <= 1.0
