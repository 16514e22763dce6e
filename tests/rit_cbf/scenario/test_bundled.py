import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import (
    ScenarioError,
    bundled_names,
    flag_overrides,
    load_scenario,
    parse_scenario,
    scenario_path,
)

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", bundled_names())
def test_the_resolved_scenario_reads_back_to_the_bit(name):
    scenario = load_scenario(name)
    again = parse_scenario(scenario.to_yaml())
    assert again.document == scenario.document
    assert again.to_yaml() == scenario.to_yaml()
    assert pickle.loads(pickle.dumps(scenario)).document == scenario.document


@pytest.mark.parametrize("name", bundled_names())
def test_every_key_of_a_bundled_scenario_has_a_comment(name):
    lines = scenario_path(name).read_text(encoding="utf-8").splitlines()
    assert [line for line in lines if line.strip() and "#" not in line] == []


def test_another_yaml_reader_sees_numbers_in_the_resolved_scenario():
    document = yaml.safe_load(load_scenario("stationkeeping").to_yaml())
    assert document["actuator"]["planning_error"] == 1e-5
    assert document["dynamics"]["mu"] == 3.986e14


def test_the_rendezvous_starts_at_the_papers_range():
    scenario = load_scenario("rendezvous")
    mission = scenario.mission
    offset = scenario.initial_state - mission.target.states(np.zeros(1))[0, 0]
    assert mission.station.bounds(offset) == pytest.approx([64.22645, 1.284529], rel=2e-7)
    assert mission.constraint_names == (*(f"zone_{n}" for n in range(1, 7)), "approach_plane")
    assert len(mission.constraints) == 2


def test_tied_timers_follow_the_measurement_interval_also_once_resolved():
    resolved = load_scenario("rendezvous").to_yaml()
    timers = parse_scenario(resolved, flag_overrides(measurement_interval="6.5 min")).timers
    assert timers.min_measurement_interval == timers.max_measurement_interval == 390 * SECOND
    assert (timers.dwell_time, timers.input_delay) == (384 * SECOND, 6 * SECOND)


def test_the_arrival_time_follows_the_duration():
    scenario = load_scenario("rendezvous", {"guidance.arrival_time": None})
    assert scenario.with_overrides({"duration": "1 h"}).guidance_settings.arrival_time == 3600


def test_stationkeeping_starts_at_the_node_with_a_metre_per_second_too_much():
    scenario = load_scenario("stationkeeping")
    speed, tilt = np.sqrt(3.986e14 / 42164e3), np.radians(40)
    expected = [42164e3, 0, 0, 0, speed * np.cos(tilt) + 1, speed * np.sin(tilt)]
    assert scenario.initial_state == pytest.approx(expected, abs=1e-9)
    assert scenario.mission.constraint_names == tuple(f"face_{n}" for n in range(1, 21))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ScenarioError, match="did you mean 'rendezvous'"):
        load_scenario("rendevous")


def test_a_file_of_format_1_keeps_its_meaning():
    """format_1.yaml stands for the run folders that users hold: never change it."""
    scenario = load_scenario(HERE / "format_1.yaml")
    mission = scenario.mission
    assert (scenario.seed, scenario.duration) == (7, 600 * SECOND)
    assert scenario.contacts == tuple(t * SECOND for t in (0, 120, 300, 450, 630))
    assert mission.timers.dwell_time == 30 * SECOND
    assert (mission.actuator.limit, mission.actuator.budget) == (2, 10)
    assert scenario.faults[0].duration == 15 * SECOND
    margins = -mission.worst_by_name(
        np.concatenate(
            [
                c.place(np.zeros(1)).violation(scenario.initial_state[None])
                for c in mission.constraints
            ],
            axis=1,
        )
    )[0]
    found = dict(zip(mission.constraint_names, margins, strict=True))
    expected = {
        "sphere": 1890,
        "ellipsoid": 450,
        "plane": 1950,
        "cone": 1000,
        "speed": 2.5,
        "near": 3000,
        "box_face_5": 1000,
        "wall_face_1": 500,
        "drift": 1890,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-3)
