"""`rit-cbf replay` on bags: whole, changed, and lacking something."""

import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bag_files import ORIGIN, Entry, edited, entries, fly_into_bag, moved, on, write_bag
from rit_cbf.events import Proposal
from rit_cbf.model.timers import SECOND
from ros_flights import NEEDS_ROS, TABLE, faults, rows

pytestmark = NEEDS_ROS

FROZEN = Path(__file__).parents[2] / "samples/bag_format_1"


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    return entries(fly_into_bag(tmp_path_factory.mktemp("flown") / "bag"))


@pytest.fixture
def replay_of(tmp_path, replay):
    numbers = iter(range(100))
    return lambda found, *flags: replay(write_bag(tmp_path / f"bag{next(numbers)}", found), *flags)


def started_at(found, seconds):
    """What a late recorder gets: the latched topics, and all from then on."""
    latched = "/flight", "/origin"
    return [e for e in found if e.topic in latched or e.time >= ORIGIN + seconds * SECOND]


def but(found, *unwanted):
    return [e for e in found if not any(e is each or e.topic == each for each in unwanted)]


def test_a_whole_bag_is_identical(replay_of, flown):
    status, text = replay_of(flown)
    assert status == 0
    assert ": identical\n" in text
    assert "61 decisions, 61 commands, from t = 0 s to t = 6 s" in text


def test_the_reach_of_an_escape_is_compared_where_it_was_recorded(tmp_path, replay_of):
    found = entries(fly_into_bag(tmp_path / "flown", source="rendezvous"))
    assert replay_of(found)[0] == replay_of(but(found, "/outlook"))[0] == 0
    status, text = replay_of(
        edited(found, "/outlook", 1, lambda m: setattr(m, "assured_until", SECOND))
    )
    assert status == 1
    assert "its escape reaches to 1 s" in text


def test_the_frozen_bag_replays_where_ros_cannot_be_imported():
    """Its commands are those of the controller of its day, so either result is right."""
    script = (
        "import sys; sys.modules.update(rclpy=None, rit_cbf_msgs=None, std_msgs=None); "
        "from rit_cbf_tools.cli import main; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "replay", FROZEN]
    assert "21 decisions" in subprocess.run(command, capture_output=True, text=True).stdout


def test_a_late_start_waits_for_the_tracked_bodys_fix_too(tmp_path, replay_of):
    tracked = "tracking=[{body: target, interval: 3, position_limit: 0.01, velocity_limit: 0.01}]"
    found = entries(fly_into_bag(tmp_path / "flown", tracked, "station.relative=true"))
    status, text = replay_of(started_at(found, 0.5))
    assert status == 0
    assert "from t = 3 s to t = 6 s" in text


def test_a_difference_from_a_bag_that_names_no_release_blames_the_first(replay_of):
    found = edited(entries(FROZEN), "/thrust", 3, lambda m: setattr(m.acceleration, "z", 0.01))
    status, text = replay_of(found)
    assert status == 1
    assert "flown by rit-cbf 0.1.0" in text
    assert "; replayed by rit-cbf " in text


def test_the_order_across_topics_and_foreign_topics_do_not_matter(replay_of, flown):
    names = sorted({entry.topic for entry in flown})
    random.Random(0).shuffle(names)
    foreign = [
        Entry("/camera", "sensor_msgs/msg/Image", 1, b"not even CDR"),
        Entry("/battery/status", "std_msgs/msg/String", 1, b"neither"),
    ]
    assert replay_of(foreign + sorted(flown, key=lambda entry: names.index(entry.topic)))[0] == 0


def test_a_remapped_topic_is_found_by_its_type(replay_of, flown):
    found = [replace(e, topic="/station/fix") if e.topic == "/measurement" else e for e in flown]
    assert replay_of(found)[0] == 0


@pytest.mark.parametrize(
    "options",
    [{"restart": 2.5}, {"late": 1.2}, {"late": 0.0, "restart": 0.1}],
    ids=str,
)
def test_restarts_and_withheld_commands_are_repeated(tmp_path, replay, options):
    status, text = replay(fly_into_bag(tmp_path / "bag", **options))
    assert status == 0
    assert "61 decisions" in text


def test_a_controller_that_died_before_deciding_leaves_the_others_their_settings(
    tmp_path, replay_of
):
    found = entries(fly_into_bag(tmp_path / "flown", restart=2.5))
    first = on(found, "/flight")[0]
    stillborn = replace(first, time=ORIGIN + 2 * SECOND)
    assert replay_of(sorted([*found, stillborn], key=lambda entry: entry.time))[0] == 0


def test_faulty_inputs_are_repeated(tmp_path, replay):
    kinds = "measurement_nan measurement_duplicated command_duplicated command_lost command_refused"
    injected = faults(*({"kind": kind, "time": n + 1} for n, kind in enumerate(kinds.split())))
    assert replay(fly_into_bag(tmp_path / "bag", injected))[0] == 0


def test_declared_misses_are_repeated(tmp_path, replay):
    sets = "duration=4", "timers.missed_fixes=1", "actuator.missed_burns=1", "filter.escape=off"
    status, text = replay(fly_into_bag(tmp_path / "bag", *sets))
    assert (status, ": identical\n" in text) == (0, True)


def test_external_guidance_is_an_input(tmp_path, replay):
    proposals = [Proposal(n * SECOND, np.array([0.01 * n, 0.0, 0.0])) for n in range(1, 4)]
    status, text = replay(
        fly_into_bag(tmp_path / "b", "guidance.law=external", proposals=proposals)
    )
    assert status == 0
    assert " 0 commands" not in text


def test_the_first_changed_command_is_shown(replay_of, flown):
    def nudge(message):
        message.acceleration.x = float(np.nextafter(message.acceleration.x, 1.0))

    status, text = replay_of(edited(edited(flown, "/thrust", 30, nudge), "/thrust", 12, nudge))
    assert status == 1
    assert "DIFFERENT, first at t = 1.2 s" in text
    assert "in the command for t = 1.5 s" in text


def test_a_changed_fix_changes_the_commands(replay_of, flown):
    def shift(message):
        message.position.y += 1e-4

    status, text = replay_of(edited(flown, "/measurement", 2, shift))
    assert status == 1
    assert "DIFFERENT, first at t = 2 s" in text
    assert "the measurement of t = 2 s is not the one that the controller got" in text


def test_a_status_that_the_controller_does_not_repeat_is_a_difference(tmp_path, replay_of):
    found = entries(fly_into_bag(tmp_path / "flown", "guidance.law=none"))
    status, text = replay_of(
        edited(found, "/status", 7, lambda m: setattr(m, "status", "uncertified"))
    )
    assert status == 1
    assert "no command, uncertified" in text


def test_a_command_from_someone_else_is_a_flaw(replay_of, flown):
    status, text = replay_of([*flown, on(flown, "/thrust")[9]])
    assert status == 1
    assert "that no status announces" in text


@pytest.mark.parametrize("topic", ["/status", "/measurement", "/execution", "/thrust"])
def test_a_lost_message_is_never_identical(replay_of, flown, topic):
    status, text = replay_of(but(flown, on(flown, topic)[3 if topic == "/measurement" else 25]))
    assert status == 1
    assert "NOT confirmed" in text


def test_decisions_that_stop_before_the_plant_does_are_a_flaw(replay_of, flown):
    status, text = replay_of(but(flown, *on(flown, "/status")[40:]))
    assert status == 1
    assert "the decisions end at t = 3.9 s" in text


def test_a_late_start_is_compared_from_the_next_fix(tmp_path, replay_of):
    found = entries(fly_into_bag(tmp_path / "flown", "filter.escape=off"))
    status, text = replay_of(started_at(found, 1.35))
    assert status == 0
    assert "identical where it could be compared" in text
    assert "from t = 2 s to t = 6 s" in text


def test_a_late_start_compares_what_a_brake_passed_and_not_what_it_corrected(replay_of, flown):
    late = started_at(flown, 1.35)
    status, text = replay_of(late)
    assert status == 0
    assert "from t = 2 s to t = 2.2 s" in text
    assert "corrected for an unknown brake" in text
    assert (
        replay_of(edited(late, "/thrust", 7, lambda m: setattr(m.acceleration, "z", 0.1)))[0] == 1
    )


def test_a_late_start_waits_out_the_dwell_time_and_needs_no_old_plan(tmp_path, replay_of):
    found = entries(fly_into_bag(tmp_path / "flown", "duration=900", source="rendezvous"))
    status, text = replay_of(started_at(found, 200))
    assert status == 0
    assert "from t = 360 s" in text
    assert " 0 commands" not in text


def test_a_killed_recorder_may_lack_the_last_inputs(tmp_path, replay, flown):
    bag = write_bag(tmp_path / "bag", but(flown, on(flown, "/measurement")[-1]))
    assert replay(bag)[0] == 1
    (bag / "metadata.yaml").unlink()
    status, text = replay(bag)
    assert status == 0
    assert "to t = 5.9 s" in text


def test_each_of_two_spacecraft_is_replayed(tmp_path, replay_of, flown):
    other = entries(fly_into_bag(tmp_path / "other", "seed=5"))
    other = edited(other, "/thrust", 3, lambda m: setattr(m.acceleration, "z", 0.1))
    both = sorted(moved(flown, "/a") + moved(other, "/fleet/b"), key=lambda entry: entry.time)
    status, text = replay_of(both)
    assert status == 1
    assert "/a: identical" in text
    assert "/fleet/b: DIFFERENT" in text
    assert replay_of(both, "--namespace", "a")[0] == 0
    status, text = replay_of(both, "--namespace", "c")
    assert status == 2
    assert "it has one in /a, /fleet/b" in text


def test_a_bag_with_no_scenario_can_be_given_one(replay_of, flown):
    bare = but(flown, "/flight", "/origin")
    status, text = replay_of(bare)
    assert status == 2
    assert "--scenario" in text
    assert replay_of(bare, "--scenario", TABLE)[0] == 0
    assert replay_of(bare, "--scenario", "rendezvous")[0] == 2
    status, text = replay_of(started_at(bare, 1), "--scenario", TABLE)
    assert status == 2
    assert "--origin" in text
    flags = "--scenario", TABLE, "--origin", "1700000000.123456789"
    assert replay_of(started_at(bare, 1), *flags)[0] == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda found: [], "holds no decision"),
        (lambda found: but(found, "/measurement"), "can be compared"),
        (lambda found: [replace(e, data=e.data[:20]) for e in found], "is damaged"),
        (lambda found: edited(found, "/status", 4, lambda m: setattr(m, "action", "?")), "damaged"),
        (
            lambda found: edited(found, "/flight", 0, lambda m: setattr(m, "scenario", "[")),
            "scenario",
        ),
    ],
    ids=["empty", "no fixes", "bad bytes", "bad action", "bad scenario"],
)
def test_a_useless_bag_is_an_error(replay_of, flown, change, words):
    status, text = replay_of(change(flown))
    assert status == 2
    assert words in text
    assert "identical" not in text


def test_other_settings_answer_the_recorded_flight(tmp_path, replay_of, flown):
    """With its own commands booked, the controller would find the recorded reports wrong."""
    table = tmp_path / "commands.csv"
    status, text = replay_of(flown, "--set", "guidance.max_speed=0.05", "--out", table)
    assert status == 1
    assert "each decision answers the recorded flight" in text
    written = rows(table)
    assert len(written) == 61
    assert {row["status"] for row in written} == {"certified"}
    assert all(float(row["ux"]) < float(row["recorded_ux"]) for row in written[:5])
    before = table.read_bytes()
    assert replay_of(flown, "--out", table)[0] == 2
    assert table.read_bytes() == before


def test_a_change_that_alters_no_command_is_identical(replay_of, flown):
    assert replay_of(flown, "--set", "name=other")[0] == 0


def test_a_tolerance_allows_for_rounding(replay_of, flown):
    flags = (
        "--set",
        "guidance.closing_rate=0.40000000001",
        "--set",
        "guidance.max_speed=0.25000000001",
    )
    assert replay_of(flown, *flags)[0] == 1
    status, text = replay_of(flown, *flags, "--tolerance", "1e-3")
    assert status == 0
    assert "identical to within 0.001" in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("seed=3", "belongs to the plant"),
        ("plant.disturbance=adversarial", "belongs to the plant"),
        ("timers.input_delay=0.2", "cannot move the recorded commands"),
        ("timers.sample_period=0.05", "not on the samples"),
        ("actuator.limt=1", "limit"),
    ],
)
def test_a_change_that_a_replay_cannot_answer_is_refused(replay_of, flown, change, words):
    status, text = replay_of(flown, "--set", change)
    assert status == 2
    assert words in text


def test_code_in_a_bag_is_run_only_when_trusted(tmp_path, replay, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("law.py").write_text(
        "import pathlib\n"
        "class Law:\n"
        "    def __init__(self, mission, settings): pathlib.Path('ran').touch()\n"
        "    def propose(self, situation): return [0.01, 0.0, 0.0]\n"
    )
    bag = fly_into_bag(tmp_path / "bag", "guidance.law=law.py:Law")
    Path("ran").unlink()
    Path("law.py").unlink()
    status, text = replay(bag)
    assert status == 2
    assert "law.py:Law" in text
    assert not Path("ran").exists()
    assert replay(bag, "--trust-code")[0] == 0
