"""Each fault that a scenario can inject, over real DDS, with the reaction of docs/faults.md."""

import json

import pytest

from rit_cbf_tools.cli import main
from ros_flights import NEEDS_ROS, TABLE, Run, differing_tables, faults, rows, simulated

pytestmark = [*NEEDS_ROS, pytest.mark.slow]

# The fault and its keys; the lapse that it causes, and the words of its warning. One each 4 s.
REACTIONS = [
    ("measurement_dropped", {}, "measurement_overdue", None),
    ("measurement_late", {"duration": 0.6}, "measurement_overdue", None),
    ("measurement_late", {"duration": 0.2}, None, None),
    ("measurement_duplicated", {}, None, "duplicate"),
    ("measurement_out_of_order", {}, "measurement_overdue", "out of order"),
    ("measurement_nan", {}, "measurement_overdue", "finite"),
    ("measurement_wrong_frame", {}, "measurement_overdue", "frame"),
    ("measurement_negative_bounds", {}, "measurement_overdue", "negative"),
    ("measurement_over_limit", {}, "measurement_overdue", "limits"),
    ("command_lost", {}, "execution_unknown", None),
    ("command_refused", {}, "execution_differs", "refused"),
    ("command_duplicated", {}, None, "duplicate"),
    ("guidance_nan", {}, None, "finite"),
    ("measurement_disjoint", {"offset": 0.1}, "measurement_inconsistent", None),
]
SPACING = 4
FAULTY = (
    f"duration={SPACING * (len(REACTIONS) + 1)}",
    faults(
        *(
            {"kind": kind, "time": SPACING * number, **keys}
            for number, (kind, keys, _, _) in enumerate(REACTIONS, start=1)
        )
    ),
)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    with Run(tmp_path_factory.mktemp("faulty") / "run", TABLE, *FAULTY) as run:
        assert run.finish() == 1
    return run


def test_each_bad_message_has_its_reaction_and_the_guarantee_recovers(faulty):
    summary, samples = faulty.summary, rows(faulty.folder / "trajectory.csv")
    for number, (kind, _, lapse, warning) in enumerate(REACTIONS, start=1):
        # A command is decided, and may be refused, an input delay before its time.
        start, end = SPACING * number - 0.5, SPACING * (number + 1) - 0.5
        lapses = [each["reason"] for each in summary["lapses"] if start <= each["start"] < end]
        texts = [each["text"] for each in summary["warnings"] if start <= each["time"] < end]
        statuses = [row["status"] for row in samples if start <= float(row["t"]) < end]
        assert lapses[:1] == ([lapse] if lapse else []), kind
        assert ("uncertified" in statuses) == bool(lapse), kind
        assert any(warning in text for text in texts) if warning else not texts, kind
        assert statuses[-1] == "certified", kind


def test_bad_messages_give_no_false_guarantee_and_the_same_run_as_simulate(faulty, tmp_path):
    summary = faulty.summary
    assert (summary["safe"], summary["guaranteed"], summary["complete"]) == (True, False, True)
    assert not summary["false_guarantee"]
    assert not differing_tables(faulty.folder, simulated(tmp_path, TABLE, *FAULTY))


def test_late_nodes_and_an_offset_late_pausing_clock_change_nothing(tmp_path):
    harmless = faults(
        {"kind": "node_starts_late", "node": "controller", "duration": 1},
        {"kind": "node_starts_late", "node": "plant", "duration": 2},
        {"kind": "clock_offset", "duration": 1.7e9},
        {"kind": "clock_starts_late", "duration": 0.5},
        {"kind": "clock_pauses", "time": 123, "duration": 0.5},
    )
    sets = "duration=400", "guidance.law=approach"
    with Run(tmp_path / "run", "rendezvous", *sets, harmless) as run:
        assert run.finish() == 0
    assert rows(run.folder / "commands.csv")
    assert not differing_tables(run.folder, simulated(tmp_path / "clean", "rendezvous", *sets))


def test_a_jump_back_during_a_dwell_lapses_and_breaks_no_rule(tmp_path):
    jump = faults({"kind": "clock_jumps_back", "time": 180, "duration": 90})
    with Run(tmp_path / "run", "rendezvous", "duration=600", "guidance.law=approach", jump) as run:
        assert run.finish() == 1
    summary = run.summary
    assert "clock_jump" in [lapse["reason"] for lapse in summary["lapses"]]
    assert (summary["safe"], summary["guaranteed"], summary["false_guarantee"]) == (
        True,
        False,
        False,
    )
    assert summary["refused_commands"] == 0
    assert [float(row["t"]) for row in rows(run.folder / "commands.csv")][:3] == [6, 126, 246]
    assert rows(run.folder / "trajectory.csv")[-1]["status"] == "certified"


def test_a_best_effort_publisher_is_named_with_an_override_that_works(tmp_path):
    sets = "duration=3", faults({"kind": "best_effort_publisher"})
    override = "qos_overrides./measurement.subscription.reliability"
    with Run(tmp_path / "deaf", TABLE, *sets) as run:
        assert run.finish() == 2
    assert f"set the parameter {override} to best_effort" in run.output
    assert not run.summary["guaranteed"]

    parameters = tmp_path / "qos.yaml"
    parameters.write_text(f"/**:\n  ros__parameters:\n    {override}: best_effort\n")
    with Run(tmp_path / "hearing", TABLE, *sets, flags=("--params-file", parameters)) as run:
        assert run.finish() in (0, 1)  # Best effort may lose a fix.
    assert run.summary["complete"]
    assert rows(run.folder / "measurements.csv")


@pytest.mark.parametrize("node", ["controller", "plant"])
def test_a_node_that_dies_ends_the_run_with_its_data_kept(tmp_path, node):
    with Run(
        tmp_path / "run", TABLE, faults({"kind": "node_dies", "node": node, "time": 5})
    ) as run:
        assert run.finish() == 1
    assert f"the {node} was killed" in run.output
    assert f"the {node} died" in run.summary["problem"]
    assert not run.summary["guaranteed"]
    assert float(rows(run.folder / "trajectory.csv")[-1]["t"]) == 4.9


def test_declared_misses_are_no_lapse_and_the_same_as_in_simulate_and_replay(tmp_path):
    sets = "duration=1500", "timers.missed_fixes=1", "actuator.missed_burns=1"
    sets += "plant.disturbance=adversarial", "timers.report_timeout=30", "guidance.law=approach"
    with Run(tmp_path / "run", "final_approach", *sets) as run:
        assert run.finish() == 0
    folder = simulated(tmp_path / "simulated", "final_approach", *sets)
    assert not differing_tables(run.folder, folder)
    assert run.summary["misses"] == json.loads((folder / "summary.json").read_text())["misses"]
    assert min(run.summary["missed_fixes"], run.summary["missed_burns"]) > 0
    assert main(["replay", str(run.folder)]) == 0
