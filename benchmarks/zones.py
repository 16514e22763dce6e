"""How the cost of a decision grows with the number of zones, and the worst decision of a flight.

The rendezvous gets further zones of 100 m, scattered over orbits near the target's.
"""

import argparse
import math
import sys

import numpy as np
from side_by_side import fly, judge, spread, timed

from rit_cbf.filters import SafetyFilter
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.scenario import load_scenario

OTHERS = {
    "stationkeeping": 50,
    "stationkeeping_daily": 50,
    "final_approach": 1,
    "longitude_box": 50,
}
"""The other bundled scenarios, and how long each is flown beside the rendezvous."""


def constraints(count):
    rng, listed = (
        np.random.default_rng(0),
        list(load_scenario("rendezvous").document["constraints"]),
    )
    while len(listed) < count:
        position, velocity = rng.uniform(-1, 1, 3) * [4e3, 4e4, 8e3], rng.uniform(-2, 2, 3)
        offset = {"frame": "orbit", "position": position.tolist(), "velocity": velocity.tolist()}
        name = f"debris_{len(listed)}"
        listed.append(
            {"name": name, "kind": "keep_out_sphere", "radius": 100, "orbit": {"offset": offset}}
        )
    return listed


def decide(safety, situation, nominal):
    condition = safety.impulse_condition([situation.belief], nanoseconds(situation.horizon))
    return safety.correct(condition, nominal, math.inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=5000.0)
    duration = parser.parse_args().duration
    cases = fly("rendezvous", {"guidance.law": "hostile", "duration": duration})[1]
    medians, shares = [], []
    for count in (7, 70, 700):
        overrides = {"constraints": constraints(count), "duration": duration}
        mission, _, durations = fly("rendezvous", overrides)
        safety = SafetyFilter(mission)
        filtered = [timed(decide, safety, *case)[1] for case in cases]
        print(f"{count} constraints")
        spread("the filter, hostile cases", filtered)
        spread("each sample, with planning", durations)
        medians.append(np.median(filtered))
        shares.append(durations.max() / seconds(mission.timers.sample_period))
    for name, length in OTHERS.items():
        planned = {"guidance.law": "planner", "filter.tube": "tight", "duration": length * duration}
        mission, _, durations = fly(name, {**planned, "plant.disturbance": "adversarial"})
        spread(name, durations)
        shares.append(durations.max() / seconds(mission.timers.sample_period))
    growth = max(medians[1] / medians[0], medians[2] / medians[1])
    linear = judge("most growth for ten times the zones, target 10", growth, growth <= 10.0)
    quick = judge("worst decision over T_s, target 0.1", max(shares), max(shares) < 0.1)
    return 0 if linear and quick else 1


if __name__ == "__main__":
    sys.exit(main())
