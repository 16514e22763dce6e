"""Joins each recorded status with the inputs that it names and the command that it announces.

Neither the order of the messages across topics nor their times of recording matter, so a bag
from any recorder and any clock gives the sequence that the controller saw.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rit_cbf.events import Command, Decision, Event
from rit_cbf_recording.bags.recording import Step, instant
from rit_cbf_recording.bags.spacecraft import Spacecraft
from rit_cbf_ros import decode, topics
from rit_cbf_ros.copies import REQUESTS
from rit_cbf_ros.inbox import Input, InputId, identify, named_inputs


class Joiner:
    """Hands out each input and command once.

    Attributes:
        flaws: the contradictions that were found so far.
    """

    def __init__(self, spacecraft: Spacecraft) -> None:
        self.flaws: list[str] = []
        self._cut_short = spacecraft.cut_short
        self._inputs: dict[tuple[str, int], deque[Input]] = defaultdict(deque)
        self._newest_input: dict[str, int] = {}
        for topic in topics.INPUTS:
            for _, message in spacecraft.messages(topic):
                name = identify(topic.name, message)
                self._inputs[name.topic, name.stamp].append(Input(name, message))
                self._newest_input[name.topic] = name.stamp
        self._commands: dict[int, deque[Any]] = defaultdict(deque)
        for topic in topics.IMPULSE, topics.THRUST:
            for _, message in spacecraft.messages(topic):
                self._commands[decode.stamp(message.header.stamp)].append(message)
        self._assurances, self._outlooks = (
            {decode.decision_key(message): message for _, message in spacecraft.messages(topic)}
            for topic in (topics.ASSURANCE, topics.OUTLOOK)
        )
        self._command_span = min(self._commands, default=0), max(self._commands, default=-1)

    def steps(self, statuses: list[Any], origin: int) -> Iterator[Step]:
        """The steps of one controller."""
        expected = 0
        for index, status in enumerate(statuses):
            key = decode.decision_key(status)
            decision = decode.decision(
                status, origin, self._assurances.get(key), self._outlooks.get(key)
            )
            skipped, expected = status.sequence - expected, status.sequence + 1
            gap = f"{skipped} decision{'s' * (skipped > 1)}" if skipped else ""
            events = []
            for name in named_inputs(status.inputs):
                if item := self._take(name, origin):
                    events.append(item.event(origin))
                elif self._fell_off(name, len(statuses) - index):
                    return
                else:
                    gap = gap or f"the {name.topic} of {instant(name.stamp - origin)}"
            if decision.command is not None and not status.withheld:
                decision = self._as_sent(decision, decision.command, origin)
            yield Step(
                decision,
                tuple(events),
                gap,
                bool(status.withheld),
                status.compute_time,
                status.missed_deadlines,
            )

    def check_strays(self, steps: list[Step], origin: int) -> None:
        """Flag the commands for these steps' times that no status has announced."""
        for step in steps:
            if self._commands.pop(origin + step.decision.execution_time, None):
                when = instant(step.decision.execution_time)
                self.flaws.append(f"a command for {when} was sent that no status announces")

    def unheard(self, origin: int) -> list[Event]:
        """The fixes and reports that no status has named."""
        left = (item for queue in self._inputs.values() for item in queue)
        requests = {topic.name for topic in REQUESTS}
        return [item.event(origin) for item in left if item.id.topic not in requests]

    def _take(self, name: InputId, origin: int) -> Input | None:
        waiting = self._inputs.get((name.topic, name.stamp))
        if not waiting:
            return None
        item = next((item for item in waiting if item.id == name), waiting[0])
        waiting.remove(item)
        if item.id != name:
            when = instant(name.stamp - origin)
            self.flaws.append(f"the {name.topic} of {when} is not the one that the controller got")
        return item

    def _fell_off(self, name: InputId, statuses_left: int) -> bool:
        """Whether an input is absent only because the recorder was killed before it came."""
        last = name.stamp > self._newest_input.get(name.topic, -1)
        return self._cut_short and last and statuses_left <= topics.LOCKSTEP_LEAD

    def _as_sent(self, decision: Decision, announced: Command, origin: int) -> Decision:
        stamp, (first, last) = origin + announced.time, self._command_span
        if not self._commands.get(stamp):
            # A recorder finds each topic at a moment of its own, and may not have this one at all.
            if first <= min(stamp, last) and not (self._cut_short and stamp > last):
                self.flaws.append(f"the command for {instant(announced.time)} is not on its topic")
            return decision
        sent = decode.command(self._commands[stamp].popleft(), origin)
        if _content(sent) != _content(announced):
            when = instant(announced.time)
            self.flaws.append(f"the command sent for {when} is not the one in its status")
        return replace(decision, command=sent)


def _content(command: Command) -> tuple[object, ...]:
    return command.id, command.status, command.vector.tolist()
