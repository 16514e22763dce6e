"""The markers show each constraint where it is, as seen from the target."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orbit_sim.plant import Plant
from rit_cbf.events import BodyFix
from rit_cbf.scenario import load_scenario
from rit_cbf_ros import decode
from ros_flights import NEEDS_ROS

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")
markers = pytest.importorskip("rit_cbf_control.markers")
transforms = pytest.importorskip("rit_cbf_control.transforms")


def drawn(name, overrides=()):
    scenario = load_scenario(name, {"guidance.law": "none", **dict(overrides)})
    controller = scenario.controller()
    for event in Plant(scenario).advance(0):
        controller.handle(event)
    encoder = ros_bench.encode.Encoder(scenario.mission, 0)
    scene = markers.Scene(scenario.mission, scenario.duration)
    return scene.markers(encoder, controller.step(0)).markers[1:]


def test_the_rendezvous_shows_six_zones_the_plane_and_the_chaser_behind():
    *zones, plane, tube, escape = drawn("rendezvous")
    assert [zone.scale.x for zone in zones] == [2000.0] * 6
    # At perigee the orbit frame has the inertial axes.
    mission, start = load_scenario("rendezvous").mission, np.zeros(1)
    offsets = (mission.constraints[0].anchor.states(start) - mission.target.states(start))[0, :, :3]
    centres = [decode.vector(zone.pose.position) for zone in zones]
    np.testing.assert_allclose(centres, offsets, atol=1e-6)
    assert [point.y for point in plane.points] == pytest.approx([0.0] * 8, abs=1e-6)
    assert decode.vector(tube.pose.position) == pytest.approx([0, -30e3, 0], abs=200)
    assert escape.ns == "escape"
    assert escape.points[0] == tube.pose.position
    assert max(point.y for point in escape.points) < 0.0


def test_a_relative_flight_is_drawn_about_the_targets_newest_fix():
    """The fix turns the target's orbit half round, so that its frame is far from the model's."""
    scenario = load_scenario("station_approach", {"guidance.law": "none", "filter.escape": "off"})
    controller, plant = scenario.controller(), Plant(scenario)
    for event in plant.advance(0):
        if isinstance(event, BodyFix):
            event = replace(event, state=-event.state)
            target = event.state
        controller.handle(event)
    decision = controller.step(0)
    encoder = ros_bench.encode.Encoder(scenario.mission, 0)
    scene = markers.Scene(scenario.mission, scenario.duration)
    scene.follow(controller.mission_now)
    radial, normal = target[:3], np.cross(target[:3], target[3:])
    axes = np.array([v / np.linalg.norm(v) for v in (radial, np.cross(normal, radial), normal)])
    offset = decision.estimate.state[:3]

    *zones, tube = scene.markers(encoder, decision).markers[1:]
    assert decode.vector(tube.pose.position) == pytest.approx(axes @ offset, abs=1e-6)
    assert zones
    assert all(np.linalg.norm(decode.vector(zone.pose.position)) < 1e4 for zone in zones)

    position, turn = np.zeros(3), Rotation.identity()
    links = transforms.transforms(encoder, scene, decision)
    for link in (each.transform for each in links):
        position = position + turn.apply(decode.vector(link.translation))
        turn = turn * Rotation.from_quat([*decode.vector(link.rotation), link.rotation.w])
    assert [link.child_frame_id for link in links] == ["target", "chaser_estimate"]
    assert position == pytest.approx(target[:3] + offset, abs=1e-6)
    assert turn.magnitude() == pytest.approx(0.0, abs=1e-12)


def test_the_icosahedron_has_its_corners_at_the_known_distance():
    edges, *_ = drawn("stationkeeping")
    distances = [np.linalg.norm(decode.vector(point)) for point in edges.points]
    assert len(distances) >= 2 * 30
    assert distances == pytest.approx([12584.1] * len(distances), abs=0.1)


def test_a_slots_box_is_drawn_about_the_slot():
    overrides = {"duration": "1 d", "filter.escape": "off", "plant.perturbations": {}}
    overrides["chaser.offset.position"] = [1e3, -2e4, 3e3]
    *_, tube = drawn("geostationary_year", overrides)
    assert decode.vector(tube.pose.position) == pytest.approx([1e3, -2e4, 3e3], abs=200)


def test_the_goals_of_the_law_in_force_are_drawn():
    keys = {"ellipse": {"radial": 300, "cross_track": 200}, "tolerance": 40}
    keys["waypoints"] = [{"position": [0, -900, 0], "arrival_time": 600}]
    scenario = load_scenario("final_approach", {"guidance": keys})
    controller, encoder = scenario.controller(), ros_bench.encode.Encoder(scenario.mission, 0)
    scene = markers.Scene(scenario.mission, scenario.duration)
    found = scene.markers(encoder, controller.step(0), controller.guidance.route.stages).markers
    waypoint, ellipse = (marker for marker in found if marker.ns == "goals")
    assert (waypoint.pose.position.y, waypoint.scale.x) == (-900.0, 80.0)
    assert max(point.y for point in ellipse.points) == pytest.approx(600.0)
