"""The held escape alone keeps its bounds under the worst errors over several fixes."""

import numpy as np
import pytest

from escape_bench import END, Bench, Case, attack, fronted, nearness, schedule
from rit_cbf import SECOND
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.proof import Prover

FIX = 1.0, 2e-3
THRUST, FLAT, LATE = {"impulsive": False}, {"orbit": False}, {"latency": 50, "delay": 10}
WAITING = {"intervals": (200, 280), "stage": 160, "patient": True}

# One effect rules each case, so that no slack elsewhere can hide a wrong term. With it go the least
# shares of `bounds` and of `reaches` that the attack must come to.
CASES = {
    "disturbance": (Case(disturbance=1e-4), 0.99, 0.99),
    "no feedback": (Case(disturbance=1e-4, stage=0), 0.99, 0.99),
    "fix's position": (Case(fix=(5.0, 0.0)), 0.99, 0.99),
    "fix's velocity": (Case(fix=(0.0, 0.02), **LATE), 0.98, 0.98),
    "impulse's error": (Case(thruster=0.05, burn=0.2, **LATE), 0.9, 0.99),
    "thrust's error": (Case(thruster=0.05, burn=5e-3, **THRUST, **LATE), 0.9, 0.99),
    "feedback's error": (Case(disturbance=1e-4, fix=FIX, thruster=0.02, **THRUST), 0.99, 0.99),
    "old fixes": (Case(disturbance=1e-4, intervals=(120, 280), stage=320, **FLAT), 0.2, 0.2),
    "waiting stages": (Case(disturbance=1e-4, latency=10, delay=10, **WAITING), 0.9, 0.9),
    "waiting thrust": (Case(fix=FIX, **THRUST, **WAITING, **FLAT), 0.99, 0.99),
    "held up": (Case(burn=0.2, only_at=570, blackout=30, latency=10, stage=0), 0.4, 0.6),
    "held up, speed": (Case(burn=0.2, blackout=30, latency=10, kind="speed"), 0.1, 0.1),
    "late impulse": (Case(burn=0.2, only_at=90, timing=4.0, delay=10, stage=0, **FLAT), 0.15, 0.9),
    "late impulses": (Case(burn=0.2, timing=4.0, delay=10, **FLAT), 0.4, 0.7),
    "late thrust": (Case(burn=5e-3, timing=0.5, delay=10, kind="speed", **THRUST), 0.1, 0.1),
    "tolerance": (Case(tolerance=1e-3, thruster=0.1, **THRUST), 0.99, 0.99),
    "gaps": (Case(gap=0.5), 0.9, 0.99),
    "gradient": (Case(relative=True, gradient=1e-7, range=1000.0), 0.9, 0.99),
    "target's stray": (Case(relative=True, tracked=True, range=2000.0), 0.4, 0.4),
    "zone": (Case(kind="zone", disturbance=2e-4, fix=FIX, stage=0), 0.98, 0.98),
    "speed": (Case(kind="speed", disturbance=1e-4, fix=FIX, range=300.0), 0.7, 0.99),
    "drift": (Case(drift=600, disturbance=1e-5, fix=FIX), 0.7, 0.99),
    "drift, widened by its own range": (
        Case(relative=True, gradient=1e-6, drift=600, disturbance=1e-5, fix=FIX),
        0.7,
        0.99,
    ),
    "drift under thrust": (Case(drift=400, fix=FIX, thruster=0.02, **THRUST), 0.3, 0.99),
    "drift, waiting": (Case(drift=400, fix=FIX, blackout=30, **WAITING), 0.3, 0.99),
    "fixed error": (Case(fixed=0.01, burn=0.2, **LATE), 0.97, 0.99),
    "thrust's fixed error": (Case(fixed=2e-4, burn=5e-3, **THRUST), 0.99, 0.99),
    "rounded to zero": (Case(minimum=0.5, burn=0.2, only_at=80, stage=0, **FLAT), 0.7, 0.99),
    "rounded up": (Case(minimum=8e-3, burn=5e-3, only_at=80, stage=0, **THRUST, **FLAT), 0.7, 0.99),
    "rounded feedback": (Case(minimum=0.01, fix=FIX, disturbance=1e-4), 0.99, 0.99),
    "rounded drift": (Case(minimum=2e-4, fix=FIX, drift=400, **THRUST), 0.2, 0.9),
    "slow burn": (Case(acceleration=0.01, burn=0.2, only_at=80, stage=0, **FLAT), 0.4, 0.99),
    "slow burn, speed": (Case(acceleration=0.01, burn=0.2, kind="speed", stage=0), 0.4, 0.4),
    "slow feedback": (Case(acceleration=0.02, burn=0.2, thruster=0.05, fix=FIX), 0.3, 0.4),
    "slow and late": (Case(acceleration=0.01, burn=0.2, timing=2.0, delay=10, stage=0), 0.2, 0.3),
    "far from linear": (Case(fix=(0.0, 5.0), stage=0), 0.99, 0.99),
}


@pytest.mark.parametrize(("case", "bounds", "reaches"), CASES.values(), ids=CASES)
def test_the_truth_comes_near_its_bounds_and_keeps_them(case, bounds, reaches):
    shares = attack(case, np.random.default_rng(0), rounds=2, wanted=(bounds, reaches))
    assert shares[0] >= bounds
    assert shares[1] >= reaches


@pytest.mark.parametrize("dies", [90, 100])
def test_the_drift_from_within_a_burn_keeps_its_bounds(dies):
    case = Case(acceleration=0.01, burn=0.2, only_at=80, stage=0, drift=400, **FLAT)
    bench, rng = Bench(case), np.random.default_rng(0)
    log = bench.fly(bench.escape, schedule(case, rng), bench.random_errors(rng), dies + 400, dies)
    assert 0.0 < np.linalg.norm(log.offsets[-1][3:]) < np.linalg.norm(log.commands[80])
    kappa = bench.kappa(log.offsets[-1], log.targets[-1])
    assert (kappa <= bench.escape.bounds[bench.plan.segment_at(80 * SECOND)]).all()


def drawn(rng):
    """A case with some of the errors at once."""

    def maybe(value):
        return value * (rng.random() < 0.4)

    impulsive, relative, timing = rng.random() < 0.5, rng.random() < 0.3, maybe(0.2)
    timers = [
        {"intervals": (200, 200)},
        {"intervals": (120, 120), "stage": 240},
        {"intervals": (130, 230), "stage": 280},
        {"intervals": (220, 300), "stage": 160, "patient": True},
    ]
    return Case(
        impulsive=impulsive,
        orbit=rng.random() < 0.6,
        kind=str(rng.choice(["box", "zone", "speed"])),
        disturbance=maybe(2e-5) + 1e-8,
        thruster=maybe(0.02),
        fix=(maybe(1.0), maybe(2e-3)),
        blackout=maybe(20) * impulsive,
        delay=10 if timing else maybe(10),
        latency=maybe(10),
        timing=timing,
        burn=maybe(0.02 if impulsive else 5e-4),
        gap=maybe(0.05),
        tolerance=maybe(1e-4) * (not impulsive),
        drift=maybe(200),
        range=maybe(100.0),
        relative=relative,
        gradient=maybe(1e-7) * relative,
        **timers[rng.integers(len(timers))],
    )


@pytest.mark.parametrize("seed", range(12))
def test_several_errors_at_once_keep_the_bounds(seed):
    rng = np.random.default_rng(seed)
    assert 0.0 < attack(drawn(rng), rng, rounds=1).max() <= 1.0 + 1e-9


@pytest.mark.parametrize("impulsive", [True, False])
def test_an_escape_that_joins_an_earlier_one_keeps_the_bounds_of_both(impulsive):
    case = Case(impulsive, disturbance=1e-4, fix=FIX, intervals=(120, 120), stage=120)
    bench, rng, traded = Bench(case), np.random.default_rng(0), []
    held, fixes = bench.proved(), schedule(case, rng)

    def trade(flight, knowledge, opportunity):
        if opportunity.time != 280 * SECOND:
            return flight
        initial = bench.initial(knowledge, 280)
        traded.append(Prover(initial, held).prove(fronted(held.plan, initial))[0])
        return Flight(traded[-1])

    log = bench.fly(held, fixes, bench.random_errors(rng), END)
    log = bench.fly(held, fixes, bench.worst_errors(log, 0, 880), END, change=trade)
    assert traded[0].entries[960 * SECOND] is held.entries[960 * SECOND]
    assert nearness(bench, traded[0], log, since=280)[1] > 0.9
