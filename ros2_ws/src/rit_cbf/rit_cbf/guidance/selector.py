"""Asks guidance, distrusts its answer, and follows an operator's orders."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rit_cbf.events import Order, Proposal
from rit_cbf.guidance.external import External
from rit_cbf.guidance.protocol import Guidance, Situation
from rit_cbf.model.arrays import Array, length

Steering = Callable[[Order], Guidance]
"""Makes the law for the goal and the name in force. It raises ValueError for a bad one."""


class GuidanceSelector:
    """The guidance in force.

    Attributes:
        aborted: whether guidance is set aside.
        warnings: what has gone wrong, until the controller takes it.
    """

    def __init__(self, guidance: Guidance, steering: Steering | None) -> None:
        self.guidance, self._steering = guidance, steering
        self.aborted = False
        self.warnings: list[str] = []
        self._orders = Order(0)

    def offer(self, proposal: Proposal) -> None:
        """Hand a proposal to external guidance."""
        if isinstance(self.guidance, External):
            self.guidance.offer(proposal)
        elif not self.warnings:
            self.warnings.append("ignored a proposal: the scenario's guidance is not 'external'")

    def follow(self, order: Order) -> None:
        """Carry out an order. A bad goal or law is refused, but never the abort beside it."""
        self.aborted |= order.abort
        if order.goal is not None or order.law is not None:
            goal = self._orders.goal if order.goal is None else order.goal
            orders = replace(order, goal=goal, law=order.law or self._orders.law)
            try:
                if self._steering is None:
                    raise ValueError("this controller was not made by a scenario")
                self.guidance, self._orders = self._steering(orders), orders
            except ValueError as error:
                self.warnings.append(f"refused an order: {error}")
                return
        self.aborted = order.abort

    def ask(self, situation: Situation) -> Array:
        """Three finite numbers: what guidance asks for, or zero."""
        if self.aborted:
            return np.zeros(3)
        nominal = np.array(self.guidance.propose(situation), dtype=float)
        if isinstance(self.guidance, External):
            self.warnings += self.guidance.take_warnings()
        if nominal.shape == (3,) and length(nominal) < math.inf:
            return nominal
        self.warnings.append("guidance asked for other than three finite numbers; taken as zero")
        return np.zeros(3)
