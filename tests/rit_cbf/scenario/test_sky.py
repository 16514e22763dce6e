"""The keys for the Sun, the Moon, sunlight, drag, the true pole and a slot."""

from dataclasses import replace

import numpy as np
import pytest

from orbit_sim import unmodelled
from orbit_sim.surveys.unmodelled import estimate_unmodelled
from rit_cbf.certification.certificate import certify
from rit_cbf.certification.findings import Standing
from rit_cbf.events import Measurement, Reason
from rit_cbf.model.tracking import Tracking
from rit_cbf.scenario import ScenarioError, load_scenario
from rit_cbf_tools.coverage_text import conclusion

SHORT = {"duration": "1 d", "plant.perturbations.gravity_degree": None}
TRACKED = [{"body": "target", "interval": "1 d", "position_limit": 9, "velocity_limit": 1}]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"dynamics.mu": 4e13, "plant": {}}, "dynamics.sun is .*the Earth's mu"),
        ({"chaser": {"slot": {"longitude": 3}}}, "chaser.slot: only the target"),
        ({"station.relative": True}, "station.relative .*absolute fixes"),
        ({"tracking": TRACKED}, "tracking.0.body .*it is a slot"),
        ({"tracking": [TRACKED[0] | {"body": "slot"}]}, "tracking.0.body .*attached to a slot"),
        ({"plant.bodies": [{"body": "target"}]}, "plant.bodies.0.body .*it is a slot"),
        ({"target.slot.longitude": 400}, "target.slot.longitude"),
        ({"chaser.offset.velocity": [0, 1200, 0]}, "chaser rises to .*dynamics.sun serves"),
    ],
)
def test_what_cannot_be_bounded_is_refused(overrides, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("geostationary_year", overrides)


def test_a_mission_refuses_to_measure_a_slot():
    mission = load_scenario("geostationary_year", SHORT).mission
    with pytest.raises(ValueError, match="the target is a slot"):
        replace(mission, station=replace(mission.station, relative=True))
    with pytest.raises(ValueError, match="which is the slot"):
        replace(mission, tracking=(Tracking("target", 10**12, 9.0, 1.0),))


@pytest.mark.parametrize("name", ["geostationary_year", "geostationary_electric"])
def test_beyond_the_outer_radius_the_spacecraft_coasts_uncertified(name):
    scenario = load_scenario(name, SHORT | {"guidance.law": "hostile"})
    controller, far = scenario.controller(), scenario.initial_state * np.repeat([1.6, 0.8], 3)
    controller.handle(Measurement(0, far, 200.0, 0.01, 86400 * 10**9))
    decision = controller.step(0)
    assert decision.command is None
    assert Reason.LEFT_REGION in {lapse.reason for lapse in decision.lapses}


def test_a_start_at_rest_in_the_slots_frame_is_at_rest_for_its_constraint():
    scenario = load_scenario("geostationary_year", {"chaser.offset.position": [1e3, -2e4, 3e4]})
    seen = scenario.mission.constraints[0].place(np.zeros(1)).relative(scenario.initial_state[None])
    assert seen[0, 0] == pytest.approx([1e3, -2e4, 3e4, 0, 0, 0], abs=1e-7)


def test_the_plant_has_every_force_that_the_model_has():
    forces = load_scenario("stationkeeping", {"dynamics.moon": True}).perturbations
    assert (forces.moon, forces.sun) == (True, False)


def test_check_subtracts_what_the_model_knows():
    known = estimate_unmodelled(load_scenario("geostationary_year", SHORT))
    unknown = estimate_unmodelled(
        load_scenario("geostationary_year", SHORT | {"dynamics.moon": False, "dynamics.sun": False})
    )
    for name in ("sun", "moon"):
        assert known.peaks[name] < 1e-3 * unknown.peaks[name]
    assert known.peaks["solar_pressure"] == pytest.approx(4.56e-6 * 0.026, rel=0.02)
    assert known.real < 2.5e-7 < unknown.real


@pytest.mark.parametrize(("days", "eclipsed"), [(60, False), (95, True)])
def test_check_counts_a_season_of_eclipses_late_in_the_flight(monkeypatch, days, eclipsed):
    # So few points all miss the first short eclipses, at the end of August.
    monkeypatch.setattr(unmodelled, "_MOST", 200)
    monkeypatch.setattr(unmodelled, "field_is_installed", lambda: False)
    summer = SHORT | {"epoch": "2026-06-01T00:00:00Z", "duration": f"{days} d"}
    estimate = estimate_unmodelled(load_scenario("geostationary_year", summer))
    assert estimate.simulated == pytest.approx(4.56e-6 * 0.026 * eclipsed, abs=4e-9)
    assert estimate.until is None


def test_check_says_where_its_survey_ends(monkeypatch):
    monkeypatch.setattr(unmodelled, "_MOST", 200)
    monkeypatch.setattr(unmodelled, "field_is_installed", lambda: False)
    scenario = load_scenario("geostationary_year", SHORT | {"duration": "600 d"})
    text, _ = conclusion(scenario, estimate_unmodelled(scenario), None)
    assert text.startswith("Only the first 502 days were surveyed")


def test_certify_does_not_prove_the_definition_for_a_field_that_changes():
    overrides = {"duration": "6 h", "filter.escape": "off"}
    assert certify(load_scenario("stationkeeping", overrides), states=1).proved_interval
    timed = certify(load_scenario("stationkeeping", overrides | {"dynamics.sun": True}), states=1)
    assert timed.finding.standing is Standing.UNDECIDED
    assert timed.proved_interval is timed.longest_interval is None


def test_mean_drag_takes_most_of_the_real_drag_out_of_the_disturbance():
    overrides = {"duration": "10 min", "plant.perturbations": {"drag": True}}
    whole = estimate_unmodelled(load_scenario("final_approach", overrides))
    overrides["dynamics.drag"] = 0.9 * whole.peaks["drag"]
    scenario = load_scenario("final_approach", overrides)
    assert estimate_unmodelled(scenario).simulated < 0.3 * whole.simulated
    state, dynamics = scenario.initial_state, scenario.mission.dynamics
    assert np.linalg.norm(dynamics.damping @ state[3:]) == pytest.approx(
        overrides["dynamics.drag"], rel=0.01
    )
