"""What a cr3bp scenario means, and what it refuses."""

import numpy as np
import pytest

from halo import APOLUNE, L1, MOON, ORBITS, as_orbit
from rit_cbf.certification.certificate import certify
from rit_cbf.certification.findings import Standing
from rit_cbf.model.arrays import unit
from rit_cbf.scenario import ScenarioError, load_scenario

LYAPUNOV, AT_L1 = as_orbit(ORBITS["lyapunov"]), {"point": [L1, 0, 0]}
BURN = {"time": 60, "duration": 1, "frame": "orbit", "delta_v": [0, 1, 0]}


def keeping(changes):
    return load_scenario("halo_stationkeeping", changes)


def test_the_region_follows_where_the_bodies_go():
    assert keeping({}).dynamics.min_radius == pytest.approx(0.9 * 3229.5e3, rel=2e-3)
    assert keeping({"dynamics.min_radius": "2000 km"}).dynamics.min_radius == 2e6
    assert load_scenario("halo_approach").dynamics.min_radius > 5e7
    at_l4 = keeping({"target": {"point": [1.877e8, 3.332e8, 0]}}).dynamics
    assert at_l4.min_radius + at_l4.earth_radius < at_l4.distance


def test_an_offset_in_the_orbit_frame_is_about_the_moon():
    scenario = keeping({"chaser.offset": {"frame": "orbit", "position": [100, 0, 0]}})
    offset = scenario.initial_state - APOLUNE
    assert offset[:3] == pytest.approx(100.0 * unit(APOLUNE[:3] - MOON), abs=1e-6)
    seen = scenario.mission.orbit_frame(0, APOLUNE).from_inertial(scenario.initial_state)
    assert seen == pytest.approx([100, 0, 0, 0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("target", [AT_L1, as_orbit(np.array([L1, 0, 0, 0, 0, 0])), LYAPUNOV])
def test_a_target_that_does_not_circle_the_moon_has_the_turning_axes(target):
    frame = keeping({"target": target}).mission.orbit_frame(10**14)
    assert (frame.axes == np.eye(3)).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(
            ({key: value}, f"{key} is .*cr3bp is the Earth and the Moon")
            for key, value in {
                "dynamics.j2": 1e-3,
                "dynamics.mu": 4.9e12,
                "dynamics.sun": True,
                "dynamics.moon": True,
                "dynamics.true_pole": True,
                "dynamics.drag": 1e-7,
                "dynamics.solar_pressure": 0.01,
                "dynamics.body_radius": 1.7e6,
                "plant.perturbations.sun": True,
                "plant.perturbations.gravity_degree": 8,
            }.items()
        ),
        ({"target": None}, "target is missing; under cr3bp"),
        ({"target": {"slot": {"longitude": 3}}}, "target.slot gives an orbit about the Earth"),
        ({"chaser": {"tle": "ship.tle"}}, "chaser.tle gives an orbit about the Earth"),
        ({"target": {"elements": {"semi_major_axis": 7e6}}}, "cr3bp has no Keplerian orbits"),
        ({"target.state_time": 100}, "state_time goes with a `state` about the Earth"),
        ({"target.state.position": [1.02, 0, -0.18]}, "inside the Earth; .* from the barycentre"),
        ({"target": as_orbit(np.append(MOON + 5e6, [0, 0, 0]))}, "target hits the Moon after"),
        ({"dynamics.min_radius": "4000 km"}, "target comes within 32.. km of the Moon's centre"),
        ({"dynamics.min_radius": "300000 km"}, "it is from the Moon's centre"),
        (
            {"guidance.goal": None, "guidance.ellipse": {"radial": 1e3, "cross_track": 1e3}},
            "guidance.ellipse needs a target on a closed orbit under gravity",
        ),
        (
            {"station.range_model": {"position_gain": 1, "velocity_gain": 1}},
            "range_model needs a target on a closed orbit under gravity",
        ),
        ({"target": AT_L1, "chaser.offset.frame": "orbit"}, "does not circle the Moon"),
        ({"target": LYAPUNOV, "constraints.corridor.frame": "orbit"}, "does not circle the Moon"),
        ({"target": LYAPUNOV, "guidance.goal": [0, 100, 0]}, "guidance.goal is in the target's"),
        (
            {"target": LYAPUNOV, "plant.bodies": [{"body": "target", "burns": [BURN]}]},
            "burns.0.frame is 'orbit'; target does not circle",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(changes, words):
    with pytest.raises(ScenarioError, match=words):
        keeping(changes)


def test_certify_proves_the_escape_and_leaves_the_definitions_open():
    certificate = certify(keeping({"target": AT_L1, "duration": "1 d"}))
    assert certificate.assurance.assured
    assert certificate.finding.standing is Standing.UNDECIDED
    assert "cr3bp" in certificate.finding.argument
