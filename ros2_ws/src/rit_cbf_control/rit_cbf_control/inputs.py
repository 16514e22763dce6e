"""The controller node's inputs, from their topics to its inbox."""

import functools
from collections import deque
from collections.abc import Callable
from typing import Any

from rit_cbf.events import Event
from rit_cbf_control.navigation import Navigation, probability_left_out
from rit_cbf_ros import topics
from rit_cbf_ros.copies import copy_topics
from rit_cbf_ros.encode import Encoder
from rit_cbf_ros.inbox import Inbox, Input, InputId, identify
from rit_cbf_ros.node import FlightNode
from rit_cbf_ros.roster import RECORDING

_AT_LIMITS = "True to give each fix from navigation the station's limits, whatever its covariance."


class Inputs:
    """Subscribes to every input, and publishes what the recorders might not get otherwise."""

    def __init__(
        self, node: FlightNode, arrived: Callable[[Input], None], sensed: Callable[[Any], None]
    ) -> None:
        """`arrived` is told of each message that enters the inbox, and `sensed` of odometry."""
        self.inbox = Inbox()
        self._node, self._arrived, self._sensed = node, arrived, sensed
        self._warnings: deque[str] = deque(maxlen=10)
        self._echoes: deque[InputId] = deque(maxlen=topics.QUEUE_DEPTH)
        at_limits = node.setting("navigation_at_limits", False, _AT_LIMITS)
        self._sigmas = None if at_limits else node.scenario.settings.station.sigmas
        self._navigation = Navigation(node.scenario.mission, self._sigmas)
        self._explained = False
        own = topics.MEASUREMENT if at_limits else topics.SHAPED_MEASUREMENT, topics.ORDER
        self._outlets = {topic: node.endpoints.advertise(topic) for topic in own}
        recorded = any(role in RECORDING for role in node.roster.peers)
        copied = copy_topics(simulated=node.simulated) if recorded else {}
        self._copies = {topic.name: node.endpoints.advertise(to) for topic, to in copied.items()}

    def listen(self) -> None:
        """Subscribe."""
        for topic in topics.INPUTS:
            self._node.endpoints.listen(topic, functools.partial(self._on_input, topic))
        # Best effort hears a sensor of either reliability, and only the newest message counts.
        self._node.endpoints.listen(topics.NAVIGATION, self._on_navigation, best_effort=True)

    def add_own(self, encoder: Encoder, event: Event) -> None:
        """Take in an event of this node's making, as if it had come on its topic."""
        topic, message = encoder.event(event)
        received = self.inbox.add(topic.name, message)
        self._echoes.append(received.id)
        self._outlets[topic].publish(message)
        self._arrived(received)

    def copy(self, used: list[Input]) -> None:
        """Repeat for the recorders those inputs of a decision that may have come from outside."""
        for item in used:
            if outlet := self._copies.get(item.id.topic):
                outlet.publish(item.message)

    def navigate(self, encoder: Encoder, sample: int) -> None:
        """Make a fix from the odometry, if one is due."""
        try:
            fix = self._navigation.fix(sample, encoder.origin)
        except ValueError as error:
            self._warn(f"refused the odometry on {topics.NAVIGATION.name}: {error}")
            return
        if fix is None:
            return
        self.add_own(encoder, fix)
        if self._sigmas is not None and not self._explained:
            self._explained = True
            self._warn(
                f"fixes from {topics.NAVIGATION.name} are cut off at {self._sigmas:g} sigmas: if "
                "their errors are Gaussian, each misses the truth with a probability of at most "
                f"{probability_left_out(self._sigmas):.2g}, which the guarantee leaves out"
            )

    def take_warnings(self) -> list[str]:
        """What was refused or noticed since the last call."""
        warnings = list(self._warnings)
        self._warnings.clear()
        return warnings

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)

    def _on_navigation(self, message: Any) -> None:
        self._navigation.add(message)
        self._sensed(message)

    def _on_input(self, topic: topics.Topic, message: Any) -> None:
        if self._echoes and (name := identify(topic.name, message)) in self._echoes:
            self._echoes.remove(name)
            return
        # A measurement carries its frame to the controller, which checks it.
        frame, expected = message.header.frame_id, self._node.scenario.mission.station.frame
        if topic not in topics.MEASUREMENTS and frame not in ("", expected):
            self._warn(f"{topic.name} in the frame {frame!r} was refused; give {expected!r}")
        else:
            self._arrived(self.inbox.add(topic.name, message))
