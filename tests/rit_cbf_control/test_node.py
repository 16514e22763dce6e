"""The controller's process alone, against a testbed that the test plays over real DDS."""

import signal
from dataclasses import replace

import numpy as np
import pytest

from rit_cbf.events import Action, Execution, Measurement, Proposal, Reason
from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import parse_scenario
from rit_cbf_control.graph.description import CONTROLLER
from rit_cbf_ros import decode, topics
from rit_cbf_ros.inbox import Inbox, named_inputs
from ros_flights import NEEDS_ROS, TABLE

pytestmark = NEEDS_ROS
ros_bench = pytest.importorskip("ros_bench", reason="rclpy is not installed")

# With a delay of two samples the node never waits for an input on a clock that moves by samples.
PROMPT = "timers.input_delay=0.2"
IMPULSIVE = (
    PROMPT,
    "actuator={kind: impulsive, relative_error: 0.02, limit: 0.3}",
    "timers.dwell_time=0.7",
)
SLOW_GUIDANCE = """
import pathlib
import time

class Slow:
    def __init__(self, mission, settings):
        self.gate = pathlib.Path({gate!r})

    def propose(self, situation):
        if self.gate.exists():
            self.gate.write_text("waiting")
        while self.gate.exists():
            time.sleep(0.01)
        return [0.01, 0.0, 0.0]
"""


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with ros_bench.Bench(tmp_path, monkeypatch) as opened:
        yield opened


def reasons(decisions):
    return {lapse.reason for decision in decisions for lapse in decision.lapses}


def diagnosis(bench, words):
    return bench.next(topics.DIAGNOSTICS, lambda m: words in m.status[0].message).status[0]


def assert_no_false_guarantee(flight):
    assert flight.plant.verdict().safe
    for decision in flight.decisions:
        if decision.guaranteed:
            error = flight.truths[decision.time] - decision.estimate.state
            assert np.linalg.norm(error[:3]) <= decision.estimate.position_bound


def assert_topics_replay(bench):
    """The flight, the statuses and the inputs are enough to make every decision again."""
    (flight,) = bench.heard[topics.FLIGHT]
    origin, inbox = decode.stamp(flight.origin.stamp), Inbox()
    controller = parse_scenario(flight.scenario).controller(restarted=flight.restarted)
    for topic in topics.INPUTS:
        for message in bench.heard[topic]:
            inbox.add(topic.name, message)
    for status in bench.heard[topics.STATUS]:
        for item in inbox.take(named_inputs(status.inputs)):
            controller.handle(item.event(origin))
        recorded = decode.decision(status, origin)
        again = controller.step(recorded.time)
        again = controller.withhold(again) if status.withheld else again
        assert (again.status, again.lapses) == (recorded.status, recorded.lapses)
        np.testing.assert_array_equal(again.margins, recorded.margins)
        assert (again.command is None) == (recorded.command is None)
        assert again.command is None or (again.command.vector == recorded.command.vector).all()


def test_external_guidance_is_filtered_and_the_filter_goes_on_when_it_is_stale(bench):
    flight = ros_bench.HandClock(bench, PROMPT, "guidance.law=external")
    controller = flight.start(CONTROLLER)
    flight.count_down()

    def asking(vector):
        return lambda events: [*events, Proposal(flight.time, np.array(vector))]

    pushed = flight.fly(2.5, tamper=asking([0.0, 0.2, 0.0]))
    assert {Action.PASS, Action.CORRECT} <= {decision.action for decision in pushed}
    alone = flight.fly(6)
    assert any("stale" in text for decision in alone for text in decision.warnings)
    assert any(each.command and not each.nominal.any() for each in alone)
    broken = flight.fly(6.5, tamper=asking([np.nan, 0.0, 0.0]))
    assert any("finite" in text for decision in broken for text in decision.warnings)

    _, stray = flight.encoder.event(Proposal(flight.time, np.ones(3)))
    stray.header.frame_id = "body"
    bench.publishers[topics.GUIDANCE].publish(stray)
    assert any("'body' was refused" in text for each in flight.fly(7) for text in each.warnings)

    assert all(decision.guaranteed for decision in flight.decisions[3:])
    assert_no_false_guarantee(flight)
    assert_topics_replay(bench)
    controller.process.send_signal(signal.SIGINT)
    assert controller.finish() == 0


@pytest.mark.slow
def test_a_testbed_is_told_how_far_its_escape_reaches_and_warned_before_that(bench):
    """A budget leaves no hold that could go on."""
    flight = ros_bench.HandClock(
        bench, PROMPT, "duration=2", "filter.escape=auto", "actuator.budget=1"
    )
    bench.listen(topics.OUTLOOK)
    flight.start(CONTROLLER, escape_notice=1e6)
    flight.count_down()
    warnings = [text for each in flight.fly(0.2) for text in each.warnings]
    bench.until(lambda: len(bench.heard[topics.OUTLOOK]) == 3, "the outlooks")
    for sequence, outlook in enumerate(bench.heard[topics.OUTLOOK]):
        assert (outlook.sequence, outlook.has_assured_until) == (sequence, True)
        assert outlook.time_left == outlook.assured_until - sequence * flight.period > SECOND
    assert sum("the escape in hand ends at" in text for text in warnings) == 1
    diagnosis(bench, "will soon end")


def test_the_tube_follows_late_fixes_and_what_was_really_executed(bench):
    flight = ros_bench.HandClock(bench, PROMPT, "timers.measurement_latency=0.8")
    flight.start(CONTROLLER)
    flight.count_down()
    before = flight.fly(0.9)[-1].estimate

    # The fix of 1 s comes at 1.5 s, after five more commands at full thrust.
    held = []

    def hold_fixes(events):
        held.extend(event for event in events if isinstance(event, Measurement))
        return [event for event in events if isinstance(event, Execution)]

    waiting = flight.fly(1.4, tamper=hold_fixes)
    flight.send(held.pop())
    applied = flight.fly(1.7)
    assert all(decision.guaranteed for decision in waiting + applied)
    assert applied[-1].estimate.position_bound < waiting[-1].estimate.position_bound
    assert applied[-1].estimate.position_bound > before.position_bound / 2

    # The actuator applies something else, and says so.
    submit = flight.plant.submit
    flight.plant.submit = lambda command: submit(replace(command, vector=np.array([0, 0.25, 0.0])))
    flight.fly(2.2)
    flight.plant.submit = submit
    differing = flight.fly(2.9)
    assert reasons(differing) == {Reason.EXECUTION_DIFFERS}
    assert differing[-1].guaranteed
    assert_no_false_guarantee(flight)
    assert_topics_replay(bench)


def test_an_actuator_that_reports_late_and_in_float32_keeps_the_guarantee(bench):
    flight = ros_bench.HandClock(bench, PROMPT, "actuator.timing_error=1 ms")
    flight.start(CONTROLLER)
    flight.count_down()
    random = np.random.default_rng(0)

    def reporting(least, most):
        def honest(report):
            due = round(report.time / flight.period) * flight.period
            late = int(random.integers(least, most) * 1000)
            return replace(report, time=due + late, vector=report.vector.astype("float32"))

        return lambda events: [honest(e) if isinstance(e, Execution) else e for e in events]

    assert all(decision.guaranteed for decision in flight.fly(2.5, tamper=reporting(200, 1000)))
    later = flight.fly(4, tamper=reporting(2000, 2001))
    assert reasons(later) == {Reason.EXECUTION_DIFFERS}
    assert all("0.002 s late" in lapse.detail for each in later for lapse in each.lapses)
    assert_topics_replay(bench)


@pytest.mark.slow
def test_the_clock_may_start_late_pause_leap_and_jump_back(bench):
    flight = ros_bench.HandClock(bench, *IMPULSIVE)
    flight.start(CONTROLLER, first=True)
    flight.fly(0, decide=False)  # The first fix, with no clock yet.
    assert diagnosis(bench, "waiting for /clock").level != b"\0"
    assert flight.decide(0).guaranteed

    flight.fly(1.5)
    decided = len(bench.heard[topics.STATUS])
    diagnosis(bench, "/clock has paused")
    assert len(bench.heard[topics.STATUS]) == decided
    assert flight.fly(1.6)[-1].guaranteed

    # Of the eleven samples that a leap passes, the last two can still be in time.
    flight.fly(2.6, decide=False)
    assert [decision.time for decision in flight.fly(2.7)] == [2_600_000_000, 2_700_000_000]
    assert bench.heard[topics.STATUS][-1].missed_deadlines == 9

    while not flight.decisions[-1].command:
        flight.fly(flight.time / SECOND + 0.1)
    assert not flight.decide(0).guaranteed  # During the dwell, as when a bag loops.
    assert Reason.CLOCK_JUMP in reasons(flight.decisions[-1:])
    assert not any(flight.decide(step * flight.period).has_command for step in range(1, 10))
    assert_topics_replay(bench)


@pytest.mark.slow
def test_a_restarted_controller_waits_for_a_fix_and_the_dwell_time(bench):
    flight = ros_bench.HandClock(bench, *IMPULSIVE)
    bench.listen(topics.INCARNATION)
    first = flight.start(CONTROLLER)
    flight.count_down()
    assert any(decision.command for decision in flight.fly(1.6))
    first.process.send_signal(signal.SIGTERM)
    assert first.finish() == 0
    assert "table: safety not judged (no truth), guaranteed up to t = 1.6 s" in first.output

    flight.start(CONTROLLER)
    after = flight.fly(4)
    assert [message.restarted for message in bench.heard[topics.FLIGHT]] == [False, True]
    assert not any(decision.guaranteed for decision in after if decision.time < 2 * SECOND)
    assert reasons(after[:1]) == {Reason.NO_MEASUREMENT}
    # Its forerunner may have commanded up to 1.8 s, and the dwell time is 0.7 s.
    assert min(each.command.time for each in after if each.command) > 2.5 * SECOND
    assert after[-1].guaranteed
    assert flight.plant.verdict().refused == 0
    commands = bench.heard[topics.IMPULSE]
    incarnations = [message.number for message in bench.heard[topics.INCARNATION]]
    assert incarnations == [0, commands[-1].id >> 32] != [0, 0]
    assert_no_false_guarantee(flight)

    second = bench.start(CONTROLLER, scenario=str(TABLE))
    assert second.finish() == 2
    assert "another controller is running" in second.output


def test_odometry_markers_and_diagnostics_show_the_flight(bench):
    flight = ros_bench.HandClock(bench, PROMPT)
    bench.listen(topics.ODOMETRY, topics.MARKERS, topics.ESTIMATE)
    flight.start(CONTROLLER)
    flight.count_down()
    estimate = flight.fly(1.2)[-1].estimate

    def newest(topic):
        def current():
            stamps = [decode.stamp(each.header.stamp) for each in bench.heard[topic]]
            return ros_bench.ORIGIN + flight.time in stamps and bench.heard[topic][-1]

        return bench.until(current, topic.name)

    np.testing.assert_array_equal(decode.odometry_state(newest(topics.ODOMETRY)), estimate.state)
    assert newest(topics.ESTIMATE).position_bound == estimate.position_bound
    drawn = bench.next(
        topics.MARKERS, lambda m: m.markers[0].header.stamp == flight.encoder.stamp(flight.time)
    )
    assert [marker.ns for marker in drawn.markers[1:]] == [
        "zones",
        "zones",
        "tube",
        "path",
        "escape",
        "goals",
    ]
    values = {item.key: item.value for item in diagnosis(bench, "paused").values}
    assert (values["guaranteed"], values["missed deadlines"]) == ("True", "0")

    bench.advertise(topics.MEASUREMENT, best_effort=True)
    assert diagnosis(bench, "subscription.reliability to best_effort").level == b"\2"


@pytest.mark.parametrize(("escape", "covered"), [("auto", True), ("off", False)])
def test_a_command_that_misses_its_deadline_is_counted_and_never_sent(
    bench, tmp_path, escape, covered
):
    """Guidance holds each decision until the test has moved the clock past its deadline."""
    gate = tmp_path / "gate"
    (tmp_path / "slow.py").write_text(SLOW_GUIDANCE.format(gate=str(gate)))
    law = f"guidance.law={tmp_path / 'slow.py'}:Slow"
    flight = ros_bench.HandClock(bench, PROMPT, law, f"filter.escape={escape}")
    flight.start(CONTROLLER)
    flight.count_down()
    flight.fly(0.4)

    gate.write_text("closed")
    flight.fly(0.5, decide=False)
    flight.show(flight.time, lambda: gate.read_text() == "waiting")
    flight.fly(0.7, decide=False)
    flight.show_unanswered(flight.time)
    known = len(bench.heard[topics.STATUS])
    gate.unlink()
    flight.decide(flight.time)

    late = bench.heard[topics.STATUS][known]
    assert (late.has_command, late.withheld, late.guaranteed) == (True, True, covered)
    assert late.missed_deadlines == 1
    bench.until(lambda: bench.heard[topics.THRUST][-1].id > late.command_id, "the next command")
    assert late.command_id not in [command.id for command in bench.heard[topics.THRUST]]
    assert_topics_replay(bench)
