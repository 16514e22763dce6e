"""A continuous decision on the 20 faces with the ball, against cbfpy (the `benchmark` extra).

Both filter every sample of one `stationkeeping` run. Ours is robust and includes the verifier.
cbfpy gets the same faces, tightened by the same radii, in scaled units, with its advised settings.
"""

import argparse
import math
import os
import sys

os.environ.update(JAX_ENABLE_X64="1", JAX_PLATFORMS="cpu", OPENBLAS_NUM_THREADS="1")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import jax.numpy as jnp
import numpy as np
from cbfpy import CBF, CBFConfig
from side_by_side import fly, judge, spread, timed

from rit_cbf.filters import SafetyFilter
from rit_cbf.model.timers import seconds

LENGTH, TIME = 1e3, 1e3
SCALE = np.repeat([LENGTH, LENGTH / TIME], 3)


def cbfpy_filter(mission):
    (constraint,) = mission.constraints
    normals, offsets = constraint.barrier.normals, constraint.barrier.offsets / LENGTH
    lookahead, mu = constraint.lookahead / TIME, mission.dynamics.mu * TIME**2 / LENGTH**3

    class Faces(CBFConfig):
        def __init__(self):
            # Hard constraints, like ours: its default, a relaxed QP, takes twice as long.
            super().__init__(6, 3, relax_qp=False, init_args=(np.array([42164.0, 0, 0, 0]),))

        def f(self, z, extra):
            target, chaser = extra[:3], extra[:3] + z[:3]
            pull = target / jnp.linalg.norm(target) ** 3 - chaser / jnp.linalg.norm(chaser) ** 3
            return jnp.concatenate((z[3:], mu * pull))

        def g(self, z, extra):
            return jnp.eye(6)[:, 3:]

        def h_1(self, z, extra):
            return offsets - extra[3] - normals @ (z[:3] + lookahead * z[3:])

        def alpha(self, h, extra):
            return mission.decay_rate * TIME * h

    cbf = CBF.from_config(Faces())
    return lambda *arguments: np.asarray(cbf.safety_filter(*arguments))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=864000.0)
    mission, cases, _ = fly("stationkeeping", {"duration": parser.parse_args().duration})
    safety, theirs = SafetyFilter(mission), cbfpy_filter(mission)

    def ours(belief, nominal):
        return safety.correct(safety.thrust_condition([belief]), nominal, math.inf)

    targets = mission.target.states(np.array([seconds(s.belief.time) for s, _ in cases]))[:, 0]
    inputs = []
    for (situation, nominal), target in zip(cases, targets, strict=True):
        tube = np.dot(situation.belief.tube.radii, (1.0, mission.constraints[0].lookahead))
        offset = (situation.belief.state - target) / SCALE
        inputs.append((offset, nominal * TIME**2 / LENGTH, np.append(target[:3], tube) / LENGTH))
    theirs(*inputs[0])

    # The two take turns in blocks, so that both run warm and meet the same load.
    our_runs, their_times = [], []
    for first in range(0, len(cases), 200):
        our_runs += [timed(ours, s.belief, nominal) for s, nominal in cases[first : first + 200]]
        their_times += [timed(theirs, *arguments)[1] for arguments in inputs[first : first + 200]]
    our_times, their_times = np.array([run[1] for run in our_runs]), np.array(their_times)
    active = np.array([run[0].binding_row is not None for run in our_runs])
    print(f"{len(cases)} samples; a constraint is active in {active.mean():.0%}")
    spread("rit-cbf", our_times, "µs")
    spread("cbfpy", their_times, "µs")
    spread("rit-cbf, active", our_times[active], "µs")
    spread("cbfpy, active", their_times[active], "µs")
    spread("rit-cbf, inactive", our_times[~active], "µs")
    overall = np.median(our_times) / np.median(their_times)
    pressed = np.median(our_times[active]) / np.median(their_times[active])
    met = judge("our time over cbfpy's at the median, target 1", overall, overall <= 1.0)
    return int(not (judge("the same where active, target 2", pressed, pressed <= 2.0) and met))


if __name__ == "__main__":
    sys.exit(main())
