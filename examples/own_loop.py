"""Filter commands in a loop of your own. This guidance would fly straight into the target."""

import numpy as np
from scipy.integrate import solve_ivp

from rit_cbf import SECOND, Array, Measurement, Proposal, parse_scenario

scenario = parse_scenario("""
duration: 30 min
dynamics: {mu: 3.986e14, disturbance_bound: 1e-5 m/s2}
target: {elements: {semi_major_axis: 7000 km}}
chaser: {offset: {frame: orbit, position: [0, -500 m, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 2 m/s}
timers: {sample_period: 10 s, measurement_interval: 2 min, dwell_time: 30 s}
station: {position_limit: 2 m, velocity_limit: 5 mm/s}
guidance: {law: external, timeout: 10 s}
constraints: [{name: keep_out, kind: keep_out_sphere, radius: 100 m, lookahead: 30 s}]
""")
controller, truth, noise = scenario.controller(), scenario.initial_state, np.random.default_rng(0)
closest, corrected = np.inf, 0


def motion(_: float, state: Array) -> Array:
    """Your simulator: here gravity, and a push that the filter knows only the bound of."""
    return np.append(state[3:], -3.986e14 * state[:3] / np.linalg.norm(state[:3]) ** 3 + 5e-6)


for time in range(0, scenario.duration, 10 * SECOND):
    if time % (120 * SECOND) == 0:
        fix = truth + noise.uniform(-0.5, 0.5, 6) * np.repeat([2.0, 0.005], 3)
        controller.handle(Measurement(time, fix, 2.0, 0.005, next_time=time + 120 * SECOND))

    offset = truth - scenario.mission.target.states(np.array([time / SECOND]))[0, 0]
    controller.handle(Proposal(time, -offset[:3] / 400.0 - offset[3:]))  # your guidance, in m/s

    decision = controller.step(time)
    if not decision.guaranteed:
        raise SystemExit(f"no guarantee: {decision.lapses}")
    if decision.command:
        truth[3:] += 1.01 * decision.command.vector  # your thrusters, 1 % too strong
    truth = solve_ivp(motion, (0.0, 10.0), truth, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]
    closest = min(closest, float(np.linalg.norm(offset[:3])))
    corrected += decision.binding == "keep_out"

print(f"guaranteed; the filter corrected {corrected} impulses, closest approach {closest:.1f} m")
