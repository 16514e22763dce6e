"""Derived tracking and the target's band: who gets them, and whether the plant keeps them."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from orbit_sim.plant import Plant
from orbit_sim.propagation.ephemeris_error import Stretch
from rit_cbf import SECOND, BodyFix
from rit_cbf.scenario import ScenarioError, load_scenario, parse_scenario, tracking
from rit_cbf.scenario.scope import modelled_bodies
from rit_cbf.scenario.starter import starter_text

FORMATION = Path(__file__).parents[2] / "flights/missions/formation.yaml"
STATED = {"tracking.0.drift.radius": "2 km", "tracking.0.drift.rate": 1e-6}
HIGH = {"target.elements.semi_major_axis": "20000 km"}
QUIET = {"plant": {}, "duration": 3000}
LEFT_OUT = {
    "tracking": [{"body": "target"}],
    "duration": 3000,
    "plant.perturbations": {"drag": True},
}


def band(changes=None):
    return load_scenario(FORMATION, QUIET | (changes or {})).mission.tracking[0].band


def test_a_stated_band_is_taken_as_it_is_in_any_orbit():
    assert band(STATED) == band(STATED | HIGH) == (2000.0, 1e-6)
    assert "derived" not in (modelled_bodies(load_scenario(FORMATION, STATED)) or "")


def test_a_derived_band_holds_what_a_fix_may_be_off_by_and_is_named_as_derived():
    radius, rate = band()
    assert 400.0 <= radius <= 410.0
    assert rate == pytest.approx((0.45 + 2.0 * 1.095e-3 * 400.0) / 6928e3, rel=0.06)
    words = modelled_bodies(load_scenario(FORMATION, QUIET))
    assert f"drift.radius {radius:g} m, drift.rate {rate:g} 1/s, derived from the plant" in words
    assert "position" not in words


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": 1, "filter.escape": "auto"},
        {"format_version": 2},
        {"tracking.0.drift.band": False},
        {"filter.escape": "off"},
        {"constraints.link.frame": "inertial"},
        {"tracking.0.drift.position": "1 km"},
        {"duration": "60 d"},
    ],
    ids=str,
)
def test_there_is_no_band_where_it_is_not_known_or_of_no_use(changes):
    assert band(changes) is None


def test_a_scenario_of_format_2_has_no_band_once_it_is_stored_either():
    document = load_scenario(FORMATION, {"format_version": 2}).document
    assert parse_scenario(yaml.safe_dump(document)).mission.tracking[0].band is None


def test_the_other_half_of_a_stated_band_is_derived():
    assert band({"tracking.0.drift.radius": 2000}) == (2000.0, band()[1])


@pytest.mark.parametrize(
    ("entry", "derived"),
    [
        ({}, {"position_limit", "velocity_limit", "drift.position", "drift.velocity"}),
        ({"position_limit": "auto", "velocity_limit": 1, "drift": "none"}, {"position_limit"}),
        ({"position_limit": 9, "velocity_limit": 1}, set()),
        ({"position_limit": 9, "velocity_limit": 1, "drift": {"velocity": 2}}, {"drift.position"}),
        (
            {"position_limit": 9, "velocity_limit": 1, "drift": "auto"},
            {"drift.position", "drift.velocity"},
        ),
    ],
)
def test_only_what_is_left_out_is_derived(entry, derived):
    changes = {"tracking": [{"body": "target", **entry}], "filter.escape": "off"}
    scenario = load_scenario(FORMATION, LEFT_OUT | changes)
    (own,), (keys,) = scenario.mission.tracking, scenario.settings.tracking
    assert set(tracking.derived_numbers(own, keys)) == derived
    assert own.interval == 1800 * SECOND


def test_a_stored_scenario_needs_no_survey_until_its_grounds_change(monkeypatch):
    scenario = load_scenario(FORMATION, LEFT_OUT)
    text, own = scenario.to_yaml(), scenario.mission.tracking
    heavy = {"plant.bodies.0.area_to_mass": 0.1}
    anew = load_scenario(FORMATION, LEFT_OUT | heavy).mission.tracking
    assert anew[0].drift[0] > 5.0 * own[0].drift[0]
    assert scenario.with_overrides(heavy).mission.tracking == anew
    assert parse_scenario(text, heavy).mission.tracking == anew
    assert "derived: none" in starter_text(scenario, "mine")
    monkeypatch.setattr(tracking, "entry_points", lambda **selection: ())
    assert parse_scenario(text).mission.tracking == own
    assert parse_scenario(text, {"seed": 3, "actuator.limit": 1}).mission.tracking == own
    with pytest.raises(ScenarioError, match=r"tracking\.0\.position_limit is left to be derived"):
        parse_scenario(text, heavy)


def test_a_flight_too_long_to_survey_must_state_its_numbers():
    with pytest.raises(ScenarioError, match="cannot be derived for so long a flight; state it"):
        load_scenario(FORMATION, LEFT_OUT | {"duration": "60 d"})


@pytest.mark.parametrize("seed", range(3))
def test_the_plant_keeps_what_was_derived_in_a_drawn_orbit(seed):
    pytest.importorskip("brahe")
    rng = np.random.default_rng(seed)
    elements = {
        "semi_major_axis": 6900e3 * rng.uniform(1.0, 1.2),
        "eccentricity": rng.uniform(0.0, 0.01),
        "inclination": rng.uniform(0.0, 120.0),
    }
    burn = {"time": 2000, "duration": 60, "frame": "orbit", "delta_v": [0, 0.05, 0.05]}
    changes = {"duration": 7200, "target.elements": elements, "seed": seed}
    changes |= {"plant.bodies.0.burns": [burn] * (seed == 1)}
    changes |= {"tracking": [{"body": "target"}]} if seed else {}
    plant = Plant(load_scenario(FORMATION, changes))
    plant.advance(plant.last_sample)
    assert plant.verdict().broken_premise is None


def broken_premise(changes):
    plant = Plant(load_scenario(FORMATION, QUIET | changes))
    plant.advance(3000 * SECOND)
    return plant.verdict().broken_premise


@pytest.mark.parametrize(
    ("delta_v", "radius", "rate", "beyond"),
    [
        ([0, 0.02, 0], 100, 1e-7, False),
        ([0, 0.02, 0], 50, 1e-7, True),
        ([0, 0.02, 0], 100, 3.5e-9, False),
        ([0, 0.02, 0], 100, 2.5e-9, True),
        ([0.05, 0, 0], 100, 1e-9, False),
        ([0, 0, 0.1], 100, 1e-7, True),
        ([0, 0, 0.1], 100, 2e-7, False),
    ],
)
def test_the_plant_judges_the_radius_and_the_rate(delta_v, radius, rate, beyond):
    """Along the track 2 cm/s raise the orbit by 73 m, and add 2.9e-9 1/s through its momentum.

    A radial burn keeps that momentum. Across the plane, 1 mm/s² rolls it at 1.3e-7 1/s.
    """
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
