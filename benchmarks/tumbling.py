"""The fuel of `tumbling_port`, and flights beside drawn spins and tumbles (docs/tumbling.md)."""

import argparse
from collections import Counter
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate

NEAR = {"constraints.corridor.window": None, "constraints.corridor.within": 20.0}


def drawn(seed: int) -> dict[str, Any]:
    """Changes to `tumbling_port`: any attitude and axis, hull, corridor and kind of thruster."""
    draw = np.random.default_rng(seed)
    axis, sizes = Rotation.random(random_state=draw).apply([1, 0, 0]), draw.uniform(1.0, 8.0, 3)
    hull = ("keep_out_box", "half_widths") if seed % 2 else ("keep_out_ellipsoid", "semi_axes")
    corridor = {
        "name": "corridor",
        "kind": "approach_cone",
        "frame": "body",
        "apex": [sizes[0] - 1.0, 0, 0],
        "axis": [1, 0, 0],
        "half_angle": draw.uniform(20.0, 40.0),
        "within": draw.uniform(14.0, 25.0),
    }
    changes = {
        "seed": seed,
        "target.attitude.quaternion": Rotation.random(random_state=draw).as_quat().tolist(),
        "target.attitude.rate": (draw.uniform(0.002, 0.04) * axis).tolist(),
        "target.attitude.angle_limit": draw.uniform(0.1, 1.0),
        "constraints": [{"name": "hull", "kind": hull[0], "frame": "body", hull[1]: sizes.tolist()}]
        + [corridor] * (draw.random() < 0.75),
        "guidance.goal": [sizes[0] + 2.0, 0, 0],
        "guidance.tolerance": 0.5,
        "plant.disturbance": "adversarial",
    }
    if draw.random() < 0.5:
        moments = np.sum(sizes**2) - sizes**2
        turn = Rotation.from_rotvec(draw.normal(0.0, 0.2, 3)).as_matrix()
        changes["target.attitude.inertia"] = (turn * moments @ turn.T).tolist()
    if draw.random() < 0.25:
        changes["actuator"] = {"kind": "continuous", "limit": 0.04, "relative_error": 0.01}
        changes["timers.dwell_time"] = 0.0
    return changes


def fuel(seeds: int) -> None:
    """Each corridor with the filter and without."""
    for name, corridor in (("window", {}), ("within 20 m", NEAR)):
        for errors in ("random", "adversarial"):
            for seed in range(seeds):
                changes = corridor | {"seed": seed, "plant.disturbance": errors}
                on, off = (
                    simulate(load_scenario("tumbling_port", changes | {"filter.enabled": each}))
                    for each in (True, False)
                )
                print(
                    f"{name}, {errors}, seed {seed}: {on['delta_v']:.3f} m/s, with no filter "
                    f"{off['delta_v']:.3f}, ratio {on['delta_v'] / off['delta_v']:.3f}; assured "
                    f"{on['assured']}, goal {on['goal_reached']}"
                )


def flights(first: int, count: int) -> None:
    """Each drawn case under the planner and under hostile guidance."""
    counts: Counter[str] = Counter()
    for seed in range(first, first + count):
        for law in ("planner", "hostile"):
            summary = simulate(load_scenario("tumbling_port", drawn(seed) | {"guidance.law": law}))
            wanted = ("safe", "assured", "goal_reached")[: 2 + (law == "planner")]
            counts.update(f"{law} {each}" for each in wanted if summary[each])
            if missed := [each for each in wanted if not summary[each]]:
                print(f"seed {seed}, {law}: not {', '.join(missed)}", flush=True)
    print(f"of {count}: {dict(counts)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="for the fuel")
    parser.add_argument("--cases", type=int, default=12, help="how many are drawn")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    arguments = parser.parse_args()
    fuel(arguments.seeds)
    flights(arguments.first, arguments.cases)
