"""`rit-cbf run` flies real node processes over DDS, and writes what `simulate` writes."""

import os
import signal
import time
from contextlib import suppress

import pytest

from rit_cbf_control.graph.description import CONTROLLER, PLANT, RECORDER
from rit_cbf_control.graph.domain import private_domain
from rit_cbf_recording.bags.definitions import deserialise
from rit_cbf_recording.bags.reader import read_bag
from rit_cbf_ros import decode
from rit_cbf_tools.cli import main
from ros_flights import NEEDS_ROS, TABLE, Run, differing_tables, faults, rows, simulated

pytestmark = NEEDS_ROS

_PAUSE = {"kind": "clock_pauses", "time": 5, "duration": 2}
_MEETING = """
import pathlib
import time

class Meeting:
    def __init__(self, mission, settings):
        pass

    def propose(self, situation):
        pathlib.Path({own!r}).touch()
        while not pathlib.Path({other!r}).exists():
            time.sleep(0.01)
        return [0.0, {push}, 0.0]
"""


@pytest.mark.slow
def test_the_rendezvous_is_flown_as_in_simulate(tmp_path):
    with Run(tmp_path / "run", "rendezvous") as run:
        expected = simulated(tmp_path / "simulated", "rendezvous")
        assert run.finish() == 0
    assert "rendezvous: safe and guaranteed" in run.output
    assert rows(run.folder / "commands.csv")
    assert not differing_tables(run.folder, expected)


@pytest.mark.slow
def test_stalling_the_nodes_in_turn_changes_nothing(tmp_path):
    """The recorder stalls for longer than the plant may run ahead of it."""
    with Run(tmp_path / "run", "stationkeeping", "duration=1 d") as run:
        run.wait_for_rows()
        for program, pause in [(RECORDER, 1.5), *[(CONTROLLER, 0.02), (PLANT, 0.02)] * 10]:
            with suppress(ProcessLookupError):
                if pid := run.pid_of(program):
                    os.kill(pid, signal.SIGSTOP)
                    time.sleep(pause)
                    os.kill(pid, signal.SIGCONT)
        expected = simulated(tmp_path / "simulated", "stationkeeping", "duration=1 d")
        assert run.finish() == 0
    assert not differing_tables(run.folder, expected)


@pytest.mark.slow
def test_two_spacecraft_in_two_namespaces_do_not_disturb_each_other(tmp_path):
    """Each one's guidance waits for the other's, so that their flights overlap.

    SIGSTOP would not do: DDS gives up a process that is frozen for as long as a start can take.
    """
    sets = {}
    for seed, (name, other) in enumerate(["ab", "ba"], start=1):
        law = tmp_path / f"law_{name}.py"
        marks = {"own": str(tmp_path / f"{name}.up"), "other": str(tmp_path / f"{other}.up")}
        law.write_text(_MEETING.format(push=0.1 * seed, **marks))
        sets[name] = "duration=20", f"seed={seed}", f"guidance.law={law}:Meeting"
    with private_domain() as domain:
        flags = {name: ("--domain", domain, "--namespace", name) for name in sets}
        with (
            Run(tmp_path / "a", TABLE, *sets["a"], flags=flags["a"]) as first,
            Run(tmp_path / "b", TABLE, *sets["b"], flags=flags["b"]) as second,
        ):
            assert (first.finish(), second.finish()) == (0, 0)
    for name in sets:
        expected = simulated(tmp_path / f"simulated-{name}", TABLE, *sets[name])
        assert not differing_tables(tmp_path / name, expected)


@pytest.mark.slow
def test_an_unsafe_flight_says_so_with_status_1(tmp_path):
    with Run(tmp_path / "run", TABLE, "duration=8", "filter.enabled=false") as run:
        assert run.finish() == 1
    assert "UNSAFE and NOT guaranteed" in run.output
    assert run.summary["complete"]


@pytest.mark.slow
def test_a_watching_node_logs_its_objection_and_its_advice_is_recorded(tmp_path):
    sets = "duration=4", "filter.watch=true"
    with Run(tmp_path / "run", TABLE, *sets) as run:
        assert run.finish() == 1
    assert "the filter would have changed a command, for post" in run.output
    assert not differing_tables(run.folder, simulated(tmp_path / "simulated", TABLE, *sets))
    assert main(["replay", str(run.folder)]) == 0


@pytest.mark.slow
def test_the_wall_clock_paces_the_flight_by_the_time_scale(tmp_path):
    flags = "--clock", "wall", "--time-scale", 2
    with Run(tmp_path / "run", TABLE, "duration=6", flags=flags) as run:
        status = run.finish()
    records = read_bag(run.folder).records
    (origin,) = (deserialise(each) for each in records if each.channel.topic == "/origin")
    assert origin.time_scale == 2.0
    start = decode.stamp(origin.stamp)
    for record in (each for each in records if each.channel.topic == "/status"):
        # No load can make a decision come before its sample.
        assert 2 * (record.time - start) >= decode.stamp(deserialise(record).header.stamp) - start
    assert main(["replay", str(run.folder)]) == 0
    summary = run.summary
    assert summary["samples"] + summary["missed_deadlines"] >= 61
    assert summary["end_time"] == 6.0
    assert not summary["false_guarantee"]
    assert status == (not summary["guaranteed"])
    for command in rows(run.folder / "commands.csv"):
        assert float(command["t"]) - float(command["decided"]) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["stationkeeping", "--clock", "wall"], "timers.input_delay=60"),
        (["rendezvous", "--time-scale", "10"], "needs the wall clock"),
        (["rendezvous", "--clock", "wall", "--time-scale", "nan"], "time_scale is nan"),
        (["rendezvous", "--clock", "external"], "needs --domain"),
        (["rendezvous", "--domain", "300"], "from 0 to 232"),
        (["rendezvous", "--namespace", "1st chaser"], "namespace is '1st chaser'"),
        (["rendezvous", "--params-file", "absent.yaml"], "cannot read the parameter file"),
        (["rendezvous", "--params-file", str(TABLE)], "holds no ros__parameters"),
        (["rendezvous", "--clock", "wall", "--set", faults(_PAUSE)], "needs the lockstep clock"),
        (["rendezvous", "--set", faults({"kind": "clock_offset", "duration": 3e9})], "ROS 2 stamp"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, flags, cause):
    assert main(["run", *flags, "--out", str(tmp_path / "run")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
