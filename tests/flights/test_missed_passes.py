"""Missions that declare missed fixes and burns are assured through them."""

from pathlib import Path

import pytest

from orbit_sim.plant import Plant
from rit_cbf import SECOND, load_scenario
from rit_cbf.certification.assurance import assurance
from rit_cbf.certification.certificate import certify
from rit_cbf.certification.findings import Standing
from rit_cbf.certification.uncertainty import impulse_horizon, oldest_fix
from rit_cbf.model.timers import FOREVER
from rit_cbf_recording.run_folder import verdict_text
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

MISSION = Path(__file__).parent / "missions/missed_pass.yaml"
HOUR = 3600 * SECOND
ADVERSARIAL = {"plant.disturbance": "adversarial"}
THRUST = {"actuator.kind": "continuous", "actuator.limit": 1e-4, "timers.dwell_time": 0}
DRIFT = {"name": "drift", "kind": "passive_safety", "of": "client", "time": "3 h"}
CLIENT = {"name": "client", "kind": "keep_out_sphere", "radius": 300}
LINK = {"name": "link", "kind": "box", "frame": "orbit", "half_widths": [2e3, 4e3, 2e3]}
KINDS = {
    "thrust": THRUST,
    "varying": {"timers.min_measurement_interval": "2 h"},
    "varying thrust": THRUST | {"timers.min_measurement_interval": "2 h"},
    "contacts": {
        "timers.measurement_interval": None,
        "timers.contacts": [9000 * n + 900 * (n % 3) for n in range(1, 40)],
    },
    "delays": {"timers.measurement_latency": "10 min", "timers.input_delay": "5 min"},
    "blackouts": {"timers.measurement_duration": "10 min"},
    "passive": {"constraints": [CLIENT, LINK, DRIFT]},
    "two fixes": {"timers.missed_fixes": 2},
    "two burns": {"actuator.missed_burns": 2},
}


def flown(overrides, folder=None):
    return simulate(load_scenario(MISSION, overrides), folder)


@pytest.mark.parametrize("errors", [{}, ADVERSARIAL])
def test_it_is_assured_and_at_its_goal_on_little_fuel(errors):
    summary = flown(errors)
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, True)
    assert summary["delta_v"] <= 0.1
    assert min(summary["missed_fixes"], summary["missed_burns"]) > 1
    assert summary["warnings"] == []


def test_the_summary_and_the_report_show_what_was_missed(tmp_path):
    summary = flown({"plant.disturbance": "none", "duration": "2 d"}, tmp_path / "run")
    fix, burn = summary["misses"]
    assert fix == {"time": 75600, "text": "missed a fix: the one due at t = 75600 s has not come"}
    assert burn["text"].endswith("was not executed: an injected fault")
    assert "1 fix and 1 burn, within what the scenario allows" in verdict_text(summary)
    assert main(["report", str(tmp_path / "run")]) == 0
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "Missed fixes and burns" in page
    assert fix["text"] in page
    assert main(["replay", str(tmp_path / "run")]) == 0


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("measurement_dropped", "measurement_overdue"),
        ("command_refused", "execution_differs"),
        ("command_lost", "execution_unknown"),
    ],
)
def test_one_miss_more_is_a_lapse(kind, reason):
    for count, lapses in (1, []), (2, [reason]):
        summary = flown({"duration": "2 d", "faults": [{"kind": kind, "time": 1, "count": count}]})
        assert [each["reason"] for each in summary["lapses"]] == lapses


@pytest.mark.parametrize("kind", KINDS)
def test_certify_assures_others_of_its_kind(kind):
    assert assurance(load_scenario(MISSION, KINDS[kind])).assured


def test_the_definitions_take_the_older_fix_and_the_longer_horizon():
    mission = load_scenario(MISSION).mission
    assert oldest_fix(mission) == 6 * HOUR
    assert impulse_horizon(mission.timers) == HOUR + 900 * SECOND
    finding = certify(load_scenario(MISSION, THRUST | {"filter.escape": "off"})).finding
    assert finding.standing is Standing.UNDECIDED
    assert "actuator.missed_burns" in finding.argument


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_others_of_its_kind_are_assured_and_at_their_goal(kind):
    summary = flown(KINDS[kind] | ADVERSARIAL)
    assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (True, True, True)


class GivesUp:
    def secure(self, problem):
        return None

    def correct(self, problem, nominal, *, aborted):
        return None


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{}, THRUST])
def test_the_first_escape_alone_flies_on_into_its_cycle(kind):
    keys = {"duration": "9 d", "guidance": {"law": "none"}}
    scenario = load_scenario(MISSION, kind | ADVERSARIAL | keys)
    controller, plant = scenario.controller(), Plant(scenario)
    events, missed = plant.advance(0), 0
    while not plant.finished:
        for event in events:
            controller.handle(event)
        decision, controller.search = controller.step(plant.time), GivesUp()
        assert decision.assured_until == FOREVER
        missed += sum("burn" in text for text in decision.warnings if plant.time > 168 * HOUR)
        events = plant.step(decision.command)
    assert plant.verdict().safe
    assert missed > 3


@pytest.mark.slow
def test_a_large_burn_that_is_lost_is_a_lapse_but_does_no_harm():
    lost = {"duration": "30 h", "faults": [{"kind": "command_lost", "time": "10 h"}]}
    summary = flown(ADVERSARIAL | lost | {"guidance.law": "hostile"})
    assert summary["safe"]
    assert [each["reason"] for each in summary["lapses"]] == ["execution_unknown"]


@pytest.mark.slow
def test_hostile_guidance_leaves_it_assured():
    summary = flown(ADVERSARIAL | {"guidance.law": "hostile"})
    assert (summary["safe"], summary["assured"]) == (True, True)
