"""Delivers a node's messages in batches."""

from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rosgraph_msgs.msg import Clock

from rit_cbf.model.timers import nanoseconds
from rit_cbf_ros.topics import QUEUE_DEPTH


class Pump:
    """Waits on the subscriptions directly, as `rclpy.wait_for_message` does.

    The executor builds its wait set anew for each message, which costs more than most decisions.
    It is left with the services that can wait.
    """

    def __init__(self, node: Any, urgent_services: Sequence[Any] = ()) -> None:
        self._node, self._services = node, urgent_services
        sizes = len(list(node.subscriptions)), 0, 0, 0, len(urgent_services), 0
        self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    def deliver(self, timeout: float = 0.0) -> None:
        """Wait up to `timeout` seconds for a message, then call back for all that have come.

        A reading of the clock is never delivered without the messages that arrived before it.
        """
        filled = self._wait(timeout)
        if clocks := [each for each in filled if each.msg_type is Clock]:
            for subscription in clocks:
                self._drain(subscription)
            filled = [each for each in self._wait(0.0) if each.msg_type is not Clock]
        for subscription in filled:
            self._drain(subscription)
        ready = self._wait_set.get_ready_entities("service")
        for service in self._services:
            if service.handle.pointer in ready:
                self._answer(service)

    def serve(self) -> None:
        """Answer a request for the node's parameters, if one waits."""
        self._executor.spin_once(timeout_sec=0.0)

    def close(self) -> None:
        """Release the wait set and the executor."""
        self._wait_set.destroy_when_not_in_use()
        self._executor.shutdown()

    def _wait(self, timeout: float) -> list[Any]:
        """The subscriptions that hold a message."""
        self._wait_set.clear_entities()
        subscriptions = list(self._node.subscriptions)  # One may have been made anew.
        for subscription in subscriptions:
            self._wait_set.add_subscription(subscription.handle)
        for service in self._services:
            self._wait_set.add_service(service.handle)
        self._wait_set.wait(max(nanoseconds(timeout), 0))
        ready = self._wait_set.get_ready_entities("subscription")
        return [each for each in subscriptions if each.handle.pointer in ready]

    @staticmethod
    def _answer(service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if header is not None:
            service.send_response(service.callback(request, service.srv_type.Response()), header)

    @staticmethod
    def _drain(subscription: Any) -> None:
        # Bounded, so that a flood on one topic cannot keep the node from its samples.
        for _ in range(QUEUE_DEPTH):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            subscription.callback(taken[0])
