"""The player node: it plays a recording to the controller node, in lockstep, and compares."""

import time
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

from rosgraph_msgs.msg import Clock

from rit_cbf.events import WITHHELD, Decision, Event, Execution, Status
from rit_cbf.model.timers import seconds
from rit_cbf_control.playback.graph import read_playback
from rit_cbf_msgs.msg import Origin, Tick
from rit_cbf_recording.bags.recording import Life
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.playback.comparison import Comparison
from rit_cbf_recording.playback.request import asks_what_if, command_unit
from rit_cbf_recording.playback.result_text import confirmed, result_text
from rit_cbf_ros import decode, encode, topics
from rit_cbf_ros.inbox import identify
from rit_cbf_ros.node import CHORE_PERIOD, FlightNode
from rit_cbf_ros.process import Exit, NodeError


class PlayerNode(FlightNode):
    """Stands where the plant does. It stops at the first difference, as the controller node would
    go on from a command that the recorded spacecraft never flew.
    """

    role = "player"

    def __init__(self) -> None:
        super().__init__(default_peers=("controller",))
        words = self.setting("request", [""], "The arguments of `rit-cbf replay`.")
        self._rate = self.setting("rate", 0.0, "Mission seconds per second; 0 does not wait.")
        try:
            self._playback = read_playback(words)
        except InputError as error:
            raise NodeError(str(error)) from error
        self._comparison = Comparison(self._playback.args.tolerance)
        outputs = [*topics.INPUTS, topics.ORIGIN, topics.TICK, topics.CLOCK]
        outputs += topics.TRUTH, topics.TRUE_BODIES
        self._outputs = {topic: self.endpoints.advertise(topic) for topic in outputs}
        commands = topics.command_topic(self.scenario.mission.actuator.impulsive)
        answers = topics.FLIGHT, topics.STATUS, topics.ASSURANCE, topics.OUTLOOK, commands
        self._heard = {topic: deque[Any]() for topic in answers}
        for topic, queue in self._heard.items():
            self.endpoints.listen(topic, queue.append)
        self._commands = commands
        self._playing = self._play()

    def work(self) -> float:
        """Play as far as the controller has answered."""
        return next(self._playing, CHORE_PERIOD)

    def close(self, cause: str, status: Exit) -> Exit:
        """Print the result of a replay that has come to its end."""
        if not self.finished:
            return status or Exit.FAILED
        recording, unit = self._playback.recording, command_unit(self.scenario)
        what_if = asks_what_if(self._playback.args, recording)
        print(result_text(self._comparison, recording, unit, what_if=what_if), flush=True)
        return Exit.DONE if confirmed(self._comparison, recording) else Exit.NOT_GUARANTEED

    def _play(self) -> Iterator[float]:
        while not self.roster.ready:
            yield CHORE_PERIOD
        for number, life in enumerate(self._playback.recording.lives, start=1):
            if self._comparison.first is None:
                # The node makes a new controller for each new timeline. Lockstep has no use for
                # the time scale, so that can tell two with one origin apart.
                origin = Origin(stamp=encode.stamp(life.origin), time_scale=float(number))
                self._outputs[topics.ORIGIN].publish(origin)
                yield from self._next(topics.FLIGHT)
                yield from self._play_life(life)
        self.finished = True
        yield 0.0

    def _play_life(self, life: Life) -> Iterator[float]:
        encoder = encode.Encoder(self.scenario.mission, life.origin)
        started, first = time.monotonic(), life.steps[0].decision.time
        unsent: list[Event] = []
        for sequence, step in enumerate(life.steps):
            recorded = step.decision
            due = started + (seconds(recorded.time - first) / self._rate if self._rate else 0.0)
            while (wait := due - time.monotonic()) > 0.0:
                yield wait
            self._tick(encoder, sequence, recorded.time, [*unsent, *step.events])
            replayed = yield from self._answer(life.origin)
            unsent = []
            if step.withheld and (late := recorded.command):
                # Lockstep has no deadline to miss, so the node is told what it then told itself.
                unsent = [Execution(late.id, late.time, late.vector, False, WITHHELD)]
                # What that leaves of this decision shows in the next.
                if replayed.guaranteed:
                    status = Status.CERTIFIED if recorded.guaranteed else Status.UNCERTIFIED
                    replayed = replace(replayed, status=status, assured_until=None)
            self._comparison.add(life, step, replayed)
            if self._comparison.first is not None:
                return

    def _tick(
        self, encoder: encode.Encoder, sequence: int, sample: int, events: list[Event]
    ) -> None:
        names, stamp = [], encoder.stamp(sample)
        for topic, message in map(encoder.event, events):
            self._outputs[topic].publish(message)
            names.append(identify(topic.name, message))
        if (truth := self._playback.recording.truths.get(sample)) is not None:
            self._outputs[topics.TRUTH].publish(encoder.odometry(sample, truth, "chaser"))
        if bodies := self._playback.recording.bodies.get(sample):
            self._outputs[topics.TRUE_BODIES].publish(encoder.bodies(sample, bodies))
        self._outputs[topics.CLOCK].publish(Clock(clock=stamp))
        tick = Tick(stamp=stamp, sequence=sequence, inputs=encode.input_ids(names))
        self._outputs[topics.TICK].publish(tick)

    def _answer(self, origin: int) -> Generator[float, None, Decision]:
        """The next decision, with its command as that came over its own topic."""
        status = yield from self._next(topics.STATUS)
        assurance = yield from self._next(topics.ASSURANCE)
        decision = decode.decision(
            status, origin, assurance, (yield from self._next(topics.OUTLOOK))
        )
        if decision.command is None:
            return decision
        sent = yield from self._next(self._commands)
        return replace(decision, command=decode.command(sent, origin))

    def _next(self, topic: topics.Topic) -> Generator[float, None, Any]:
        while not self._heard[topic]:
            yield CHORE_PERIOD
        return self._heard[topic].popleft()
