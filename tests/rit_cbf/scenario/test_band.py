"""The target's band: who gets one, and whether the plant keeps it and judges it."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from orbit_sim.plant import Plant
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.ephemeris_error import Stretch, largest
from orbit_sim.propagation.motion import motion_of
from orbit_sim.propagation.paths import Grid
from rit_cbf import SECOND, BodyFix
from rit_cbf.scenario import ScenarioError, load_scenario, parse_scenario
from rit_cbf.scenario.scope import modelled_bodies

FORMATION = Path(__file__).parents[2] / "flights/missions/formation.yaml"
STATED = {"tracking.0.drift.radius": "2 km", "tracking.0.drift.rate": 1e-6}
HIGH = {"target.elements.semi_major_axis": "20000 km"}
QUIET = {"plant": {}, "duration": 3000}


def band(changes=None):
    return load_scenario(FORMATION, {"plant": {}} | (changes or {})).mission.tracking[0].band


def test_a_stated_band_is_taken_as_it_is_in_any_orbit():
    assert band(STATED) == band(STATED | HIGH) == (2000.0, 1e-6)
    assert "drift.radius" not in (modelled_bodies(load_scenario(FORMATION, STATED)) or "")


def test_an_estimated_band_is_named_as_such():
    radius, rate = band()
    assert 1e3 < radius < 5e3
    assert 1e-7 < rate < 4e-7
    assert "that is an estimate" in modelled_bodies(load_scenario(FORMATION))


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": 1, "filter.escape": "auto"},
        {"format_version": 2},
        {"tracking.0.drift.band": False},
        {"filter.escape": "off"},
        {"constraints.link.frame": "inertial"},
        {"dynamics.j2": 0, "dynamics.true_pole": False},
        {"target.elements.eccentricity": 0.03},
        {"tracking.0.drift.position": "5 km"},
        HIGH,
    ],
    ids=str,
)
def test_nothing_is_estimated_where_it_is_not_known_or_of_no_use(changes):
    assert band(changes) is None


def test_a_scenario_of_format_2_has_no_band_once_it_is_stored_either():
    document = load_scenario(FORMATION, {"format_version": 2}).document
    assert parse_scenario(yaml.safe_dump(document)).mission.tracking[0].band is None


@pytest.mark.parametrize("orbit", [HIGH, {"dynamics.j2": 0, "dynamics.true_pole": False}], ids=str)
def test_half_a_band_is_refused_where_the_rest_cannot_be_estimated(orbit):
    assert band({"tracking.0.drift.radius": 2000})[0] == 2000.0
    with pytest.raises(ScenarioError, match="has a radius but no rate"):
        band(orbit | {"tracking.0.drift.radius": 2000})


def test_the_estimate_holds_what_a_fixs_velocity_may_do_to_the_radius():
    frequent = {"tracking.0.interval": 60, "tracking.0.position_limit": 200}
    slow, fast = (band(frequent | {"tracking.0.velocity_limit": v})[0] for v in (0.5, 3.0))
    assert fast - slow == pytest.approx(2.5 / 1.095e-3, rel=0.01)


@pytest.mark.parametrize(
    ("height", "inclination", "hours"),
    [(400, 51.6, 12), (635, 63.4, 12), (1170, 116.6, 12), (1120, 1.0, 12)],
)
def test_the_real_forces_keep_the_estimate_with_frequent_and_exact_fixes(
    height, inclination, hours
):
    pytest.importorskip("brahe")
    elements = {"semi_major_axis": 6378e3 + 1e3 * height, "inclination": inclination}
    changes = {"duration": 3600 * hours, "target.elements": elements}
    scenario = load_scenario(FORMATION, changes)
    dynamics, grid = scenario.mission.dynamics, Grid(60 * SECOND, angle=0.02)
    path = Bodies(scenario, motion_of(dynamics), grid).paths["target"]
    stretches = [Stretch.of(path, start, 3600.0 * hours, 2) for start in (0.0, 1500.0, 3000.0)]
    found = np.max([each.band(dynamics, each.states[0]).max(axis=0) for each in stretches], axis=0)
    drift = max(largest(each.errors(dynamics, [each.states[0]])[0])[0] for each in stretches)
    keys = {"interval": 120, "position_limit": 2.0, "velocity_limit": 0.03}
    keys |= {"drift.position": 1.1 * drift}
    shares = found / band(changes | {f"tracking.0.{key}": value for key, value in keys.items()})
    assert ((shares > 0.2) & (shares < 0.8)).all()


def broken_premise(changes):
    plant = Plant(load_scenario(FORMATION, QUIET | changes))
    plant.advance(3000 * SECOND)
    return plant.verdict().broken_premise


@pytest.mark.parametrize(
    ("delta_v", "radius", "rate", "beyond"),
    [
        ([0, 0.02, 0], 100, 1e-7, False),
        ([0, 0.02, 0], 50, 1e-7, True),
        ([0, 0, 0.1], 100, 1e-7, True),
        ([0, 0, 0.1], 100, 2e-7, False),
    ],
)
def test_the_plant_judges_the_radius_and_the_rate(delta_v, radius, rate, beyond):
    """Along the track 2 cm/s raise the orbit by 73 m. Across it, 1 mm/s² rolls it at 1.3e-7 1/s."""
    burn = {"time": 100, "duration": 100, "frame": "orbit", "delta_v": delta_v}
    changes = {"plant.bodies": [{"body": "target", "burns": [burn]}]}
    found = broken_premise(
        changes | {"tracking.0.drift.radius": radius, "tracking.0.drift.rate": rate}
    )
    assert ("beyond its band" in found) if beyond else found is None


def test_the_plant_gives_a_fix_no_error_that_would_break_the_band():
    narrow = {"tracking.0.drift.radius": 0.01, "tracking.0.drift.rate": 1e-11}
    for changes, exact in (STATED, False), (narrow, True):
        plant = Plant(load_scenario(FORMATION, QUIET | changes))
        (fix,) = (each for each in plant.advance(0) if isinstance(each, BodyFix))
        assert np.array_equal(fix.state, plant.truth().bodies["target"]) == exact


def test_two_times_that_nearly_coincide_show_no_rate():
    mission = load_scenario(FORMATION, QUIET).mission
    times = np.array([0.0, 30.0, 30.0 + 1e-12])
    states = mission.target.states(times)[:, 0]
    states[2] *= 1.0 + 1e-15 * np.arange(6)
    assert Stretch(times, states).band(mission.dynamics, states[0])[:, 1].max() < 1e-12
