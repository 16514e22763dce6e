"""Which shape to give the tube: each candidate's reach over the exact one, and its cost.

The exact reach is the support function of the linearised motion, with a term for every sample.
The zonotope puts a cube around each ball and keeps every generator, so no zonotope of cubes is
tighter.
"""

from functools import partial

import numpy as np
from side_by_side import timed

from rit_cbf.model.arrays import unit
from rit_cbf.model.timers import seconds
from rit_cbf.model.transition import transitions
from rit_cbf.scenario import load_scenario, parse_scenario
from rit_cbf.tubes import Ball, LocalBall, TightTube
from rit_cbf.tubes.prediction import Belief, Predictor

TUBES = {
    "ball": Ball,
    "local ball": LocalBall,
    "1 ellipsoid": partial(TightTube, capacity=1),
    "4 ellipsoids": partial(TightTube, capacity=4),
    "12 ellipsoids (tight)": TightTube,
    "48 ellipsoids": partial(TightTube, capacity=48),
}
LOW_ORBIT = """
duration: 1 d
dynamics: {j2: 1.08262668e-3, disturbance_bound: 3e-7 m/s2}
target: {elements: {semi_major_axis: 6892 km, eccentricity: 0.001, inclination: 51.6}}
chaser: {offset: {frame: orbit, position: [0, 0, 0]}}
actuator: {kind: impulsive}
timers: {sample_period: 1 s, measurement_interval: 1 d}
station: {position_limit: 2 m, velocity_limit: 2 mm/s}
constraints: [{name: near, kind: keep_in_sphere, radius: 20 km}]
"""


def carried(mission, tube, samples, aims):
    predictor, period = (
        Predictor(mission.dynamics, mission.disturbance_bound),
        mission.timers.sample_period,
    )
    radii = mission.station.position_limit, mission.station.velocity_limit
    belief = Belief(0, mission.target.states(np.zeros(1))[0, 0], tube(*radii))
    for count in np.diff([*range(0, samples, 64), samples]).tolist():
        belief = predictor.forecast(belief, count * period, count).belief(count)
    return belief.tube.support(aims)


def linearised(mission, samples, aims, order):
    step = seconds(mission.timers.sample_period)
    path = mission.target.states(step * np.arange(samples + 1))[:, 0, :3]
    forward = transitions(mission.dynamics, path, step)
    costates = aims @ forward[-1] @ np.linalg.inv(forward)
    position, velocity = (
        np.linalg.norm(part, order, axis=-1) for part in np.split(costates, 2, -1)
    )
    pushed = 0.5 * step * (velocity[:-1] + velocity[1:]).sum(axis=0) * mission.disturbance_bound
    station = mission.station
    return station.position_limit * position[0] + station.velocity_limit * velocity[0] + pushed


def low_orbit():
    """A day from one fix, along each axis of the orbit frame."""
    mission = parse_scenario(LOW_ORBIT).mission
    for hours in (6, 12, 24):
        samples = hours * 3600
        position, velocity = np.split(mission.target.states(np.array([samples]))[0, 0], 2)
        up, normal = unit(position), unit(np.cross(position, velocity))
        aims = np.hstack(([up, np.cross(normal, up), normal], np.zeros((3, 3))))
        exact = linearised(mission, samples, aims, 2)
        ratios = carried(mission, TightTube, samples, aims) / exact
        print(f"low orbit, after {hours} h: exact {exact.round(1)} m, ratios {ratios.round(2)}")


def main():
    low_orbit()
    aims = np.hstack((unit(np.random.default_rng(0).normal(size=(200, 3))), np.zeros((200, 3))))
    for name, samples in (("rendezvous", 260), ("stationkeeping", 1440)):
        mission = load_scenario(name).mission
        exact = linearised(mission, samples, aims, 2)
        print(f"{name}, after {seconds(samples * mission.timers.sample_period):g} s")
        ratios = linearised(mission, samples, aims, 1) / exact
        print(f"  {'zonotope':<22} median {np.median(ratios):7.3f}   worst {ratios.max():7.3f}")
        base = None
        for label, tube in TUBES.items():
            runs = [timed(carried, mission, tube, samples, aims) for _ in range(9)]
            ratios, cost = runs[0][0] / exact, min(run[1] for run in runs)
            base = base or cost
            print(
                f"  {label:<22} median {np.median(ratios):7.3f}   worst {ratios.max():7.3f}"
                f"   cost {cost / base:4.1f} times the ball's"
            )


if __name__ == "__main__":
    main()
