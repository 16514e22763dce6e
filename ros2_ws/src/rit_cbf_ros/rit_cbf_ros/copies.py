"""The controller's copies of its inputs, for the recorders. No ROS here.

A publisher that takes no part in the handshake, such as a testbed's driver, may discover a recorder
seconds after the controller, and what it sends meanwhile never reaches that recorder. So the
controller repeats each such input that it has used, on a topic that the handshake has proved.
"""

from dataclasses import replace

from rit_cbf_ros import topics
from rit_cbf_ros.inbox import InputId

REQUESTS = (topics.GUIDANCE, topics.ORDER)
"""The inputs that come from outside in a simulated flight too."""


def copy_topics(*, simulated: bool) -> dict[topics.Topic, topics.Topic]:
    """For each input that may come from outside, the topic of its copies, which ROS 2 hides."""
    outside = REQUESTS if simulated else topics.INPUTS
    return {topic: replace(topic, name=f"_copies/{topic.name}") for topic in outside}


class Merger:
    """Passes each message once, whether its original or its copy comes first, or only one comes.

    A message that was sent twice passes twice.
    """

    def __init__(self, capacity: int = 10 * topics.QUEUE_DEPTH) -> None:
        """Beyond `capacity` messages that lack their twins, the oldest is forgotten."""
        self._capacity = capacity
        self._surplus: dict[InputId, int] = {}  # Originals less copies.

    def is_news(self, name: InputId, *, copy: bool) -> bool:
        """Note a message, and say whether its twin has not been passed in its place."""
        before = self._surplus.pop(name, 0)
        if after := before + (-1 if copy else 1):
            self._surplus[name] = after
        if len(self._surplus) > self._capacity:
            del self._surplus[next(iter(self._surplus))]
        return abs(after) > abs(before)
