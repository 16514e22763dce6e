"""A fleet's scenario, and the commands that take or refuse one."""

import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from rit_cbf import ScenarioError, load_fleet, load_scenario
from rit_cbf.scenario import bundled_fleets, scenario_path
from rit_cbf_tools.cli import main
from rit_cbf_tools.fleet_simulation import simulate_fleet

POINTS = str(Path(__file__).parents[1] / "support" / "point_table.yaml")


def test_each_spacecraft_has_the_common_keys_its_own_and_errors_of_its_own():
    fleet = load_fleet(POINTS, {"fleet.north_west.actuator.limit": "2 N"})
    first, second = (each.settings for each in list(fleet.members.values())[:2])
    assert (first.actuator.limit != second.actuator.limit, second.actuator.mass) == (True, 17.8)
    assert (second.guidance.goal, second.guidance.max_speed) == ((1.3, -1.3, 0), 0.2)
    assert len({each.seed for each in fleet.members.values()}) == 4


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("separation", 2.7, "north_east and north_west start 2.6 m apart, and separation is 2.7"),
        ("separation", None, "separation is missing"),
        ("separation", -1, "separation is -1"),
        ("fleet.1.name", "North_East", "another has that name"),
        *(
            ("fleet.1.name", each, "a ROS namespace")
            for each in ("../up", "a b", "1st", "a__b", "é")
        ),
        ("fleet.1.name", "nul", "no spacecraft's folder"),
        ("fleet.1", "x", "give a name"),
        ("fleet", [{"name": "one"}], "2 to 256 spacecraft"),
        ("fleet.1.separation", 1, "is for the whole fleet"),
        ("fleet.1.timers.sample_period", 0.25, "north_west.timers.sample_period differs"),
        ("fleet.1.actuator.limt", 1, "fleet.north_west: unknown key 'actuator.limt'"),
        ("filter.escape", "off", "a fleet's escape is a brake"),
        ("actuator", {"kind": "impulsive"}, "it needs thrust"),
        ("constraints.speed.name", "separation", "a fleet needs that name"),
        ("plant.link.silences", [{"name": "north"}], "did you mean"),
    ],
)
def test_a_bad_fleet_is_refused_with_its_cause(key, value, words):
    with pytest.raises(ScenarioError, match=words):
        load_fleet(POINTS, {key: value})


@pytest.mark.parametrize("key", ["separation", "plant.link.loss"])
def test_the_keys_of_a_fleet_are_refused_without_one(key):
    with pytest.raises(ScenarioError, match="is for a fleet"):
        load_scenario("docking", {key: 1})


@pytest.mark.parametrize("command", ["certify", "campaign --runs 1", "run"])
def test_other_commands_refuse_a_fleet(command, capsys):
    assert main([*command.split(), "table_swap"]) == 2
    assert "it is a fleet" in capsys.readouterr().err


def test_the_json_schema_takes_the_bundled_fleets(capsys):
    main(["schema"])
    schema = json.loads(capsys.readouterr().out)
    for name in bundled_fleets():
        jsonschema.validate(yaml.safe_load(scenario_path(name).read_text(encoding="utf-8")), schema)


def test_check_says_who_has_no_room_at_the_start(capsys):
    assert main(["check", "table_swap"]) == 0
    assert capsys.readouterr().out.count("assured: it can stop") == 4
    assert main(["check", "table_swap", "--set", "separation=2.599"]) == 0
    assert capsys.readouterr().out.count("NOT assured") == 4


def test_a_fleets_run_folder_replays_and_can_be_replaced(tmp_path, capsys):
    link = "plant.link={loss: 0.3, duplication: 0.3, jitter: 0.3}"
    command = ["simulate", POINTS, "--set", link, "--out", str(tmp_path), "--duration"]
    assert main([*command, "7"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, False)
    assert 0.6 < summary["least_separation"] < 2.0
    assert main(["replay", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("identical") == 4
    (tmp_path / "south_east" / "messages.csv").unlink()
    assert main(["replay", str(tmp_path), "--namespace", "south_east"]) == 1
    assert main(["report", str(tmp_path)]) == 2
    assert main(["simulate", str(tmp_path / "south_east" / "scenario.yaml")]) == 2
    assert main([*command, "0.2"]) == 2
    errors = capsys.readouterr().err
    assert all(each in errors for each in ("run of a fleet", "one spacecraft of", "already holds"))
    assert main([*command, "0.2", "--force", "--set", "fleet.0.name=other"]) == 0
    assert not (tmp_path / "north_east").exists()


def test_a_fleet_of_vehicles_is_recorded_and_its_replay_refused(tmp_path, capsys):
    assert main(["simulate", "table_swap", "--duration", "0.3", "--out", str(tmp_path)]) == 0
    assert main(["replay", str(tmp_path)]) == 2
    assert "vehicle" in capsys.readouterr().err


def test_a_fleet_with_no_filter_is_judged_unsafe():
    ramming = {"law": "approach", "closing_rate": 0.5, "max_speed": 0.4}
    overrides = {"filter.enabled": False, "guidance": ramming, "duration": 6}
    summary = simulate_fleet(load_fleet(POINTS, overrides))
    assert (summary["safe"], summary["guaranteed"], summary["false_guarantee"]) == (False,) * 3
    assert summary["least_separation"] < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "loss"),
    [(POINTS, 0.0), ("table_swap", 0.3), (POINTS, 1.0), ("inspection_team", 0.3)],
    ids=["sound", "table_swap", "silent", "inspection_team"],
)
def test_the_bundled_fleets_are_assured_and_arrive_unless_all_is_lost(name, loss):
    summary = simulate_fleet(load_fleet(name, {"plant.link.loss": loss}))
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, loss < 1)
