"""Whether what `check` advises holds when it is pasted."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf import load_scenario
from rit_cbf.scenario import bundled_names, flag_overrides
from rit_cbf_tools.advice import advise, search, trials
from rit_cbf_tools.advice.levers import levers
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

MISSIONS = Path(__file__).parents[1] / "flights/missions"
BOX = """
duration: 400
dynamics: {model: double_integrator, disturbance_bound: 1e-4}
chaser: {point: [0, 0, 0]}
actuator: {kind: impulsive, relative_error: 0.02, limit: 1}
timers: {sample_period: 10, measurement_interval: 200, dwell_time: 20}
station: {position_limit: 1, velocity_limit: 0.1}
constraints: [{name: the room, kind: box, half_widths: [20, 20, 20]}]
"""
ROOMY = {"constraints.0.half_widths": [200, 200, 200]}


@pytest.fixture
def box(tmp_path):
    (file := tmp_path / "box.yaml").write_text(BOX)
    return file


@pytest.mark.slow
def test_each_line_that_check_prints_makes_the_flight_assured(box, capsys):
    assert not simulate(load_scenario(box))["assured"]
    assert main(["check", str(box)]) == 0
    printed = capsys.readouterr()
    lines = [line.partition("--set") for line in printed.out.splitlines() if "--set" in line]
    assert {"fix interval", "fix error", "size of the room"} <= {each[0].strip() for each in lines}
    for _, _, flags in lines:
        sets = shlex.split(flags)[::2]
        assert simulate(load_scenario(box, flag_overrides(sets=sets)))["assured"], flags
    assert "fix error by a factor of 3" in printed.err


def test_the_budget_names_the_source_that_takes_the_room(box, monkeypatch):
    monkeypatch.setattr(search._Search, "run", lambda self, levers: ((), ()))
    budget = advise(load_scenario(box)).budget
    assert (budget.unit, budget.constraint[:5]) == ("m", "face_")
    assert max(budget.shares, key=budget.shares.get) == "fix velocity"
    assert min(budget.shares.values()) >= 0.0
    assert 15.0 < budget.room <= 20.5 < budget.total


def test_an_assured_mission_gets_no_advice(box):
    advice = advise(load_scenario(box, ROOMY), pytest.fail)
    assert (advice.assured, advice.remedies, advice.budget) == (True, (), None)


def test_a_flight_that_is_assured_only_on_its_own_first_fix_is_told_so(box, monkeypatch, capsys):
    monkeypatch.setattr(search._Search, "run", lambda self, levers: ((), ()))
    main(["check", str(box), "--set=station.velocity_limit=0.05"])
    assert "its first decision is assured, but with another seed" in capsys.readouterr().out


def test_no_advice_is_looked_for_on_request(box, capsys):
    assert main(["check", str(box), "--no-advice"]) == 0
    printed = capsys.readouterr()
    assert ("NOT assured" in printed.out, "--set" in printed.out, printed.err) == (True, False, "")


def test_a_filter_that_is_off_is_switched_on(box):
    (remedy,) = advise(load_scenario(box, ROOMY | {"filter.escape": "off"})).remedies
    assert remedy.flags == "--set filter.escape=auto"


def test_nothing_is_advised_whose_real_first_decision_is_not_assured(box, monkeypatch):
    monkeypatch.setattr(trials.Trials, "starts_assured", lambda *arguments, **keys: False)
    monkeypatch.setattr(search, "levers", lambda *arguments: list(levers(*arguments))[1:2])
    assert advise(load_scenario(box)).remedies == ()


@pytest.mark.slow
def test_levers_go_together_where_none_helps_alone(box):
    scenario = load_scenario(box, {"actuator.limit": 5e-3, "constraints.0.half_widths": [2.5] * 3})
    (remedy,) = advise(scenario).remedies
    assert len(remedy.levers) > 1
    assert simulate(scenario.with_overrides(remedy.overrides))["assured"]


def test_with_little_work_there_is_still_an_answer_that_holds(box, monkeypatch):
    monkeypatch.setattr(trials, "WORK", 0)
    monkeypatch.setattr(search, "_LEAST_WORK", 1)
    scenario = load_scenario(box)
    advice = advise(scenario)
    assert advice.exhausted
    assert simulate(scenario.with_overrides(advice.remedies[0].overrides))["assured"]


@pytest.mark.parametrize("name", bundled_names())
def test_each_lever_sets_keys_that_the_users_own_file_takes(name):
    scenario = load_scenario(name)
    for lever in levers(scenario, [each.name for each in scenario.settings.constraints][:2]):
        if lever.name not in ("tracking", "fix interval"):
            changes = lever.changes(1.5)
            pasted = load_scenario(name, changes, check_start=False).document
            assert pasted == scenario.with_overrides(changes, check_start=False).document
            assert pasted != scenario.document


def test_a_plant_that_borrows_the_bodies_paths_gives_the_same_fixes():
    changes = {"duration": 3000, "plant.perturbations": {"drag": True, "moon": True}}
    scenario = load_scenario(MISSIONS / "formation.yaml", changes)
    changed = scenario.with_overrides({"tracking.0.interval": 600, "station.position_limit": 0.1})
    lender = Plant(scenario)
    for _ in range(2):
        plants = Plant(changed, like=lender), Plant(changed)
        borrowed, own = ([each.state for each in plant.advance(1800 * 10**9)] for plant in plants)
        assert np.array_equal(borrowed, own)
