"""The slew, on the cubesat among cones drawn at random."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_flights import angle, drawn, fly
from orbit_sim.propagation.rigid_body import Spin
from rit_cbf import load_scenario
from rit_cbf.attitude.constraints import Cone, RateLimit, Sightline
from rit_cbf.attitude.guidance import Attitude, Pointing, Slew
from rit_cbf.attitude.route import Chart
from rit_cbf.model.arrays import length, unit


def barred(seed):
    """A start and a goal that are clear of three cones, with one across the shortest turn."""
    draw = np.random.default_rng(seed)
    mission = load_scenario("slew", {"duration": 150}).attitude.mission
    while True:
        start, end = Rotation.random(2, rng=draw)
        middle = start * Rotation.from_rotvec((start.inv() * end).as_rotvec() / 2)
        boresights, directions = unit(draw.normal(size=(2, 3, 3)))
        directions[0] = middle.apply(boresights[0])
        rooms = [
            min(angle(r.apply(b), d) for r in (start, end)) - 0.05
            for b, d in zip(boresights, directions, strict=True)
        ]
        if min(rooms) > 0.3:
            break
    lines = map(Sightline.fixed, directions)
    cones = tuple(map(Cone, "abc", boresights, lines, np.minimum(rooms, 0.8)))
    mission = replace(mission, cones=cones, rate_limits=(RateLimit("rate", 0.05, np.eye(3)),))
    pointing = Pointing(boresights[0], Sightline.fixed(end.apply(boresights[0])))
    goal = pointing if seed % 2 else Attitude(end.as_quat())
    return mission, Spin(start.as_quat().tolist(), [0.0] * 3, [0.0] * 4), goal


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 10))]
)
def test_it_gets_round_the_cones(seed):
    mission, spin, goal = barred(seed)
    record = fly(mission, spin, guidance=Slew(mission, goal))
    assert record.assured
    assert length(goal.error(np.array(record.spin.quaternion), 0)) < 2e-3


def test_a_goal_inside_a_cone_is_approached_as_far_as_is_safe():
    mission = load_scenario("slew", {"duration": 25}).attitude.mission
    goal = Pointing([1, 1, 1], Sightline.fixed([1, 0, 0]))
    record = fly(mission, Spin([0.5] * 4, [0.0] * 3, [0.0] * 4), guidance=Slew(mission, goal))
    assert record.assured
    assert 0 < record.margins["first"] < 0.01


def test_on_a_table_the_route_goes_the_long_way_round():
    mission = next(each for seed in range(99) if (each := drawn(seed)[0]).vehicle.planar)
    cone = Cone("lamp", [1, 0, 0], Sightline.fixed([0, 1, 0]), 0.5)
    start, goal = Rotation.from_rotvec([[0, 0, 0], [0, 0, 2.5]]).as_quat()
    way = Chart(replace(mission, cones=(cone,)), 0).route(start, goal[None], 0.02)
    turns = Rotation.from_quat([start, *way[:-1]]).inv() * Rotation.from_quat(way)
    assert turns.as_rotvec().sum(axis=0) == pytest.approx([0, 0, 2.5 - 2 * np.pi])
