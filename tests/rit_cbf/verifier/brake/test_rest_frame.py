"""Which missions have a rest frame, for how long, and what it adds to a brake's errors."""

from dataclasses import replace

import numpy as np
import pytest

from monitor_rig import THRUST, TRACKED, Rig, body_fix, fix
from rit_cbf import FOREVER, SECOND
from rit_cbf.constraints.barriers import KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.model.frames import INERTIAL, OrbitFrame, VelocityAxis
from rit_cbf.verifier.brake.errors import errors_within
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import Tuning, proved_tube

END, NOW, ORBITAL = 40 * SECOND, np.zeros(1), OrbitFrame()
ORBIT = {
    "dynamics": {"disturbance_bound": 1e-6},
    "target": {"elements": {"semi_major_axis": 7e6}},
    "chaser": {"offset": {"frame": "inertial", "position": [0, 0, 0]}},
}
RELATIVE = {"station.relative": True}


def mission_of(keys=None):
    return Rig(THRUST | (keys or {})).scenario.mission


def sphere(anchor, frame=INERTIAL, centre=(0, 0, 0)):
    return Constraint(("sphere",), KeepInSphere(10.0, centre), anchor, frame)


def two_zones(anchor):
    return Constraint(("one", "other"), KeepOut(np.ones((2, 3))), anchor)


def frame_of(mission, *constraints, end=END):
    return RestFrame(replace(mission, constraints=constraints or mission.constraints), 0, end)


def moved(mission, state_change):
    return Ephemeris(mission.dynamics, mission.target.states(NOW)[0] + state_change)


def test_the_anchor_is_the_target_only_where_fixes_are_relative():
    absolute, relative = mission_of(ORBIT), mission_of(ORBIT | RELATIVE)
    other = moved(absolute, [5.0, 0, 0, 0, 0, 0])
    seen = frame_of(absolute, sphere(other)).seen(0, absolute.target.states(NOW)[0, 0])[0]
    assert seen == pytest.approx([-5.0, 0, 0, 0, 0, 0])
    with pytest.raises(ValueError, match="moves"):
        frame_of(relative, sphere(other))


def test_the_axes_are_those_of_the_first_constraint_that_turns():
    mission = mission_of(ORBIT)
    aside = sphere(mission.target, ORBITAL, (1, 0, 0))
    assert frame_of(mission, sphere(mission.target), aside).turn > 1e-3
    with pytest.raises(ValueError, match="moves"):
        frame_of(mission, sphere(mission.target, centre=(1, 0, 0)), aside)


def test_no_frame_follows_axes_that_do_not_keep_lengths_or_two_bodies():
    mission = mission_of(ORBIT)
    pair = moved(mission, np.array([np.zeros(6), np.ones(6)]))
    for constraint in sphere(mission.target, VelocityAxis(7500.0)), two_zones(pair):
        with pytest.raises(ValueError, match="stands still in no frame"):
            frame_of(mission, constraint)


def test_fixed_points_stand_still_in_inertial_axes_alone():
    mission, points = mission_of(ORBIT), FixedPoints([[7e6, 0, 0], [7e6, 4, 0]])
    one, other = FixedPoints([7e6, 0, 0]), FixedPoints([7e6, 4, 0])
    assert frame_of(mission, two_zones(points)).shifts[0][:, 1].tolist() == [0.0, 4.0]
    for constraints in (
        (sphere(one), sphere(mission.target)),
        (sphere(one, ORBITAL), sphere(other)),
    ):
        with pytest.raises(ValueError, match="moves"):
            frame_of(mission, *constraints)


def test_only_a_fixed_point_or_a_closed_orbit_about_a_point_mass_has_no_end():
    mission = mission_of(ORBIT)
    assert RestFrame.endless(mission)
    tracked = replace(mission, tracking=mission_of(TRACKED).tracking)
    leaving = moved(mission, 0.5 * mission.target.states(NOW)[0] * np.repeat([0.0, 1.0], 3))
    timed = mission_of(ORBIT | {"epoch": "2026-01-01T00:00:00Z", "dynamics.sun": True})

    class Foreign:
        states = mission.target.states

    for each in (
        tracked,
        mission_of(ORBIT | {"dynamics.drag": 1e-7}),
        replace(timed, constraints=(sphere(FixedPoints([7e6, 0, 0])),)),
        replace(mission, constraints=(sphere(leaving),)),
        replace(mission, constraints=(sphere(Foreign()),)),
        replace(mission, dynamics=DoubleIntegrator()),
    ):
        assert not RestFrame.endless(each)


def test_bounds_for_ever_allow_more_for_the_anchors_integration():
    mission = mission_of(ORBIT)
    once, always = frame_of(mission, end=6000 * SECOND), frame_of(mission, end=FOREVER)
    assert always.samples.resolution > 1.9 * once.samples.resolution


@pytest.mark.parametrize("relative", [False, True])
def test_the_targets_error_counts_where_fixes_are_relative_to_it(relative):
    rig = Rig(THRUST | TRACKED | {"station.relative": relative})
    rig.update(0, fix(0), body_fix(0))
    assert (frame_of(rig.monitor.knowledge.mission).target_error >= 1.0) == relative


@pytest.mark.parametrize("change", [{"speed": 0.0}, {"reach": -1.0}, {"end": END + 1}])
def test_a_tube_is_refused_for(change):
    frame, tuning = frame_of(mission_of()), Tuning(0.3, 0.3, 1.0, 100.0, 10.0, END)
    assert proved_tube(frame, tuning)
    assert proved_tube(frame, tuning._replace(**change)) is None


def test_there_are_no_bounds_beyond_the_region():
    frame = frame_of(mission_of(ORBIT | {"dynamics.min_radius": 6.99e6}))
    assert errors_within(frame, 0.01, 5e3, 1.0)
    assert errors_within(frame, 0.01, 2e4, 1.0) is None
    frame.samples = replace(frame.samples, in_region=False)
    assert errors_within(frame, 0.01, 5e3, 1.0) is None
    with np.errstate(all="ignore"):
        assert errors_within(frame_of(mission_of()), 1.0, 1e308, 1e308) is None


def test_a_coast_is_pulled_by_the_tide_beside_a_free_anchor_and_by_gravity_beside_a_fixed_one():
    mission = mission_of(ORBIT)
    gravity = mission.dynamics.mu / 7e6**2
    free = errors_within(frame_of(mission, sphere(mission.target)), 0.01, 100.0, 1.0)
    assert free.field == pytest.approx(2.0 * gravity * 100.0 / 7e6, rel=0.2)
    point = frame_of(mission, sphere(FixedPoints([7e6, 0, 0])))
    assert errors_within(point, 0.01, 100.0, 1.0).field == pytest.approx(gravity, rel=0.01)


def test_beside_a_fixed_anchor_the_truth_may_have_fallen_since_its_fix():
    mission = mission_of(ORBIT | {"dynamics.min_radius": 7e6 - 400})
    point = FixedPoints([7e6, 0, 0])
    assert errors_within(frame_of(mission, sphere(mission.target), end=SECOND), 0.01, 10.0, 1.0)
    assert errors_within(frame_of(mission, sphere(point), end=SECOND), 0.01, 10.0, 1.0) is None


def test_the_anchors_defect_is_part_of_the_field():
    frame = frame_of(mission_of(ORBIT))
    frame.samples = replace(frame.samples, defect=0.01)
    assert errors_within(frame, 0.01, 100.0, 1.0).field > 0.01
