"""Steps a second of the Gymnasium environment, under random actions (the `gym` extra).

    python benchmarks/environment.py [SCENARIO] [--steps N] [--set KEY=VALUE ...]

Time is that of the processor, so other work on the machine hardly counts. The rate includes
every reset and first proof, but not the imports or the first episode's first step.
"""

import argparse
import os
import time
from collections import Counter

os.environ.setdefault("OMP_NUM_THREADS", "1")

import gymnasium
import numpy as np

from rit_cbf.scenario import flag_overrides


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="docking")
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--set", dest="sets", metavar="KEY=VALUE", action="append", default=[])
    args = parser.parse_args()
    if args.steps < 1:
        parser.error(f"--steps is {args.steps}; give 1 or more")

    overrides = flag_overrides(sets=args.sets)
    env = gymnasium.make("rit_cbf_gym:Scenario-v0", scenario=args.scenario, overrides=overrides)
    env.action_space.seed(0)
    env.reset(seed=0)
    env.step(env.action_space.sample())

    counts, times, over, started = Counter(), [], True, time.process_time()
    for _ in range(args.steps):
        if over:
            env.reset()
        action, before = env.action_space.sample(), time.process_time()
        _, _, terminated, truncated, info = env.step(action)
        times.append(time.process_time() - before)
        counts.update(episodes=over, unsafe=not info["safe"])
        counts.update(assured=info["assured"], corrected=info["corrected"])
        over = terminated or truncated
    rate = args.steps / (time.process_time() - started)

    median, tail, worst = 1e3 * np.quantile(times, [0.5, 0.99, 1.0])
    print(f"{args.scenario}: {rate:.0f} steps a second, over {args.steps} steps")
    print(f"a step: median {median:.2f} ms, p99 {tail:.2f} ms, worst {worst:.0f} ms")
    print(f"steps: {counts['assured']} assured, {counts['corrected']} corrected")
    print(f"episodes: {counts['episodes']:d} begun, {counts['unsafe']:d} unsafe")
    return int(counts["unsafe"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
