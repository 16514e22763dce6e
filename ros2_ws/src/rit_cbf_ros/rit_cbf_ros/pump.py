"""Delivers a node's messages in batches."""

from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

from rit_cbf_ros.topics import QUEUE_DEPTH


class Pump(SingleThreadedExecutor):
    """An executor that waits only when no message is there, and takes the others directly.

    rclpy builds its wait set anew for each message, which costs more than most decisions.
    """

    def __init__(self, node: Any, urgent_services: Sequence[Any] = ()) -> None:
        super().__init__(context=node.context)
        self._served, self._urgent, self._listening = node, urgent_services, False
        self.add_node(node)

    def deliver(self, timeout: float = 0.0) -> None:
        """Wait up to `timeout` seconds for a message, then call back for all that have come.

        A reading of the clock is never delivered without the messages that arrived before it.
        An urgent service ends the wait too, and is answered.
        """
        if not self._take_all() and timeout > 0.0:
            self._listening = True
            self.spin_once(timeout_sec=timeout)
            self._take_all()

    def serve(self) -> None:
        """Answer a request to any of the node's services, if one waits."""
        self._listening = False
        self.spin_once(timeout_sec=0.0)

    def close(self) -> None:
        """Release the executor."""
        self.shutdown()

    def can_execute(self, entity: Any) -> bool:
        """What the executor waits for. Each entity that is left out makes a wait cheaper."""
        if isinstance(entity, Subscription):
            wanted = self._listening
        else:
            wanted = not self._listening or entity in self._urgent
        return wanted and super().can_execute(entity)

    def _take_all(self) -> bool:
        """Whether there was any message. The clock goes first, so nothing older is left behind."""
        ordered = sorted(self._served.subscriptions, key=lambda each: each.msg_type is not Clock)
        return sum(map(_drain, ordered)) > 0


def _drain(subscription: Any) -> int:
    """Bounded, so that a flood on one topic cannot keep the node from its samples."""
    for count in range(QUEUE_DEPTH):
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return count
        subscription.callback(taken[0])
    return QUEUE_DEPTH
