"""Flights in a geostationary box, with the predictable forces in the model."""

from pathlib import Path

import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import Reason
from rit_cbf.scenario import load_scenario

MISSIONS = Path(__file__).parent / "missions"
# With half the plant's sunlight, the model misses as much in the light as in the shadow.
MODELLED = {
    "dynamics.sun": True,
    "dynamics.moon": True,
    "dynamics.solar_pressure": 0.013,
    "dynamics.disturbance_bound": 1e-7,
}


def flown(source, overrides):
    scenario = load_scenario(source, overrides)
    plant, controller, decisions = Plant(scenario), scenario.controller(), []
    for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
        for event in plant.advance(time):
            controller.handle(event)
        decisions.append(controller.step(time))
        if decisions[-1].command:
            plant.submit(decisions[-1].command)
    return plant.verdict(), decisions


def assert_assured(verdict, decisions):
    assert all(decision.assured for decision in decisions)
    assert verdict.safe
    assert verdict.uncovered_time is None


def test_with_sun_and_moon_in_the_model_a_daily_fix_is_assured():
    assert_assured(*flown(MISSIONS / "geo_chemical.yaml", {**MODELLED, "duration": "4 d"}))


@pytest.mark.parametrize(("bound", "covered"), [(1e-7, False), (1.3e-7, True)])
def test_sunlight_that_is_left_out_of_the_model_must_fit_the_bound(bound, covered):
    left_out = {"dynamics.solar_pressure": 0, "dynamics.disturbance_bound": bound}
    verdict, decisions = flown(
        MISSIONS / "geo_chemical.yaml", MODELLED | left_out | {"duration": "1 d"}
    )
    assert all(decision.assured for decision in decisions)
    assert (verdict.uncovered_time is None) == covered


def test_with_sun_and_moon_in_the_model_electric_thrust_is_assured():
    overrides = {"timers.measurement_interval": "6 h", "duration": "1 d"}
    assert_assured(*flown(MISSIONS / "geo_electric.yaml", MODELLED | overrides))


def test_electric_thrust_flies_on_samples_of_half_an_hour():
    overrides = {"timers.measurement_interval": "6 h", "duration": "2 d"}
    verdict, decisions = flown(MISSIONS / "geo_electric.yaml", overrides)
    assert verdict.safe
    assert Reason.LEFT_REGION not in {lapse.reason for each in decisions for lapse in each.lapses}


@pytest.mark.parametrize("escape", ["auto", "off"])
@pytest.mark.parametrize("mission", ["geo_chemical.yaml", "geo_electric.yaml"])
def test_samples_of_many_hours_are_certified(mission, escape):
    overrides = {"timers.sample_period": "6 h", "duration": "1 d", "filter.escape": escape}
    verdict, decisions = flown(MISSIONS / mission, MODELLED | overrides)
    assert verdict.safe
    assert not any(decision.lapses for decision in decisions)


def test_what_the_model_misses_counts_against_the_disturbance_bound():
    overrides = {**MODELLED, "duration": "1 d", "dynamics.solar_pressure": 0.026}
    verdict, _ = flown(MISSIONS / "geo_chemical.yaml", overrides)
    # The satellite starts towards the Sun, and meets the Earth's shadow half a day later.
    assert verdict.uncovered_time == pytest.approx(43200.0, abs=4000.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "law"), [("geostationary_year", "hostile"), ("geostationary_electric", "none")]
)
def test_a_slot_is_kept_against_the_worst_errors(name, law):
    pytest.importorskip("brahe")
    overrides = {"duration": "3 d", "guidance.law": law, "plant.disturbance": "adversarial"}
    assert_assured(*flown(name, overrides))
