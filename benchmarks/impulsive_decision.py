"""An impulsive decision, verification included, against SciPy's SLSQP on the same program.

The program is min |u - nominal|² subject to Theorem 1's bounds, from the same start. The cases are
the decisions of some rendezvous runs in which guidance's impulse was not safe.
"""

import argparse
import math
import sys

import numpy as np
from scipy.optimize import minimize
from side_by_side import fly, judge, spread, timed

from rit_cbf.filters import SafetyFilter
from rit_cbf.model.timers import nanoseconds
from rit_cbf.verifier.verdict import verify


def ours(safety, situation, nominal):
    condition = safety.impulse_condition([situation.belief], nanoseconds(situation.horizon))
    return safety.correct(condition, nominal, math.inf)


def slsqp(safety, situation, nominal):
    condition = safety.impulse_condition([situation.belief], nanoseconds(situation.horizon))
    result = minimize(
        lambda u: (u - nominal) @ (u - nominal),
        nominal,
        jac=lambda u: 2.0 * (u - nominal),
        method="SLSQP",
        # The step is well above the rounding of a state, and the offset lets its answer verify.
        constraints={"type": "ineq", "fun": lambda u: -condition.bounds(u) - 1e-5},
        options={"eps": 1e-6},
    )
    return verify(condition, result.x, math.inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--duration", type=float, default=5000.0)
    arguments = parser.parse_args()
    rows = []
    for law, tube in (("hostile", "ball"), ("hostile", "tight"), ("paper", "ball")):
        for seed in range(arguments.seeds):
            overrides = {"guidance.law": law, "filter.tube": tube, "seed": seed}
            mission, cases, _ = fly("rendezvous", {**overrides, "duration": arguments.duration})
            safety = SafetyFilter(mission)
            for situation, nominal in cases:
                if ours(safety, situation, nominal).binding_row is None:
                    continue
                outcome, our_time = timed(ours, safety, situation, nominal)
                theirs, their_time = timed(slsqp, safety, situation, nominal)
                costs = [np.linalg.norm(v.command - nominal) for v in (outcome.verdict, theirs)]
                certified = outcome.verdict.certified, theirs.certified
                rows.append((our_time, their_time, costs[0] / costs[1], *certified))
    our_times, their_times, costs, we_certify, they_certify = np.array(rows).T
    print(f"{len(rows)} corrections; certified: {we_certify.sum():g}, SLSQP {they_certify.sum():g}")
    spread("rit-cbf", our_times)
    spread("SLSQP", their_times)
    costs = costs[they_certify > 0]
    print(f"  our correction over SLSQP's: median {np.median(costs):.4f}, worst {costs.max():.4f}")
    speed = np.median(their_times) / np.median(our_times)
    met = judge("times faster at the median, target 10", speed, speed >= 10.0)
    return 0 if met and we_certify.all() else 1


if __name__ == "__main__":
    sys.exit(main())
