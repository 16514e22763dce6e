"""The bag recorder as a real process, in flights over real DDS."""

import os
import resource
import signal
from collections import Counter

import pytest
import yaml
from rosbags.highlevel import AnyReader

from bag_files import entries, on
from rit_cbf.model.timers import SECOND
from rit_cbf_control.graph.description import BAG_RECORDERS, CONTROLLER
from rit_cbf_recording.bags.conversion import bag_to_run_folder
from rit_cbf_recording.bags.definitions import type_hash
from rit_cbf_recording.bags.reader import read_bag
from rit_cbf_recording.bags.values import BagError
from rit_cbf_ros import decode, topics
from rit_cbf_tools.cli import main
from ros_flights import NEEDS_ROS, TABLE, Run, differing_tables, faults, rows, wait_until

pytestmark = NEEDS_ROS

(BAG_RECORDER,) = BAG_RECORDERS
ENDLESS = TABLE, "duration=1 d"


def recorded(run, topic="/status"):
    """The number of messages that can be read from the bag now."""
    try:
        bag = read_bag(run.folder, lambda channel: channel.topic == topic)
    except BagError:  # Not there yet, or within a write.
        return 0
    return len(bag.records)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    from ros_bench import Bench

    with Bench(tmp_path, monkeypatch) as opened:
        yield opened


def record_testbed(bench, folder, **parameters):
    shared = {"scenario": str(TABLE), "use_sim_time": True, "peers": ["controller"]}
    return bench.start(BAG_RECORDER, out=str(folder), **shared, **parameters)


def deaf(topic):
    """The parameter with which a subscription matches no ordinary publisher."""
    return {f"qos_overrides./{topic}.subscription.durability": "transient_local"}


@pytest.mark.slow
def test_a_run_records_every_message_from_the_first(tmp_path):
    with Run(tmp_path / "run", TABLE, "duration=60", flags=["--namespace=one"]) as run:
        assert run.finish() == 0
    with AnyReader([run.folder / "bag"]) as reader:
        read = [(c.topic, reader.deserialize(raw, c.msgtype)) for c, _, raw in reader.messages()]
    counts = Counter(topic.removeprefix("/one/") for topic, _ in read)
    assert [counts[name] for name in ("status", "estimate", "truth", "tick", "clock")] == [601] * 5
    assert [counts[name] for name in ("flight", "origin", "verdict", "presence")] == [1, 1, 1, 0]
    assert counts["measurement"] == len(rows(run.folder / "measurements.csv"))
    assert counts["thrust"] == sum(m.has_command for topic, m in read if topic == "/one/status")
    assert dict(read)["/one/flight"].scenario == (run.folder / "scenario.yaml").read_text()
    assert main(["replay", str(run.folder)]) == 0
    assert bag_to_run_folder(run.folder, tmp_path / "again")["guaranteed"]
    assert not differing_tables(run.folder, tmp_path / "again")


def test_the_type_hashes_are_those_that_ros_announces(bench):
    every = [each for each in vars(topics).values() if isinstance(each, topics.Topic)]
    from rit_cbf_ros.endpoints import installed

    every = list(filter(installed, every))
    bench.advertise(*every)
    for topic in every:
        name = f"/{topic.name}"
        (info,) = bench.until(lambda n=name: bench.node.get_publishers_info_by_topic(n), name)
        assert str(info.topic_type_hash) == type_hash(topic.type_name), name


@pytest.mark.slow
def test_a_flight_on_the_wall_clock_replays(tmp_path):
    """The controller is stalled, so that it skips samples."""
    with Run(tmp_path / "run", *ENDLESS, flags=["--clock=wall"]) as run:
        wait_until(lambda: recorded(run) > 5, "the flight to be under way")
        pid = run.pid_of(CONTROLLER)
        os.kill(pid, signal.SIGSTOP)
        wait_until(lambda: recorded(run, "/truth") > recorded(run) + 10, "the plant to fly on")
        before = recorded(run)
        os.kill(pid, signal.SIGCONT)
        run.wait_for_rows(before + 10)
        run.process.send_signal(signal.SIGINT)
        assert run.finish() == 1
    assert run.summary["missed_deadlines"]
    assert main(["replay", str(run.folder)]) == 0


@pytest.mark.slow
def test_a_testbeds_flight_with_a_restarted_controller_replays(bench, tmp_path, capsys):
    from ros_bench import HandClock

    recorder, flight = record_testbed(bench, tmp_path), HandClock(bench)
    first = flight.start(CONTROLLER, peers=[BAG_RECORDER.role])
    flight.count_down()
    flight.fly(1.5)
    first.process.send_signal(signal.SIGTERM)
    first.finish()
    flight.fly(2.0, decide=False)
    flight.start(CONTROLLER, peers=[BAG_RECORDER.role])
    flight.fly(5.0)
    recorder.process.send_signal(signal.SIGTERM)
    assert recorder.finish() == 0
    capsys.readouterr()
    assert main(["replay", str(tmp_path)]) == 0
    assert "2, one after the other" in capsys.readouterr().out
    ids = [entry.message.id for entry in on(entries(tmp_path / "bag"), "/execution")]
    assert len(ids) == len(set(ids)) > 10


@pytest.mark.slow
def test_a_testbeds_bag_is_whole_though_its_driver_never_finds_the_recorder(bench, tmp_path):
    from ros_bench import HandClock

    recorder = record_testbed(bench, tmp_path, **deaf("measurement"), **deaf("execution"))
    flight = HandClock(bench)
    flight.start(CONTROLLER, peers=[BAG_RECORDER.role])
    flight.count_down()
    flight.fly(1.5)
    recorder.process.send_signal(signal.SIGTERM)
    assert recorder.finish() == 0
    assert main(["replay", str(tmp_path)]) == 0
    found = entries(tmp_path / "bag")
    assert len(on(found, "/measurement")) == len(bench.heard[topics.MEASUREMENT]) == 2


@pytest.mark.slow
def test_guidance_that_never_finds_the_recorders_is_in_both_records(bench, tmp_path):
    file = tmp_path / "qos.yaml"
    names = "/recorder", "/bag_recorder"
    file.write_text(yaml.safe_dump({name: {"ros__parameters": deaf("guidance")} for name in names}))
    bench.advertise(topics.GUIDANCE)
    bench.listen(topics.STATUS)
    flags = "--domain", bench.domain, "--params-file", file
    with Run(tmp_path / "run", *ENDLESS, "guidance.law=external", flags=flags) as run:
        guidance, heard = bench.publishers[topics.GUIDANCE], bench.heard[topics.STATUS]

        def ask():
            request = guidance.msg_type(header=heard[-1].header)
            request.header.frame_id, request.vector.y = "", 0.01
            guidance.publish(request)
            bench.spin()

        bench.next(topics.STATUS)
        wait_until(lambda: any(name.topic == "guidance" for name in heard[-1].inputs), "it", ask)
        run.wait_for_rows(heard[-1].sequence + 1)
        run.process.send_signal(signal.SIGINT)
        assert run.finish() == 1
    assert not any("missed" in each["text"] for each in run.summary["warnings"])
    assert on(entries(run.folder / "bag"), "/guidance")
    assert main(["replay", str(run.folder)]) == 0


@pytest.mark.parametrize("to_all", [True, False], ids=["ctrl_c", "sigterm_to_the_recorder"])
@pytest.mark.slow
def test_a_signal_ends_the_run_and_leaves_a_whole_bag(tmp_path, to_all):
    with Run(tmp_path / "run", *ENDLESS) as run:
        run.wait_for_rows()
        if to_all:
            os.killpg(run.process.pid, signal.SIGINT)
        else:
            os.kill(run.pid_of(BAG_RECORDER), signal.SIGTERM)
        assert run.finish() == 1
    decisions = len(on(entries(run.folder / "bag"), "/status"))
    assert decisions == run.summary["samples"] if to_all else decisions >= 20
    assert main(["replay", str(run.folder)]) == 0


@pytest.mark.slow
def test_a_kill_in_flight_leaves_a_bag_that_replays(tmp_path, capsys):
    with Run(tmp_path / "run", *ENDLESS) as run:
        seen = wait_until(lambda: recorded(run), "a flush")
        os.killpg(run.process.pid, signal.SIGKILL)
    assert not (run.folder / "bag/metadata.yaml").exists()
    assert recorded(run) >= seen
    assert main(["replay", str(run.folder)]) == 0
    assert "never closed" in capsys.readouterr().out


@pytest.mark.slow
def test_a_graph_that_has_gone_quiet_is_flushed_too(tmp_path):
    pause = faults({"kind": "clock_pauses", "time": 2, "duration": 3600})
    with Run(tmp_path / "run", *ENDLESS, pause) as run:
        wait_until(lambda: recorded(run) == 20, "the decisions before the pause")
        os.killpg(run.process.pid, signal.SIGKILL)
    last = on(entries(run.folder / "bag/bag_0.mcap"), "/status")[-1].message
    assert decode.stamp(last.header.stamp) == 19 * SECOND // 10


@pytest.mark.slow
def test_a_full_disk_ends_the_run_and_keeps_the_bag(tmp_path):
    """A limit on the size of files fails a write as a full disk does, and needs no mount."""
    with Run(tmp_path / "run", *ENDLESS) as run:
        seen = wait_until(lambda: recorded(run), "a flush")
        size = (run.folder / "bag/bag_0.mcap").stat().st_size + 50_000
        resource.prlimit(run.pid_of(BAG_RECORDER), resource.RLIMIT_FSIZE, (size, size))
        assert run.finish() == 1
    assert f"cannot write the bag {run.folder / 'bag'}" in run.summary["problem"]
    assert not run.summary["guaranteed"]
    assert len(on(entries(run.folder / "bag/bag_0.mcap"), "/status")) >= seen
