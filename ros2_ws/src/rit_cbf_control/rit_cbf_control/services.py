"""The services by which an operator sets the goal, changes the law, and aborts."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from std_srvs.srv import Trigger

from rit_cbf.events import Order
from rit_cbf.model.timers import seconds
from rit_cbf_msgs.srv import SetGoal, SetGuidance
from rit_cbf_ros.node import FlightNode

_SERVICES: dict[str, tuple[Any, Callable[[Any], Order]]] = {
    "set_goal": (SetGoal, lambda call: Order(0, goal=(call.goal.x, call.goal.y, call.goal.z))),
    "set_guidance": (SetGuidance, lambda call: Order(0, law=call.law)),
    "abort": (Trigger, lambda call: Order(0, abort=True)),
}


class Services:
    """Turns each call into an `Order`, and refuses at once what the controller would refuse."""

    def __init__(self, node: FlightNode, give: Callable[[Order], int]) -> None:
        """`give` hands an order on and returns the mission time, or raises ValueError."""
        self._node, self._give = node, give
        self._standing = Order(0)
        for name, (kind, read) in _SERVICES.items():
            answer = functools.partial(self._answer, read)
            node.urgent_services.append(node.create_service(kind, name, answer))

    def forget(self) -> None:
        """A new controller starts from the scenario's goal and law."""
        self._standing = Order(0)

    def _answer(self, read: Callable[[Any], Order], request: Any, response: Any) -> Any:
        order, standing = read(request), self._standing
        try:
            if not order.abort:
                law = standing.law if order.law is None else order.law
                standing = replace(standing, goal=order.goal or standing.goal, law=law)
                self._node.scenario.steering(standing)
            time = self._give(order)
        except ValueError as error:
            response.success, response.message = False, f"refused: {error}"
        else:
            self._standing = standing
            response.success = True
            response.message = f"{_told(order)} from the decision after t = {seconds(time):g} s"
        self._node.get_logger().warning(response.message)
        return response


def _told(order: Order) -> str:
    if order.abort:
        return "guidance is set aside"
    if order.goal is None:
        return f"the law is {order.law}"
    return f"the goal is ({', '.join(f'{value:g}' for value in order.goal)}) m"
